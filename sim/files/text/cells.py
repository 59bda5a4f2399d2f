"""Splits a line into cells, and reads numbers and dates as other programs spell them."""

import csv
import re

import numpy as np

from ....model.arrays import Array

SPACE = " "
"""The separator that stands for any run of white space."""
SEPARATORS = (";", "\t", "|", ",", SPACE)

_BRACKETED_REAL = re.compile(r"\([^()jJ]*\)")
_LIST = re.compile(r"[\[({]\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?[\s,;|][^\[\](){}]*[\])}]")
_GAP = re.compile(r"|n/?a|null|none|#\S*", re.IGNORECASE)
_CLOCK = r"\d{1,4}:\d\d(:\d\d)?([.,]\d+)?( ?(Z|UTC|[AP]M|[ap]m|[-+]\d\d:?(\d\d)?))?"
TIMEDELTA = r"-?\d{1,5} days \+?\d\d:\d\d:\d\d(?:\.\d{1,9})?"
"""As pandas writes one."""
_DATE = re.compile(rf"\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}([T ]+{_CLOCK})?|{_CLOCK}|{TIMEDELTA}")
_HALF_DAY = re.compile(r"(:\d\d(?:[.,]\d+)?) ([AP]M|[ap]m)\b")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"({'|'.join(_MONTHS)})[a-z]*\.?"
_NAMED_MONTH = re.compile(
    rf"\b(?:(\d\d?)[- ]{_MONTH}[- ]|{_MONTH} (\d\d?),? )(\d{{4}})\b", re.IGNORECASE | re.ASCII
)
_RESPELLINGS = [
    ("dD", re.compile(r"[dD](?<=[\d.].)(?=[-+]?\d)"), "e"),
    ("iI", re.compile(r"[iI](?<=[-+*\d.].)(?![nN])"), "j"),
]


def with_iso_dates(text: str) -> str:
    """With 2024-05-13 for MATLAB's 13-May-2024, and for May 13, 2024."""

    def iso(date: re.Match[str]) -> str:
        month = _MONTHS.index((date[2] or date[3]).casefold()) + 1
        return f"{date[5]}-{month:02d}-{int(date[1] or date[4]):02d}"

    # A long file is searched only if its last rows have such a date.
    return _NAMED_MONTH.sub(iso, text) if _NAMED_MONTH.search(text[-20_000:]) else text


def without_spaces(line: str) -> str:
    """With one space between cells, and none within MATLAB's 1 + 2i or before AM and PM."""
    line = " ".join(line.split())
    line = _HALF_DAY.sub(r"\1\2", line) if ":" in line else line
    return line.replace(" + ", "+").replace(" - ", "-") if "i" in line or "j" in line else line


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes and without empty cells at its end."""
    if separator == SPACE:
        line = without_spaces(line)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(separator)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def to_numbers(cells: list[str]) -> Array:
    """The cells' values (n,), complex if any is written so. Raises ValueError for other text."""
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        text = _respell("\n".join(cells))
    cells = text.split("\n")
    # Python's complex() would take an accountant's negative, (1.5), for a positive number.
    if _BRACKETED_REAL.search(text):
        raise ValueError("a real number in brackets")
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return np.fromiter(map(complex, cells), complex, len(cells))


def is_number(cell: str) -> bool:
    if cell.strip() in ("j", "J"):
        return False
    try:
        to_numbers([cell])
    except ValueError:
        return False
    return True


def is_date(cell: str) -> bool:
    """A date, a time of day, both, or a timedelta."""
    return bool(_DATE.fullmatch(cell.strip()))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def is_list(cell: str) -> bool:
    """Several numbers in brackets, as in `[18 -25 -20]`."""
    return bool(_LIST.fullmatch(cell.strip())) and not is_number(cell)


def is_gap(cell: str) -> bool:
    return bool(_GAP.fullmatch(cell.strip()))


def _respell(text: str) -> str:
    """Other programs' numbers in Python's spelling."""
    text = text.replace(",", ".").replace("∞", "inf")
    for letters, pattern, replacement in _RESPELLINGS:
        if any(letter in text for letter in letters):
            text = pattern.sub(replacement, text)
    for old, new in [(" +", "+"), ("+ ", "+"), (" -", "-"), ("- ", "-"), ("+-", "-"), ("*j", "j")]:
        text = text.replace(old, new)
    return text
