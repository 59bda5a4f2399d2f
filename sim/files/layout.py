"""How a text table is laid out: its separator, its header, and where its numbers lie."""

import re
from collections import Counter

from .cells import SEPARATORS, SPACE, is_number, split

_MISSING = re.compile(r"n/?a|null|none|#\S*", re.IGNORECASE)
_REMARKS = re.compile(r"(note|comment|remark|description|label)s?", re.IGNORECASE)


def find_separator(sample: list[str]) -> str:
    """The separator that leaves the most numbers and the fewest other cells."""

    def score(separator: str) -> int:
        rows = (split(line, separator) for line in likely)
        cells = [cell for row in rows for cell in row if cell.strip()]
        return sum(1 if is_number(cell) else -1 for cell in cells)

    likely = [line[:400] for line in _likely_rows(sample)]
    return max(SEPARATORS, key=score)


def usual_width(sample: list[str], separator: str) -> int:
    widths = Counter(len(split(line, separator)) for line in _likely_rows(sample))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _likely_rows(sample: list[str]) -> list[str]:
    numeric = [line for line in sample if _is_mostly_numbers(line)]
    return numeric or [line for line in sample if re.match(r"\W*\d", line)] or sample


def _is_mostly_numbers(line: str) -> bool:
    words = re.findall(r'[^\s,;|"*]+', line[:400])
    numbers = [is_number(word) for word in words if word not in "+-"]
    return 2 * sum(numbers) > len(numbers)


def find_start(lines: list[str], separator: str, width: int) -> int | None:
    """The first line of data, however faulty: a bad first row must not pass for a title."""
    follows_header = False
    for at, line in enumerate(lines):
        cells = [cell.strip() for cell in split(line, separator)] or [""]
        numbers = [cell for cell in cells if is_number(cell) or _MISSING.fullmatch(cell)]
        counts = [[str(first + step) for step in range(len(cells) - 1)] for first in (0, 1)]
        is_numbered_header = cells[1:] and cells[1:] in counts and cells[0] not in numbers
        if follows_header or not is_numbered_header:
            if _is_mostly_numbers(line):
                return at
            has_value = cells[0] in numbers or not all(map(str.isdigit, numbers))
            if len(cells) == width and has_value:
                return at
        follows_header = len(cells) == width and separator != SPACE
    return None


def without_remarks(
    above: list[str], body: list[str], separator: str, width: int
) -> tuple[list[str], list[str], int]:
    """The same, less a last column that the header names as notes or comments."""
    header = split(above[-1], separator) if above and separator != SPACE else []
    if len(header) < 2 or not _REMARKS.fullmatch(header[-1].strip()):
        return above, body, width
    width = len(header) - 1

    def cut(line: str) -> str:
        cells = split(line, separator)
        # More cells than the header has may be decimal commas: leave those to be refused.
        cells = cells[:width] if len(cells) == width + 1 else cells
        return separator.join(f'"{cell}"' if separator in cell else cell for cell in cells)

    return [*above[:-1], cut(above[-1])], [cut(line) for line in body], width


def find_names(above: list[str], separator: str, width: int) -> list[str]:
    """The columns' names from the header, joined with a row of units below it."""
    found: list[list[str]] = []
    for line in reversed(above):
        bare = line.lstrip(" ").lstrip("#%/")
        is_comment = bare != line.lstrip(" ")
        if is_comment and found:
            break
        if not bare.strip(' \t,;|"-='):
            continue
        # The header of numpy.savetxt need not have the separator of its rows.
        splits = (_split_header(bare, mark) for mark in (separator, *SEPARATORS[:-1]))
        cells = next((cells for cells in splits if len(cells) == width), None)
        if width == 1 and any(mark in bare.strip(" \t,;") for mark in ",;\t"):
            cells = None
        if cells is None and is_comment and len(_split_header(bare, SPACE)) == width:
            cells = _split_header(bare, SPACE)
        if cells is None:
            if is_comment:
                continue
            break
        found.insert(0, cells)
        is_units = all(re.fullmatch(r"[\[(].*[\])]|.{0,3}", cell) for cell in cells)
        if is_comment or len(found) == 2 or not is_units or any(map(str.isdigit, "".join(cells))):
            break
    return [" ".join(parts).strip() for parts in zip(*found, strict=True)]


def _split_header(line: str, separator: str) -> list[str]:
    if separator == SPACE and '"' not in line:
        return re.findall(r"\S+(?:\s+[\[(][^\])]*[\])])?", line)
    return [cell.strip() for cell in split(line, separator)]


def count_margin_columns(body: list[str], separator: str, names: list[str]) -> int:
    """Columns at the left that hold no data: empty ones, or the row numbers of pandas and R."""
    first = split(body[0], separator)
    empty = next((at for at, cell in enumerate(first) if cell.strip()), 0)
    if empty and not any(names[:empty]):
        is_margin = not any("".join(split(row, separator)[:empty]).strip() for row in body)
        return empty if is_margin else 0
    if len(names) > 1 and names[0].lower() in ("", "index", "unnamed: 0"):
        return int(all(row.partition(separator)[0].strip(' "').isdigit() for row in body))
    return 0
