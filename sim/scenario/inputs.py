"""The files that a scenario names, read into arrays that travel with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.timing import NS_PER_S
from .. import files
from ..files.record import read_record
from .parsing import nearest, parse_table, parse_value
from .rules import timing_of
from .schema import Link, OrthogonalLinks, Settings

FILE_KEYS = {
    "waveform": "radar.waveform_file",
    "sensor_noise": "sensors.noise_file",
    "clutter": "sensors.clutter_file",
    "backhaul_noise": "backhaul.noise_file",
    "trace_time_ns": "fading.file",
    "trace": "fading.file",
    "links": "backhaul.graph_file",
}
"""The key behind each input."""


@dataclass(frozen=True, eq=False)
class Inputs:
    arrays: dict[str, Array] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)


def read_inputs(settings: Settings, folder: Path) -> Inputs:
    """Relative paths start from `folder`."""
    radar, sensors, backhaul = settings.radar, settings.sensors, settings.backhaul
    inputs = Inputs()
    if radar.waveform_file:
        with _named("waveform", folder, radar.waveform_file) as path:
            inputs.arrays["waveform"] = files.read_waveform(
                path, radar.code_length, variable=radar.waveform_variable
            )
    if sensors.noise_file:
        with _named("sensor_noise", folder, sensors.noise_file) as path:
            inputs.arrays["sensor_noise"] = files.read_covariances(
                path,
                radar.code_length,
                sensors.count,
                variable=sensors.noise_variable,
                sensor_axis=sensors.noise_sensor_axis,
            )
    if sensors.clutter_file:
        with _named("clutter", folder, sensors.clutter_file) as path:
            inputs.arrays["clutter"] = read_record(path, variable=sensors.clutter_variable)
    if isinstance(backhaul, OrthogonalLinks):
        if backhaul.graph_file:
            with _named("links", folder, backhaul.graph_file) as path:
                inputs.links.extend(_link(path, *edge) for edge in files.read_graphml(path))
    elif backhaul.noise_file:
        with _named("backhaul_noise", folder, backhaul.noise_file) as path:
            inputs.arrays["backhaul_noise"] = files.read_covariances(
                path, radar.code_length, None, variable=backhaul.noise_variable
            )[0]
    if settings.fading.file:
        with _named("trace", folder, settings.fading.file) as path:
            inputs.arrays.update(_trace(path, settings))
    return inputs


@contextmanager
def _named(name: str, folder: Path, given: str) -> Iterator[Path]:
    path = folder / Path(given.strip()).expanduser()
    if "\\" in given and not path.exists():
        path = folder / given.strip().replace("\\", "/")
    try:
        yield path
    except InputError as error:
        raise InputError(f"{FILE_KEYS[name]}: {error}") from None


def _trace(path: Path, settings: Settings) -> dict[str, Array]:
    fading, timing = settings.fading, timing_of(settings)
    times_s, rows = files.read_trace(
        path, settings.sensors.count, unit=fading.unit, variable=fading.variable
    )
    # A calendar time in seconds is good to a microsecond only, and its noise must not move a row.
    digits = 9 if abs(times_s[0]) < 1e6 else 6
    times_ns = np.rint(np.round(np.minimum(times_s - times_s[0], 1e9), digits) * NS_PER_S)
    times_ns = times_ns.astype(np.int64)
    if times_ns[-1] < (timing.intervals - 1) * timing.coherence_ns:
        raise InputError(
            f"{path} ends too soon: it covers {times_ns[-1] / NS_PER_S:g} s, and duration_s is "
            f"{settings.duration_s:g}. Shorten the run, or give a longer trace"
        )
    return {"trace_time_ns": times_ns, "trace": rows}


def _link(path: Path, one: str, other: str, attributes: dict[str, Any]) -> Link:
    """Editors add attributes of their own, so only one that looks like ours is refused."""
    edge = f"{path}, edge {one}–{other}"
    given: dict[str, Any] = {"between": [one, other]}
    for name, value in attributes.items():
        if name in Link.model_fields:
            given[name] = parse_value(value) if isinstance(value, str) else value
        elif close := nearest(name, set(Link.model_fields) - {"between"}):
            raise InputError(f"{edge}: unknown attribute {name}: did you mean {close}?")
    try:
        return parse_table(Link, given)
    except InputError as error:
        raise InputError(f"{edge}: {error}") from None
