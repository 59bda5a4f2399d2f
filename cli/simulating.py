"""The commands `run`, `summary`, `design` and `init`."""

import warnings
from typing import Annotated

import typer

from ..model.text.display import columns
from .editing import bundled_names, scenario_names
from .options import (
    ChannelsOption,
    JsonOption,
    OverwriteOption,
    ResultArgument,
    ScenarioArgument,
    SetOption,
    numbers,
    overrides,
    show,
)


def run(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO",
            help="A TOML file, a bundled scenario's name, or a log to run again.",
            autocompletion=scenario_names,
        ),
    ],
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="PATH", help="The log; by default results/NAME.h5."),
    ] = None,
    assignments: SetOption = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish a run that was cut off.")
    ] = False,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Simulate a scenario into a log, and print its summary."""
    from .. import sim

    changes = overrides(assignments)
    log = sim.run(scenario, output, changes, resume=resume, overwrite=overwrite, progress=True)
    summary(log, as_json)


def summary(log: ResultArgument, as_json: JsonOption = False) -> None:
    """Print what happened in a log, and its figures; or those of a sweep or a comparison."""
    from ..analysis.metrics.summary import summarize

    if log.expanduser().is_dir() and log.suffix != ".parts":
        from ..analysis.opening import open_study  # pandas would slow the start of every run

        found = open_study(log)
    else:
        found = summarize(log)
    show(found.to_dict(), str(found), as_json)


def design(
    scenario: ScenarioArgument,
    channel: Annotated[
        str | None,
        typer.Option(metavar="G1,G2,…", help="Each sensor's |f|². Without it, means over fading."),
    ] = None,
    channels: ChannelsOption = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="The waveform: .csv, .mat, or its plots as .png, .pdf or .svg.",
        ),
    ] = None,
    assignments: SetOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Solve for a scenario's design without simulating, and print its exact figures.

    They are for the world at time 0, with free and perfect control and no lost reports.
    """
    from .. import sim
    from ..analysis.exports.waveform import check_waveform_output, export_waveform

    gains = numbers(channel, "--channel", "1,0.5,2")
    loaded = sim.load_scenario(scenario, overrides(assignments))
    if output:
        check_waveform_output(output, loaded, overwrite)
    with warnings.catch_warnings(record=True) as raised:
        found = sim.design(loaded, channel=gains, channels=channels, progress=True)
    for each in raised:
        if str(each.message) not in found.warnings:
            warnings.warn(each.message, stacklevel=1)
    fields, text = found.to_dict(), str(found)
    if output:
        fields["path"] = str(export_waveform(found, output, overwrite=overwrite))
        text += f"\nWrote {fields['path']}"
    show(fields, text, as_json)


def init(
    name: Annotated[
        str | None,
        typer.Argument(help="A bundled scenario, or a log.", autocompletion=bundled_names),
    ] = None,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="PATH", help="The copy; by default NAME.toml."),
    ] = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """List the bundled scenarios, or write one out to edit, or that of a log."""
    from .. import sim

    if name is None:
        listed = sim.bundled_scenarios()
        show({"scenarios": listed}, columns(list(listed.items())), as_json)
    else:
        path = sim.init(name, output, overwrite=overwrite)
        show({"path": str(path)}, f"Wrote {path}. Edit it, then: cloudradar run {path}", as_json)
