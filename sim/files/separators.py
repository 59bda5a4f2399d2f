"""Tells which mark separates the cells of a text table."""

import re
from collections import Counter
from statistics import median

from .cells import SEPARATORS, is_value, split

_LONGEST_LINE = 8000
_COUNTED_CHARACTERS = 400
_COMPARED_ROWS = 20
_DAYS = re.compile(r"(?<!\d)(-?\d{1,5} days \+?|\d{1,4}([-/.])\d\d?\2\d{1,4} )(?=\d\d?:)")
"""A date or a count of days before a clock time. The space between them separates no cells."""
_ENCLOSED = re.compile(r'"([^"]*)(?:"|$)|[\[({]([^\[\](){}]*)(?:[\])}]|$)')


def find_separator(rows: list[str]) -> tuple[str, str | None]:
    """The separator of these lines, and another mark if that fits them as well.

    It is usually the mark that gives the most numbers. But one cell may hold a long list, whose own
    separator then gives more. So a mark that leaves numbers joined must also give the better shape.
    """
    lines = [_ENCLOSED.sub(_masked, _DAYS.sub("", row[:_LONGEST_LINE])) for row in rows]

    def numbers_by(mark: str) -> tuple[int, int]:
        cells = [c for line in lines for c in split(line[:_COUNTED_CHARACTERS], mark) if c.strip()]
        return sum(map(is_value, cells)), -len(cells)

    richest, lines = max(SEPARATORS, key=numbers_by), lines[-_COMPARED_ROWS:]
    for mark in SEPARATORS:
        if mark == richest or not lines or not (ours := _flaws(lines, richest, mark))[1]:
            continue
        theirs = _flaws(lines, mark, richest)
        if not theirs[0] and any(map(is_value, split(lines[-1], mark))):
            taken, other = (mark, richest) if theirs < ours else (richest, mark)
            return taken, other if theirs[:2] == ours[:2] else None
    return richest, None


def _masked(enclosed: re.Match[str]) -> str:
    """A word in place of whatever is in quotes or brackets, unless that is one value."""
    return enclosed[0] if is_value(enclosed[1] or enclosed[2] or "") else "text"


def _flaws(lines: list[str], separator: str, inner: str) -> tuple[bool, float, bool]:
    """What speaks against `separator`, the worst first.

    That is rows of unlike width, the cells in a row that hold a list separated by `inner`, and such
    a list before the last cell.
    """
    rows = [split(line, separator) for line in lines]
    ((_, alike),) = Counter(map(len, rows)).most_common(1)
    lists = [
        [not is_value(cell) and sum(map(is_value, split(cell, inner))) > 1 for cell in row]
        if inner in line
        else []
        for line, row in zip(lines, rows, strict=True)
    ]
    return 2 * alike <= len(rows), median(map(sum, lists)), any(any(row[:-1]) for row in lists)
