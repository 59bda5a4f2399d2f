"""The arguments that several commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from ..model.errors import InputError
from .editing import key_names, scenario_names

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A TOML file, or a bundled scenario's name.",
        autocompletion=scenario_names,
    ),
]
LogArgument = Annotated[Path, typer.Argument(metavar="LOG", help="A log, finished or not.")]
ResultArgument = Annotated[
    Path, typer.Argument(metavar="LOG", help="A log, or the folder of a sweep or a comparison.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key, as in radar.power_db=12.",
        autocompletion=key_names,
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace what is there.")]
FiguresOption = Annotated[
    str, typer.Option(metavar="FORMATS", help="png, pdf or svg, or several as in pdf,svg.")
]
ChannelsOption = Annotated[
    int | None, typer.Option(help="How many channels a mean takes: a power of two.")
]


def numbers(text: str | None, flag: str, example: str) -> list[float] | None:
    try:
        return None if text is None else [float(each) for each in text.strip("[] ").split(",")]
    except ValueError:
        raise InputError(f"{flag} is {text!r}: give numbers, as in {example}") from None


def names(text: str | None) -> list[str] | None:
    from ..sim.scenario.parsing import split_at_commas

    return None if text is None else split_at_commas(text)


def overrides(assignments: list[str] | None) -> dict[str, Any]:
    """`--set` values by key. Nothing after the equals sign removes the key."""
    from ..sim.scenario.parsing import parse_value

    found = {}
    for assignment in assignments or []:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment} has no value: write it as {key}=VALUE")
        found[key.strip()] = parse_value(text) if text.strip() else None
    return found


def show(fields: dict[str, Any], text: str, as_json: bool) -> None:
    print(json.dumps(fields, allow_nan=False) if as_json else text)
