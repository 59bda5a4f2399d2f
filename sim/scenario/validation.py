"""Checks tables against the schema, with errors that name the key and how to mend it."""

from collections.abc import Iterable
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from ...model.errors import InputError
from . import unit_hints
from .events import EVENT_KINDS
from .fields import EACH, ONE
from .schema import BACKHAUL_KINDS, Settings

Model = TypeVar("Model", bound=BaseModel)
_KINDS = {**BACKHAUL_KINDS, **EVENT_KINDS}
_MAX_FAULTS = 5
_EVERYDAY_WORDS = set(
    "kind file unit variable level count rank options loss position variance power delay period "  # noqa: SIM905
    "step time_step slots noise_var carrier doppler bandwidth k_factor range_cells".split()
)
"""What these mean depends on their table, so another table's key of that name is no hint."""


def parse_settings(tables: dict[str, Any]) -> Settings:
    return parse_table(Settings, tables)


def parse_table(model: type[Model], tables: dict[str, Any]) -> Model:
    try:
        return model.model_validate(tables)
    except ValidationError as error:
        # A misspelt key also makes the right one missing: name the cause first.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        lines = [_explain(fault, model, tables) for fault in faults[:_MAX_FAULTS]]
        raise InputError("\n  ".join(dict.fromkeys(lines))) from None


def model_at(
    tables: Any, path: Iterable[str], model: type[BaseModel] | None = Settings
) -> type[BaseModel] | None:
    """The model of the table at `path`, whose list entries are numbered from 1."""
    options = [model] if model else []
    for part in path:
        if isinstance(tables, list):
            tables = tables[int(part) - 1]
        else:
            field = model.model_fields.get(part) if model else None
            options = _models_in(field.annotation) if field else []
            tables = tables.get(part, {}) if isinstance(tables, dict) else {}
        kind = _KINDS.get(str(tables.get("kind"))) if isinstance(tables, dict) else None
        model = options[0] if len(options) == 1 else kind if kind in options else None
    return model


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in get_args(annotation) for model in _models_in(part)]


def _explain(fault: Any, root: type[BaseModel], tables: dict[str, Any]) -> str:
    path = _key_path(fault["loc"])
    name, kind, given = ".".join(path), fault["type"], fault["input"]
    if kind == "extra_forbidden":
        return f"unknown key {name}{suggestion(path, given, model_at(tables, path[:-1], root))}"
    if kind == "missing":
        return f"{name} is missing: add it"
    if kind == "union_tag_not_found":
        kinds = BACKHAUL_KINDS if name == "backhaul" else EVENT_KINDS
        return f"{name}.kind is missing: add one of {', '.join(kinds)}"
    if kind == "union_tag_invalid":
        return f"{name}.kind is {given['kind']!r}: use one of {fault['ctx']['expected_tags']}"
    if kind == "value_error":
        return f"{name}: {fault['ctx']['error']}" if name else str(fault["ctx"]["error"])
    wanted = fault["msg"].replace("Input should", "it should")
    if kind in ("model_type", "model_attributes_type"):
        wanted = f"it should be a table, as in [{name}]"
    elif kind.startswith(("less_than", "greater_than")):
        wanted = f"{wanted.rsplit(' ', 1)[0]} {next(iter(fault['ctx'].values())):.10g}"
    elif isinstance(given, str) and kind in ("float_type", "int_type"):
        if conversion := unit_hints.value_hint(name, given):
            return f"{name} is {given!r:.60}, and takes a bare number. {conversion}"
        wanted += ", in the key's own unit, without quotes and with a decimal point"
    return f"{name} is {given!r:.60}: {wanted[0].lower()}{wanted[1:]}"


def _key_path(location: tuple[str | int, ...]) -> list[str]:
    """Pydantic's location without the tags of its unions, and with entries numbered from 1."""
    is_tagged = {"backhaul": 1, "events": 2}.get(str(location[0])) if location else None
    return [
        str(part + 1) if isinstance(part, int) else part
        for place, part in enumerate(location)
        if part not in (ONE, EACH) and place != is_tagged
    ]


def suggestion(path: list[str], value: Any, model: type[BaseModel] | None) -> str:
    """What follows "unknown key": the key that is meant, or else all the keys of its table."""
    *parents, name = path
    fields = model.model_fields if model else {}
    is_table = isinstance(value, dict | list)
    keys = [key for key in fields if is_table or not _models_in(fields[key].annotation)]
    here = unit_hints.hint(name, value, keys, "".join(f"{part}." for part in parents))
    is_here = unit_hints.stem_of(name) in map(unit_hints.stem_of, keys)
    found = here if is_here else _elsewhere(path, value) or here
    return f": {found or 'the keys here are ' + ', '.join(fields)}"


def _elsewhere(path: list[str], value: Any) -> str | None:
    """A hint for a key that stands in the wrong table."""
    *parents, name = path
    if (field := Settings.model_fields.get(name)) and not _models_in(field.annotation):
        return "it belongs in the top of the file, above every table"
    stem = unit_hints.stem_of(name)
    tables = [
        (table, model)
        for table, field in Settings.model_fields.items()
        for model in _models_in(field.annotation)
        if table != "events" and stem in map(unit_hints.stem_of, model.model_fields)
        # [geometry] describes the radar too.
        if stem not in _EVERYDAY_WORDS or not parents or (*parents, table) == ("radar", "geometry")
    ]
    if homes := [_home(table, model) for table, model in tables if name in model.model_fields]:
        return f"it belongs in {' or '.join(homes)}"
    hints = (
        unit_hints.hint(name, value, model.model_fields, f"{table}.")
        for table, model in tables
        if table != path[0] and stem != name
    )
    return next(filter(None, hints), None)


def _home(table: str, model: type[BaseModel]) -> str:
    kind = next((kind for kind, known in _KINDS.items() if known is model), None)
    return f'{table} with kind = "{kind}"' if kind else f"[{table}]"
