"""The command `reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from ..model.text.display import columns
from .options import FiguresOption, JsonOption, OverwriteOption, show


def reproduce(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.")] = Path(
        "results/paper"
    ),
    solver: Annotated[
        str, typer.Option(help="fast, or paper for the published algorithms, which take long.")
    ] = "fast",
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
    figures: FiguresOption = "png",
) -> None:
    """Draw the paper's result figures, 2 to 8, each with the CSV behind it."""
    from .. import analysis
    from ..analysis.paper.published import FIGURES

    paths = analysis.reproduce(
        output, solver=solver, overwrite=overwrite, progress=True, figures=figures
    )
    names = [str(path) for path in paths]
    numbers = [
        f"Fig. {FIGURES[path.stem].number}" if path.stem in FIGURES else "" for path in paths
    ]
    show({"files": names}, columns(list(zip(names, numbers, strict=True))), as_json)
