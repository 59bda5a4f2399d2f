"""The commands `compare` and `sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..model.errors import InputError
from .editing import key_names
from .options import FiguresOption, JsonOption, ScenarioArgument, SetOption, names, overrides, show
from .tracking import ProcessNoiseOption, TrackHeightOption

FolderOption = Annotated[
    Path | None, typer.Option("--output", "-o", help="The folder; by default one in results/.")
]
VaryOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=A,B,…",
        autocompletion=key_names,
        help="A key's values, as in fading.coherence_s=0.002,0.02. Keys step together as in "
        "'sensors.count,radar.power=[3,20],[6,10]'.",
    ),
]
ReplicationsOption = Annotated[int, typer.Option(help="Independent runs of each point.")]
WarmupOption = Annotated[
    float | None, typer.Option(help="Simulated seconds that every statistic leaves out.")
]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", "-j", help="Local processes; by default one a core.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler's workers.")
]
AnewOption = Annotated[
    bool, typer.Option("--overwrite", help="Make every run anew, not only the missing ones.")
]


def compare(
    scenario: ScenarioArgument,
    output: FolderOption = None,
    policies: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,…",
            help="By default fixed,short,long,adaptive. Yours may have arguments, as in "
            "'long,own:Mine(margin_db=3)'.",
        ),
    ] = None,
    vary: VaryOption = None,
    between: Annotated[
        str | None,
        typer.Option(
            metavar="KEY=A,B",
            autocompletion=key_names,
            help="Search this range for the break-even point.",
        ),
    ] = None,
    assignments: SetOption = None,
    replications: ReplicationsOption = 1,
    warmup: WarmupOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    overwrite: AnewOption = False,
    as_json: JsonOption = False,
    figures: FiguresOption = "png",
) -> None:
    """Run policies on the same random draws, and say which wins.

    With one --vary it finds where they break even, and with two it draws the map of winners.
    """
    from .. import analysis

    found = analysis.compare(
        scenario,
        output,
        _changes(assignments, warmup),
        policies=names(policies),
        vary=_axes(vary),
        between=None if between is None else _axes([between], "--between"),
        replications=replications,
        jobs=jobs,
        scheduler=scheduler,
        overwrite=overwrite,
        progress=True,
        figures=figures,
    )
    _finish(found, as_json)


def sweep(
    scenario: ScenarioArgument,
    vary: VaryOption = None,
    output: FolderOption = None,
    assignments: SetOption = None,
    replications: ReplicationsOption = 1,
    warmup: WarmupOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    overwrite: AnewOption = False,
    as_json: JsonOption = False,
    process_noise: ProcessNoiseOption = 4.0,
    height: TrackHeightOption = 100.0,
    figures: FiguresOption = "png",
) -> None:
    """Run a grid over any keys, with replications, into one table.

    A search is also tracked and plotted, which --process-noise, --height and --figures are for.
    """
    from .. import analysis

    found = analysis.sweep(
        scenario,
        _axes(vary),
        output,
        _changes(assignments, warmup),
        replications=replications,
        jobs=jobs,
        scheduler=scheduler,
        overwrite=overwrite,
        progress=True,
        process_noise=process_noise,
        height_m=height,
        figures=figures,
    )
    _finish(found, as_json)


def _changes(assignments: list[str] | None, warmup: float | None) -> dict[str, Any]:
    return overrides(assignments) | ({} if warmup is None else {"warmup_s": warmup})


def _axes(options: list[str] | None, flag: str = "--vary") -> dict[str, list[Any]]:
    from ..sim.scenario.parsing import parse_values

    axes = {}
    for option in options or []:
        key, equals, values = option.partition("=")
        if not equals:
            raise InputError(f"{flag} {option} has no values: write it as {key}=A,B")
        if key in axes:
            raise InputError(f"{key} is varied twice: give all its values in one list")
        axes[key] = parse_values(values)
        if "," in key:  # a row with a bare word in it is no TOML, and comes as text
            axes[key] = [
                parse_values(row[1:-1]) if isinstance(row, str) and row[:1] == "[" else row
                for row in axes[key]
            ]
    return axes


def _finish(found: Any, as_json: bool) -> None:
    show(found.to_dict(), str(found), as_json)
    if found.failures:
        typer.echo(f"error: not every run finished. The first: {found.failures[0]}", err=True)
        raise typer.Exit(1)
