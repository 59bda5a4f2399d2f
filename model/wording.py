"""Moved: import these names from their new modules."""

from .text.wording import ARGUMENTS as ARGUMENTS
from .text.wording import either as either
from .text.wording import on_the_command_line as on_the_command_line
from .text.wording import warn as warn
from .text.wording import worded as worded
