"""Help with typing: the command `schema`, and what the shell completes."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer


def schema(
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="PATH", help="A .json file; by default it prints."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace what is there.")] = False,
) -> None:
    """Give the JSON Schema of scenarios, with which an editor completes and checks their keys."""
    from .. import sim
    from ..analysis.writing import checked_output, writing

    text = json.dumps(sim.scenario_schema(), indent=1)
    if output is None:
        return print(text)
    path = checked_output(output, (".json",), overwrite, Path())
    with writing(path) as file:
        file.write(f"{text}\n".encode())
    print(f"Wrote {path}. In a scenario beside it, make the first line: #:schema ./{path.name}")


def bundled_names(incomplete: str) -> list[str]:
    """From the folder itself, since the simulator takes a second to import."""
    names = (path.stem for path in (Path(__file__).parents[1] / "configs").glob("*.toml"))
    return sorted(name for name in names if name.startswith(incomplete))


def scenario_names(incomplete: str) -> list[str]:
    """With no match, the shell goes on to complete a path."""
    names = bundled_names(incomplete)
    own = (path.name for path in Path().glob("*.toml") if path.name.startswith(incomplete))
    return [*names, *sorted(own)] if names else []


def key_names(incomplete: str) -> list[str]:
    from ..sim import scenario_schema

    whole = scenario_schema()

    def below(table: dict[str, Any], prefix: str) -> Iterator[str]:
        if "$ref" in table:
            table = whole["definitions"][table["$ref"].rpartition("/")[2]]
        parts = [part for kind in ("allOf", "oneOf") for part in table.get(kind, ())]
        for part in parts:
            yield from below(part, prefix)
        for name, key in table.get("properties", {}).items():
            yield from below(key, f"{prefix}{name}.")
        if not (parts or "properties" in table):
            yield prefix[:-1]

    return sorted({key for key in below(whole, "") if key.startswith(incomplete)})
