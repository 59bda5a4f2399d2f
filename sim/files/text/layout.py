"""Finds a text table's header, and where its rows begin and end."""

import re
from collections import Counter
from dataclasses import dataclass

from ..column_names import is_remark, is_time
from .cells import SEPARATORS, SPACE, is_gap, is_number, is_value, split
from .separators import find_separator

MAX_PREAMBLE = 1000
SUMMARY = re.compile(r"(?i)(grand )?(total|sum|mean|average|avg|median|min|max|std|stdev)s?:?")


@dataclass(frozen=True)
class RowShape:
    """What the table's usual row looks like."""

    separator: str
    holds_values: list[bool]
    """For each column, whether it has numbers or dates, and not words."""
    rival: str | None = None
    """Another separator that also gives a regular table."""

    @property
    def width(self) -> int:
        return len(self.holds_values)

    def cells(self, line: str) -> list[str]:
        return [cell.strip() for cell in split(line, self.separator)]

    def is_sound(self, line: str) -> bool:
        cells = self.cells(line)
        wanted = [at for at, holds in enumerate(self.holds_values) if holds]
        if not wanted or len(cells) <= wanted[-1] or _is_numbered_header(cells):
            return False
        return all(is_value(cells[at]) for at in wanted)

    def may_be_row(self, line: str) -> bool:
        """Whether this may be a row with a fault, which must not pass for a title or a footer."""
        cells, first = self.cells(line), self.holds_values.index(True)
        if len(cells) <= first:
            return False
        lead, rest = cells[first], cells[first + 1 :]
        is_whole = len(cells) == self.width
        if is_value(lead):
            return is_whole or _is_mostly_numbers(line)
        if is_gap(lead):
            return bool(lead and is_whole) or any(map(is_value, rest))
        is_mistyped = re.match(r"\W*\w?[.,]?\d", lead) and all(map(is_number, rest))
        return bool(is_mistyped and is_whole and (rest or len(lead.split()) == 1))


