"""Reads the shapes of a table with named columns: a row is a point, or any shape as WKT."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from ....model.errors import InputError
from ..access import excerpt, listing
from ..interpretation import Interpretation, counted
from ..text.cells import SEPARATORS, SPACE, split
from ..text.layout import MAX_PREAMBLE, SUMMARY
from ..text.parsing import SKIPPED, plain_lines
from .attributes import Attribute, attributes_of
from .geojson import geometry_shapes
from .shapes import PROJECTED, Shape, Vertex, check_count

_PLACES = (("latitude", "longitude"), ("x_m", "y_m"), ("y", "x"), ("wkt",))
"""The columns that can give a place. The first that are there count."""


def table_shapes(text: str, meaning: Interpretation, unwanted: Iterable[str]) -> list[Shape]:
    """`unwanted` are the roles that the caller has no use for."""
    lines = plain_lines(text)
    start, separator, names = _header(lines)
    header, written = names, list(_rows(lines, start + 1, separator))
    units = written[0][1] if written else []
    if len(units) > 1 and not re.search(r"\d", "".join(units)):
        names = [f"{name} {unit}".strip() for name, unit in zip_longest(names, units, fillvalue="")]
        names = [
            new if _role(new) == _role(old) else old
            for new, old in zip(names, header, strict=False)
        ]
        del written[0]
    columns = attributes_of(tuple(names))
    roles = {each.role for each in columns.values()}
    place = next(pair for pair in _PLACES if roles.issuperset(pair))
    others = {role for pair in _PLACES for role in pair}.difference(place) | {
        "projected",
        *unwanted,
    }
    columns = {at: each for at, each in columns.items() if each.role not in others}
    used = [excerpt(each.name) for each in columns.values()]
    unused = [name for at, name in enumerate(names) if name and at not in columns]
    meaning.facts += [f"from {', '.join(used)}"] + [f"not used: {listing(unused)}"] * bool(unused)
    rows, empty = [], []
    for line, cells in written:
        where = f"row {line}"
        if cells == header:  # files that were joined
            continue
        if len(cells) > len(names):
            raise InputError(
                f"{where} has {len(cells)} cells, and the header has {len(names)}. Put quotes "
                "round a name that holds the separator, and write decimal points."
            )
        is_total = line == written[-1][0] and cells and SUMMARY.fullmatch(cells[0])
        row = {} if is_total else _values(cells, columns, where)
        if missing := [role for role in place if role not in row]:
            if len(missing) < len(place):
                raise InputError(f"{where} has no {missing[0]}. Fill the gap, or delete the row.")
            empty.append(line)
        else:
            rows.append((where, row))
            check_count(len(rows))
    if empty:
        meaning.facts.append(
            f"{counted(len(empty), 'row')} without a place passed over, from row {empty[0]}"
        )
    return [shape for where, row in rows for shape in _shapes(row, where)]


def _role(name: str) -> list[str]:
    return [each.role for each in attributes_of((name,)).values()]


def _header(lines: list[str]) -> tuple[int, str, list[str]]:
    """The first line that names the columns of a place, its separator, and its names."""
    for at, line in enumerate(lines[:MAX_PREAMBLE]):
        if re.search(r'"\s*:\s*["{\[]', line):
            raise InputError(f"JSON starts at line {at + 1}. Delete what stands round it.")
        # A title such as "Masts by latitude and longitude" names them too, between spaces.
        below = next((each for each in lines[at + 1 : at + 9] if not SKIPPED.match(each)), "")
        for separator in SEPARATORS:
            names = [name.strip() for name in split(line[:20_000].lstrip("#% "), separator)]
            roles = {each.role for each in attributes_of(tuple(names)).values()}
            if separator == SPACE and len(names) != len(split(below, SPACE)):
                continue
            if any(roles.issuperset(pair) for pair in _PLACES[:-1]):
                return at, separator, names
            if "wkt" in roles and (len(names) > 1 or separator not in below):
                return at, separator, names
            if "projected" in roles and len(names) > 2:
                raise InputError(f"its columns hold projected coordinates. {PROJECTED}")
    first = next(line for line in lines if line.strip())
    raise InputError(
        f"no line names the columns of a place, and the first is `{excerpt(first, 60)}`. Give a "
        "header such as name,latitude,longitude,height_m, or a GeoJSON, KML or GPX file."
    )


def _rows(lines: list[str], start: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's line from 1, and its cells. A cell in quotes may run over several lines."""
    rest = lines[start:]
    if separator == SPACE:
        rest = [" ".join(line.split()) for line in rest]
    # csv refuses a long cell, as a polygon's WKT is, and its limit is the whole program's.
    limit = csv.field_size_limit(2**31 - 1)
    try:
        reader = csv.reader(
            (f"{line}\n" for line in rest), delimiter=separator, skipinitialspace=True
        )
        read = [(reader.line_num, cells) for cells in reader]
    finally:
        csv.field_size_limit(limit)
    before = 0
    for end, cells in read:
        if end > before + 1 and sum(line.count('"') for line in rest[before:end]) % 2:
            raise InputError(f"row {start + before + 1} opens a quote that it doesn't close.")
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:  # a comment has no cells, but a name such as #1 starts none
            is_comment = SKIPPED.match(rest[before]) and not re.match(r'"?#\d', rest[before])
            yield start + before + 1, [] if is_comment else cells
        before = end


def _values(cells: list[str], columns: dict[int, Attribute], where: str) -> dict[str, Any]:
    of_a_place = r"\d[.,]\d|\(\W*\d+ " if len(cells) == 1 else r"\d"
    if not re.search(of_a_place, "".join(cells)):  # a remark
        return {}
    values = {
        each.role: each.value(cells[at], where) for at, each in columns.items() if at < len(cells)
    }
    return {role: value for role, value in values.items() if value is not None}


def _vertex(row: dict[str, Any]) -> Vertex:
    names = {"x": "longitude", "y": "latitude"}
    return {names.get(role, role): value for role, value in row.items()}


def _shapes(row: dict[str, Any], where: str) -> Iterator[Shape]:
    name = row.pop("name", "")
    if "wkt" not in row:
        yield Shape("point", name, where, [_vertex(row)])
        return
    import shapely

    text = re.sub(r"(?i)^SRID=\d+;", "", row.pop("wkt"))
    with np.errstate(all="ignore"):
        geometry = shapely.from_wkt(text, on_invalid="ignore")
    if geometry is None:
        raise InputError(f"{where}: `{excerpt(text, 40)}` is no valid WKT. Export it again.")
    yield from geometry_shapes(geometry.__geo_interface__, name, where, row, "height_m")
