"""`coverage`: where a target is detected."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from ...sim.files.outputs import refuse_to_replace
from ...sim.planning.maps.coverage import Coverage, map_coverage
from ...sim.scenario.loading import ScenarioLike, load_scenario
from ..plots.figure_formats import Formats, checked_formats
from .folder import checked_paths, write_folder


def coverage(
    scenario: ScenarioLike,
    output: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    pd: float = 0.9,
    height_m: float | None = None,
    area_m: Sequence[float] | None = None,
    points: int = 100,
    policies: Sequence[str] | None = None,
    sensor_loss: bool = False,
    channels: int | None = None,
    exact: bool = False,
    overwrite: bool = False,
    progress: bool = False,
    figures: Formats = "png",
) -> Coverage:
    """Map the Pd of `design` over the target's position, and measure the area that reaches `pd`.

    Each of `policies` is mapped with one design for the whole area, and with a design cued to each
    place; with `sensor_loss`, also with each sensor down. `height_m` is by default the target's.
    `area_m` is (x_min, x_max, y_min, y_max), by default enough for every contour and the area
    to protect, and has `points` on a side.
    `channels` is as in `design`. `exact` interpolates no point and borrows no design.
    Figures and tables go into the folder `output`, if one is given. `figures` is "png", "pdf"
    or "svg", or several.
    """
    scenario = load_scenario(scenario, overrides)
    formats = checked_formats(figures)
    paths = [] if output is None else checked_paths(output, overwrite)
    refuse_to_replace(scenario._files, paths)
    found = map_coverage(
        scenario,
        pd=pd,
        height_m=height_m,
        area_m=area_m,
        points=points,
        policies=policies,
        sensor_loss=sensor_loss,
        channels=channels,
        exact=exact,
        progress=progress,
    )
    return write_folder(found, scenario, paths, formats, channels) if paths else found
