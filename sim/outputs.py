"""Moved: import these names from their new modules."""

from .files.outputs import names_a_folder as names_a_folder
from .files.outputs import refuse_to_replace as refuse_to_replace
