"""The command `track`, and the tracker's options."""

from pathlib import Path
from typing import Annotated

import typer

from .options import FiguresOption, JsonOption, LogArgument, OverwriteOption, show

ProcessNoiseOption = Annotated[
    float, typer.Option(help="How hard a tracked target may manoeuvre, in m²/s³.")
]
TrackHeightOption = Annotated[
    float, typer.Option(help="The z in metres at which tracks start, give or take half.")
]


def track(
    log: LogArgument,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A folder for tracks.csv and the map.")
    ] = None,
    process_noise: ProcessNoiseOption = 4.0,
    height: TrackHeightOption = 100.0,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
    figures: FiguresOption = "png",
) -> None:
    """Track the plots of a search, and say how soon and how well each target was tracked."""
    from .. import analysis

    found = analysis.track(
        log,
        output,
        process_noise=process_noise,
        height_m=height,
        overwrite=overwrite,
        progress=True,
        figures=figures,
    )
    show(found.to_dict(), str(found), as_json)
