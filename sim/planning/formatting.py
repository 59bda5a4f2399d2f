"""Moved: import these names from their new modules."""

from .mapping import area_text as area_text
