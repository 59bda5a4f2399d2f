"""The command `reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import JsonOption, OverwriteOption, show


def reproduce(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.")] = Path(
        "results/paper"
    ),
    solver: Annotated[
        str, typer.Option(help="fast, or paper for the published algorithms, which take long.")
    ] = "fast",
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Draw the paper's seven result figures, each with the CSV behind it."""
    from .. import analysis

    paths = analysis.reproduce(output, solver=solver, overwrite=overwrite, progress=True)
    names = [str(path) for path in paths]
    show({"files": names}, "\n".join(names), as_json)
