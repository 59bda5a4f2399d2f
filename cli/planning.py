"""The commands `coverage`, `place` and `size`."""

from pathlib import Path
from typing import Annotated

import typer

from .editing import key_names
from .options import (
    ChannelsOption,
    FiguresOption,
    JsonOption,
    OverwriteOption,
    ScenarioArgument,
    SetOption,
    names,
    numbers,
    overrides,
    show,
)

PdOption = Annotated[float, typer.Option("--pd", help="The Pd to reach.")]
HeightOption = Annotated[
    float | None, typer.Option(help="The target's z in metres; by default the scenario's.")
]
PointsOption = Annotated[int, typer.Option(help="The grid's points on a side.")]
LossOption = Annotated[
    bool, typer.Option("--sensor-loss", help="Also map the loss of each sensor.")
]


def coverage(
    scenario: ScenarioArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The folder; by default results/NAME_coverage."),
    ] = None,
    pd: PdOption = 0.9,
    height: HeightOption = None,
    area: Annotated[
        str | None,
        typer.Option(metavar="X1,X2,Y1,Y2", help="In metres; by default it holds every contour."),
    ] = None,
    points: PointsOption = 100,
    policies: Annotated[
        str | None, typer.Option(metavar="A,B,…", help="Side by side; by default the scenario's.")
    ] = None,
    sensor_loss: LossOption = False,
    channels: ChannelsOption = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Solve and compute at every point, however slow.")
    ] = False,
    assignments: SetOption = None,
    figures: FiguresOption = "png",
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Map the exact Pd over the target's position, and measure the covered area.

    There are two maps: with one design for the whole area, and with a design cued to each point.
    """
    from .. import analysis

    found = analysis.coverage(
        scenario,
        output or Path("results", f"{Path(scenario).stem}_coverage"),
        overrides(assignments),
        pd=pd,
        height_m=height,
        area_m=numbers(area, "--area", "-2000,2000,-1000,1000"),
        points=points,
        policies=names(policies),
        sensor_loss=sensor_loss,
        channels=channels,
        exact=exact,
        overwrite=overwrite,
        progress=True,
        figures=figures,
    )
    show(found.to_dict(), str(found), as_json)


def place(
    scenario: ScenarioArgument,
    candidates: Annotated[
        Path, typer.Option(metavar="FILE", help="The possible sites: GeoJSON, KML, GPX or CSV.")
    ],
    count: Annotated[int, typer.Option(metavar="N", help="How many sensors to place.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The folder; by default results/NAME_place."),
    ] = None,
    pd: PdOption = 0.9,
    height: HeightOption = None,
    points: PointsOption = 100,
    sensor_loss: LossOption = False,
    channels: ChannelsOption = None,
    assignments: SetOption = None,
    figures: FiguresOption = "png",
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Choose the sensors' sites for an area to protect, and map what they cover.

    The folder gets sensors.csv, for geometry.sensors_file, and the files of `coverage`.
    """
    from .. import analysis

    found = analysis.place(
        scenario,
        candidates,
        count,
        output or Path("results", f"{Path(scenario).stem}_place"),
        overrides(assignments),
        pd=pd,
        height_m=height,
        points=points,
        sensor_loss=sensor_loss,
        channels=channels,
        overwrite=overwrite,
        progress=True,
        figures=figures,
    )
    show(found.to_dict(), str(found), as_json)


def size(
    scenario: ScenarioArgument,
    key: Annotated[
        str,
        typer.Option(
            help="Any numeric key, as in radar.power or sensors.count.", autocompletion=key_names
        ),
    ],
    pd: PdOption = 0.9,
    between: Annotated[
        str | None, typer.Option(metavar="A,B", help="Search only this range of the key.")
    ] = None,
    channels: ChannelsOption = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the value of a key that just reaches a Pd, or what keeps it out of reach."""
    from .. import sim

    found = sim.size(
        scenario,
        key,
        overrides(assignments),
        pd=pd,
        between=numbers(between, "--between", "1,100"),
        channels=channels,
        progress=True,
    )
    show(found.to_dict(), str(found), as_json)
