"""Tells which mark separates the cells of a text table."""

import re
from collections import Counter
from statistics import median
from typing import NamedTuple

from .cells import SEPARATORS, SPACE, is_value, split

_LONGEST_LINE = 8000
_COUNTED_CHARACTERS = 400
_COMPARED_ROWS = 20
_DAYS = re.compile(r"(?<!\d)(-?\d{1,5} days \+?|\d{1,4}([-/.])\d\d?\2\d{1,4} )(?=\d\d?:)")
"""A date or a count of days before a clock time. The space between them separates no cells."""
_ENCLOSED = re.compile(r'"([^"]*)(?:"|$)|[\[({]([^\[\](){}]*)(?:[\])}]|$)')


class _Flaws(NamedTuple):
    """What speaks against a separator, the worst first."""

    is_ragged: bool
    lacks_header: bool
    lists: float
    """The cells of a usual row that hold several numbers."""
    has_early_list: bool
    """Whether such a cell comes before the last."""


def find_separator(rows: list[str], others: list[str]) -> tuple[str, str | None]:
    """The separator of `rows`, and another mark if that fits as well. `others` may hold a header.

    It is usually the mark that gives the most numbers. But one cell may hold a long list, whose own
    separator then gives more. So where another mark is left in the cells, the better shape decides.
    """
    lines = [_ENCLOSED.sub(_masked, _DAYS.sub("", row[:_LONGEST_LINE])) for row in rows]

    def numbers_by(mark: str) -> tuple[int, int]:
        cells = [c for line in lines for c in split(line[:_COUNTED_CHARACTERS], mark) if c.strip()]
        return sum(map(is_value, cells)), -len(cells)

    richest, lines = max(SEPARATORS, key=numbers_by), lines[-_COMPARED_ROWS:]
    for mark in SEPARATORS:
        left = [any(mark in c and not is_value(c) for c in split(row, richest)) for row in lines]
        if mark == richest or 2 * sum(left) <= len(lines):
            continue
        ours, theirs = _flaws(lines, others, richest, mark), _flaws(lines, others, mark, richest)
        if theirs.is_ragged or (theirs.lacks_header and not ours.lists):
            continue
        taken, other = (mark, richest) if theirs < ours else (richest, mark)
        return taken, other if theirs[:3] == ours[:3] and ours.lists else None
    return richest, None


def _masked(enclosed: re.Match[str]) -> str:
    """A word in place of whatever is in quotes or brackets, unless that is one value."""
    return enclosed[0] if is_value(enclosed[1] or enclosed[2] or "") else "text"


def _flaws(lines: list[str], others: list[str], separator: str, inner: str) -> _Flaws:
    """Of `separator`, where a list's entries are separated by `inner`."""
    rows = [split(line, separator) for line in lines]
    ((width, alike),) = Counter(map(len, rows)).most_common(1)
    headers = (split(line, separator) for line in others if separator != SPACE)  # titles have those
    lists = [
        [not is_value(cell) and sum(map(is_value, split(cell, inner))) > 1 for cell in row]
        for row in rows
    ]
    return _Flaws(
        is_ragged=2 * alike <= len(rows) or width < 2,
        lacks_header=not any(len(row) == width and not any(map(is_value, row)) for row in headers),
        lists=median(map(sum, lists)),
        has_early_list=any(any(row[:-1]) for row in lists),
    )
