"""Lines to cells, and cells to numbers."""

import csv
import re

import numpy as np

from ...model.arrays import Array

SPACE = " "
"""The separator that stands for any run of white space."""
SEPARATORS = (";", "\t", "|", ",", SPACE)

_SPACED_SIGN = re.compile(r"(?<=[\d.]) +([-+]) +(?=[\d.,]+(?:[eE][-+]?\d+)?[ij])")
_RESPELLINGS = [
    ("dD", re.compile(r"[dD](?<=[\d.].)(?=[-+]?\d)"), "e"),
    ("iI", re.compile(r"[iI](?<=[-+*\d.].)(?![nN])"), "j"),
]


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes and without empty cells at its end."""
    if separator == SPACE:
        if "i" in line or "j" in line:
            line = _SPACED_SIGN.sub(r"\1", line)
        if '"' not in line:
            return line.split()
        line = " ".join(line.split())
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
        cells = _respell("\n".join(cells)).split("\n")
    # Python's complex() would take an accountant's negative, (1.5), for a positive number.
    if any("(" in cell and "j" not in cell and "J" not in cell for cell in cells):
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


def _respell(text: str) -> str:
    """Other programs' numbers in Python's spelling."""
    text = text.replace(",", ".").replace("∞", "inf")
    for letters, pattern, replacement in _RESPELLINGS:
        if any(letter in text for letter in letters):
            text = pattern.sub(replacement, text)
    for old, new in [(" +", "+"), ("+ ", "+"), (" -", "-"), ("- ", "-"), ("+-", "-"), ("*j", "j")]:
        text = text.replace(old, new)
    return text
