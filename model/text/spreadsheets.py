"""A user's text in a CSV file, which a spreadsheet must leave as text."""

import re

_NOT_PLAIN_TEXT = re.compile(r"\s*[=+\-@#'\d.]|[\t\r\n]|(true|false)$", re.IGNORECASE)
"""How a cell starts that a spreadsheet would take for a formula, a number, a date or a flag."""


def as_text(text: str) -> str:
    """With an apostrophe before it, if a spreadsheet would not leave it as text."""
    return f"'{text}" if _NOT_PLAIN_TEXT.match(text) else text


def from_cell(cell: str) -> str:
    """Without the apostrophe that `as_text` put before it."""
    return cell[1:] if cell == as_text(cell[1:]) else cell