def find_shape(sample: list[str], separator: str | None) -> RowShape:
    likely = _likely_rows(sample)
    others = list(set(sample[:1] + sample[-50:]).difference(likely))
    separator, rival = (separator, None) if separator else find_separator(likely, others)
    rows = [split(line, separator) for line in likely]
    widths = Counter(map(len, rows))
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    usual = [row for row in rows if len(row) == width]
    usual = usual[:: max(len(usual) * width // 20_000, 1)]
    holds = [2 * sum(map(is_value, column)) >= len(usual) for column in zip(*usual, strict=True)]
    return RowShape(separator, holds, rival)


def _likely_rows(sample: list[str]) -> list[str]:
    """An instrument's settings can outnumber the rows, but seldom start with a number."""
    leading = [line for line in sample if re.match(r"\W*\d", line)]
    numeric = [line for line in sample if _is_mostly_numbers(line)]
    if numeric and 2 * len(numeric) >= len(leading):
        return numeric
    return leading or [line for line in sample if re.search(r"(?<!\w)\d", line)] or sample


def _is_mostly_numbers(line: str) -> bool:
    words = re.findall(r'[^\s,;|"*]+', line[:400])
    values = [is_value(word) for word in words if word not in "+-"]
    return 2 * sum(values) > len(values)


def _is_numbered_header(cells: list[str]) -> bool:
    """Such as `time,1,2,3`."""
    counts = [[str(first + step) for step in range(len(cells) - 1)] for first in (0, 1)]
    return len(cells) > 1 and cells[1:] in counts and (not cells[0] or is_time(cells[0]))


def find_rows(lines: list[str], shape: RowShape) -> range:
    """The places in `lines` between the preamble and the footer; empty if there are no rows."""
    if not any(shape.holds_values):
        return range(0)
    opening = range(min(len(lines), MAX_PREAMBLE))
    sound = (at for at in opening if shape.is_sound(lines[at]))
    faulty = (at for at in opening if _is_row(lines, at, shape))
    start = next(sound, None)
    if start is None and (start := next(faulty, None)) is None:
        return range(0)
    # Settings may be a small table of their own, above the header that names the time.
    if not any(_is_time_header(shape.cells(line)) for line in lines[:start]):
        later = (at for at in opening[start:] if _is_time_header(shape.cells(lines[at])))
        header = next(later, len(lines))
        if header + 1 < len(lines) and sum(map(shape.is_sound, lines[start:header])) <= 2:
            start = next((at for at in sound if at > header), start)
    while start and _is_row(lines, start - 1, shape):
        start -= 1
    stop = len(lines)
    while stop > start + 1 and _is_footer(lines, stop - 1, shape):
        stop -= 1
    return range(start, stop)


def _is_footer(lines: list[str], at: int, shape: RowShape) -> bool:
    """A spreadsheet's totals look like a row where rows have labels, but their label is new."""
    if not shape.may_be_row(lines[at]):
        return True
    label = shape.cells(lines[at])[:1]
    earlier = (shape.cells(line)[:1] for line in lines[max(at - MAX_PREAMBLE, 0) : at])
    return bool(SUMMARY.fullmatch(label[0])) and label not in earlier


def _is_time_header(cells: list[str]) -> bool:
    return len(cells) > 1 and is_time(cells[0]) and not any(map(is_value, cells))


def _is_row(lines: list[str], at: int, shape: RowShape) -> bool:
    """Whether the line is a row, though perhaps a faulty one, and not a header or a title."""
    cells, above = shape.cells(lines[at]), shape.cells(lines[at - 1]) if at else []
    if _is_time_header(above) and len(above) == len(cells) and any(map(is_number, cells)):
        return True
    if not cells or is_time(cells[0]) or _is_numbered_header(cells):
        return False
    is_below_header = len(above) >= len(cells) == shape.width > 1 and not any(map(is_value, above))
    if is_below_header and re.search(r"(?<!\w)\d", cells[0]) and all(map(is_number, cells[1:])):
        return True
    if len(cells) == 1 == shape.width and not is_gap(cells[0]) and not is_value(cells[0]):
        return bool(re.match(r"\W*\d\S*$", cells[0]))  # `x1` is a name
    return shape.may_be_row(lines[at])


def find_names(above: list[str], shape: RowShape, first_row: str) -> list[str]:
    """The columns' names, from the lines above the rows. There may be more names than cells."""
    if not above:
        return []
    return (
        _toa5_names(above, shape)
        or _names_of_empty_columns(above[-1], shape, first_row)
        or _r_names(above[-1], shape, first_row)
        or _names_with_units(above, shape)
    )


def _toa5_names(above: list[str], shape: RowShape) -> list[str]:
    """Campbell Scientific's loggers write the station, the names, the units and the processing."""
    if len(above) != 4 or shape.cells(above[0])[:1] != ["TOA5"]:
        return []
    names, units = shape.cells(above[1]), shape.cells(above[2]) + [""] * shape.width
    pairs = zip(names, units, strict=False) if len(names) == shape.width else ()
    return [name if unit in ("", "TS", "RN") else f"{name} ({unit})" for name, unit in pairs]


def _names_of_empty_columns(line: str, shape: RowShape, first_row: str) -> list[str]:
    """A header is wider than the rows if their last cells are empty."""
    cells = shape.cells(line) if shape.separator != SPACE else []
    if len(cells) <= shape.width or any(map(is_value, cells)) or cells[0].startswith("#"):
        return []
    matches_row = len(cells) == first_row.count(shape.separator) + 1
    return cells if matches_row or is_remark(cells[-1]) or any(map(is_time, cells)) else []


def _r_names(line: str, shape: RowShape, first_row: str) -> list[str]:
    """R leaves the column of row names out of its header."""
    has_labels = first_row.lstrip().startswith('"') or not shape.holds_values[0]
    cells = shape.cells(line)
    return ["", *cells] if has_labels and len(cells) == shape.width - 1 > 0 else []


def _names_with_units(above: list[str], shape: RowShape) -> list[str]:
    """The nearest line or comment of the rows' width. Units are joined to the names above."""
    separator, width = shape.separator, shape.width
    found: list[list[str]] = []
    for line in reversed(above):
        bare = line.lstrip(" ").lstrip("#%/!")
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
        if cells is None or _is_setting(cells):
            if is_comment:
                continue
            break
        found.insert(0, cells)
        is_units = all(
            re.fullmatch(r"[\[(].*[\])]|.{0,3}|(?i:\w*seconds?|volts?)", c) for c in cells
        )
        if is_comment or len(found) == 2 or not is_units or any(map(str.isdigit, "".join(cells))):
            break
    return [" ".join(parts).strip() for parts in zip(*found, strict=True)]


def _is_setting(cells: list[str]) -> bool:
    """Such as `Points;201` or `y-Unit;dBm`."""
    if len(cells) < 2 or not cells[0] or is_time(cells[0]):
        return False
    is_valued = is_value(cells[1]) and (len(cells) == 2 or not is_value(cells[2]))
    return is_valued or bool(re.search(r"(?i)\bunits?$", cells[0]))


def _split_header(line: str, separator: str) -> list[str]:
    if separator == SPACE and '"' not in line:
        return re.findall(r"\S+(?:\s+[\[(][^\])]*[\])])?", line)
    return [cell.strip() for cell in split(line, separator)]
