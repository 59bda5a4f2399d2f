"""Rewrite the tables in scenarios.md and log-format.md from the declarations in the source.

A table stands between `<!-- table NAME -->` and `<!-- end -->`. Run this after changing a
scenario key or a log column.
"""

import json
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cloudradar.sim.files import access
from cloudradar.sim.files.sites.shapes import MAX_VERTICES
from cloudradar.sim.files.text.layout import MAX_PREAMBLE
from cloudradar.sim.log.layout import COLUMNS, ROW_AXES
from cloudradar.sim.scenario import schema
from cloudradar.sim.scenario.events import EVENT_KINDS, Event
from cloudradar.sim.sweep.grid import MAX_RUNS

DOCS = Path(__file__).parent
MARKED = re.compile(r"(<!-- table (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
TYPES = {"i": "int", "f": "float", "c": "complex"}
OTHER_UNIT = re.compile(r"The same in [\w/]+\.")
"""Such a key shares a row with the one before it."""
WIDEST_SHOWN = {"number": 100, "integer": 2**16}
"""A wider range only guards against absurd values, or is in the table of limits."""
Schema = dict[str, Any]


def markdown(heads: list[str], rows: Iterable[Iterable[str]]) -> str:
    lines = ([cell.replace("|", r"\|") for cell in row] for row in rows)
    return "".join(f"| {' | '.join(line)} |\n" for line in (heads, ["---"] * len(heads), *lines))


def number(value: float) -> str:
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}").replace("-", "−", value < 0)


def bounds(key: Schema) -> str:
    """As an interval, if narrow. Pydantic names a bound in two ways, by where it was declared."""

    def tightest(sign: int, closed: tuple[str, str], opened: tuple[str, str]) -> tuple[float, bool]:
        given = [(sign * key[name], name in opened) for name in (*closed, *opened) if name in key]
        value, is_open = max(given, default=(-math.inf, True))
        return sign * value, is_open

    low, low_open = tightest(1, ("minimum", "ge"), ("exclusiveMinimum", "gt"))
    high, high_open = tightest(-1, ("maximum", "le"), ("exclusiveMaximum", "lt"))
    if high - low > WIDEST_SHOWN.get(key.get("type", ""), 0):
        return ""
    return f" In {'[('[low_open]}{number(low)}, {number(high)}{'])'[high_open]}."


def forms(key: Schema) -> list[Schema]:
    """Each form that a key's value may take, with the bounds declared around it."""
    outer = {name: value for name, value in key.items() if name not in ("anyOf", "oneOf")}
    options = key.get("anyOf") or key.get("oneOf")
    return [form for option in options for form in forms(outer | option)] if options else [key]


def remarks(key: Schema) -> str:
    """What a description leaves unsaid: the key's range, and whether each sensor may have one."""
    first, *others = forms(key)
    per_sensor = any(form.get("type") == "array" for form in others)
    return bounds(first) + (" Per sensor." if per_sensor else "")


def key_rows(model: Schema, without: Iterable[str] = ()) -> list[list[str]]:
    """Keys without a description are tables or kinds, which the page's headings name."""

    def default(name: str, key: Schema) -> str:
        if name in model.get("required", ()):
            return "required"
        value = key.get("default")
        return f"`{json.dumps(value)}`" if isinstance(value, str | int | float) else ""

    rows = []
    for name, key in model["properties"].items():
        if "description" not in key or name in without:
            continue
        if twin := OTHER_UNIT.match(key["description"]):
            rows[-1][0] += f", `{name}`"
            rows[-1][2] += key["description"][twin.end() :]
        else:
            rows.append([f"`{name}`", default(name, key), key["description"] + remarks(key)])
    return rows


def scenario_tables() -> dict[str, str]:
    settings, heads = schema.Settings.model_json_schema(), ["key", "default", "meaning"]
    models = {**settings["$defs"], "Settings": settings}
    events = [
        [f"`{kind}`", *row]
        for kind, event in EVENT_KINDS.items()
        for row in key_rows(models.pop(event.__name__), without=Event.model_fields)
    ]
    models["Event"] = Event.model_json_schema()
    limits = {
        "N, the sensors": schema.MAX_SENSORS,
        "K, the chips": schema.MAX_CODE_LENGTH,
        "pulses in a burst": schema.MAX_BURST_PULSES,
        "N × K × pulses in a burst": schema.MAX_BURST_SAMPLES,
        "N × K × `listening.slots`": schema.MAX_BURST_SAMPLES,
        "reference cells × pulses in a burst, in non-Gaussian clutter": schema.MAX_BURST_CELLS,
        "N × K²": schema.MAX_COVARIANCE_ENTRIES,
        'N on links, with `design.objective = "pd"`': schema.MAX_PD_BRANCHES,
        "pulses in a run": schema.MAX_PULSES,
        "events": schema.MAX_EVENTS,
        "ramps of one kind under way on one sensor or link": schema.MAX_RAMPS_AT_ONCE,
        "targets × N, in a search": schema.MAX_TARGET_ECHOES,
        "false plots expected in a dwell of a search": schema.MAX_FALSE_PLOTS,
        "runs in a sweep or a comparison": MAX_RUNS,
        "MiB in a data file": access.MAX_DATA_BYTES // access.MIB,
        "MiB in a scenario, a GraphML file or a site's file": access.MAX_DOCUMENT_BYTES
        // access.MIB,
        "points in a site's file": MAX_VERTICES,
        "numbers in a table or an array": access.MAX_NUMBERS,
        "lines of a text table": access.MAX_LINES,
        "its columns": access.MAX_COLUMNS,
        "its lines of preamble, besides blank ones and comments": MAX_PREAMBLE - 1,
    }
    return {name: markdown(heads, key_rows(model)) for name, model in models.items()} | {
        "EventKinds": markdown(["`kind`", *heads], events),
        "Limits": markdown(["what", "at most"], ([what, f"{n:,}"] for what, n in limits.items())),
    }


def log_tables() -> dict[str, str]:
    def row(
        table: str, name: str, when: str, dtype: str, axes: str, _unit: str, meaning: str
    ) -> list[str]:
        if dtype not in ("bool", "str"):
            dtype = f"{TYPES[dtype[0]]}{8 * int(dtype[1:])}"
        shape = f"[{', '.join(axes.split())}]" if axes else ""
        needs = ", ".join(feature for feature in when.split() if feature != table)
        return [f"`{name}`", dtype + shape, f"*{needs}:* {meaning}" if needs else meaning]

    return {
        table: markdown(
            [f"each {ROW_AXES[table]} has", "type", "meaning"],
            (row(table, *column) for column in columns),
        )
        for table, columns in COLUMNS.items()
    }


def updated(page: Path, tables: dict[str, str]) -> str:
    text = page.read_text(encoding="utf-8")
    if unmatched := set(tables) ^ {match[2] for match in MARKED.finditer(text)}:
        raise SystemExit(
            f"{page.name}: add or remove the markers of {', '.join(sorted(unmatched))}"
        )
    return MARKED.sub(lambda match: match[1] + tables[match[2]] + match[3], text)


def pages() -> dict[Path, str]:
    """Each page with the text that it should have."""
    tables = {DOCS / "scenarios.md": scenario_tables(), DOCS / "log-format.md": log_tables()}
    return {page: updated(page, its_tables) for page, its_tables in tables.items()}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8", newline="\n")
