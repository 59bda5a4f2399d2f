"""The commands `report` and `export`."""

from pathlib import Path
from typing import Annotated

import typer

from ..model.text.warnings import warning_lines
from .options import JsonOption, OverwriteOption, ResultArgument, show


def report(
    path: Annotated[
        Path,
        typer.Argument(metavar="PATH", help="A log, or the folder that another command wrote."),
    ],
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="PATH", help="The page; by default beside PATH."),
    ] = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
    figures: Annotated[
        str | None,
        typer.Option(
            metavar="FORMATS", help="Also write each figure as png, pdf or svg, or several."
        ),
    ] = None,
) -> None:
    """Write one self-contained HTML page for a log, a study, a site or a reproduction."""
    from .. import analysis

    written = analysis.report(path, output, overwrite=overwrite, figures=figures)
    lines = [written["verdict"], warning_lines(written["warnings"])]
    lines += [*(f"note: {note}" for note in written.get("notes", ())), f"Wrote {written['path']}"]
    if files := written.get("figures"):
        lines.append(f"Wrote {len(files):,} figures into {Path(files[0]).parent}")
    show(written, "\n".join(filter(None, lines)), as_json)


def export(
    log: ResultArgument,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="PATH", help="A .csv, .mat or .tex file.")
    ],
    table: Annotated[
        str | None,
        typer.Option(
            help="Of a log: pulses, episodes, bursts, events and so on. "
            "Of a study: points, runs, differences or winners."
        ),
    ] = None,
    columns: Annotated[
        str | None, typer.Option(metavar="A,B,…", help="Only these columns, and the time.")
    ] = None,
    start: Annotated[float | None, typer.Option(help="From this simulated time, in s.")] = None,
    stop: Annotated[float | None, typer.Option(help="Up to this time, not including it.")] = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write a table of a log, a sweep or a comparison as CSV, for MATLAB or for LaTeX."""
    from .. import analysis

    names = [name.strip() for name in columns.split(",")] if columns else None
    written = analysis.export(
        log, output, table, names, start_s=start, stop_s=stop, overwrite=overwrite, progress=True
    )
    lines = [warning_lines(written.get("warnings", ()))]
    lines.append(f"Wrote {written['rows']:,} rows of {written['table']} to {written['path']}")
    show(written, "\n".join(filter(None, lines)), as_json)
