"""Reads the files that a scenario names into arrays and links."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.text.spreadsheets import from_cell
from .. import files
from ..files.access import excerpt, reading
from ..files.in_memory import noun_of
from ..files.interpretation import Interpretation, counted
from .graph_links import links_of
from .input_keys import file_key, track_names
from .places import local_area, local_places, local_sites
from .schema import MAX_SENSORS, Link, OrthogonalLinks, Settings
from .trace_timing import trace_inputs


@dataclass(frozen=True, eq=False)
class Inputs:
    arrays: dict[str, Array] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    accounts: list[str] = field(default_factory=list)
    """How each file was understood, in a line."""
    doubts: list[str] = field(default_factory=list)
    """Readings that may be wrong, each with the key that settles it."""
    sensor_names: list[str] = field(default_factory=list)
    """Those of `geometry.sensors_file`, if there is one."""


def sensor_count(settings: Settings, folder: Path) -> int:
    """`sensors.count`, or else as many as the geometry lists."""
    count, geometry = settings.sensors.count, settings.geometry
    if not count and geometry and geometry.sensors_file:
        with _named("sensors", folder, geometry.sensors_file) as path:
            count = len(files.read_sites(path, Interpretation()).rows)
    elif not count and geometry:
        count = len(geometry.sensors_deg or geometry.sensors_m)
    if not count:
        raise InputError("sensors.count is missing: add it")
    if count > MAX_SENSORS:
        raise InputError(f"[geometry] has {count:,} sensors, and the limit is {MAX_SENSORS:,}")
    return count


def with_count(settings: Settings, count: int) -> Settings:
    sensors = settings.sensors.model_copy(update={"count": count})
    return settings.model_copy(update={"sensors": sensors})


def read_inputs(settings: Settings, folder: Path) -> Inputs:
    """Relative paths start from `folder`."""
    radar, sensors, backhaul = settings.radar, settings.sensors, settings.backhaul
    inputs, length = Inputs(), radar.code_length
    arrays = inputs.arrays

    @contextmanager
    def opened(name: str, given: str) -> Iterator[tuple[Path, Interpretation]]:
        meaning = Interpretation()
        with _named(name, folder, given) as path:
            yield path, meaning
        inputs.accounts.append(meaning.line(excerpt(path.name)))
        inputs.doubts.extend(f"{excerpt(path.name)}: {doubt}" for doubt in meaning.doubts)

    if radar.waveform_file:
        with opened("waveform", radar.waveform_file) as (path, meaning):
            chips = arrays["waveform"] = files.read_waveform(
                path, length, variable=radar.waveform_variable, meaning=meaning
            )
            meaning.content = f"a waveform of {counted(length, f'{_field(chips)} chip')}"
    if sensors.noise_file:
        with opened("sensor_noise", sensors.noise_file) as (path, meaning):
            stack = arrays["sensor_noise"] = files.read_covariances(
                path,
                length,
                sensors.count,
                variable=sensors.noise_variable,
                sensor_axis=sensors.noise_sensor_axis,
                meaning=meaning,
            )
            whose = "each sensor" if len(stack) > 1 else "all sensors"
            meaning.content = _covariance_words(stack, whose)
    if sensors.clutter_file:
        with opened("clutter", sensors.clutter_file) as (path, meaning):
            record = arrays["clutter"] = files.read_record(
                path, variable=sensors.clutter_variable, meaning=meaning
            )
            meaning.content = (
                f"I/Q of {counted(len(record), 'pulse')} in "
                f"{counted(record.shape[1], 'range cell')}, scaled to sensors.clutter_var"
            )
            meaning.facts += ["each cell's mean taken out"] * sensors.clutter_remove_mean
    if isinstance(backhaul, OrthogonalLinks):
        if backhaul.graph_file:
            with opened("links", backhaul.graph_file) as (path, meaning):
                graph = files.read_graphml(path)
                with reading(path):
                    inputs.links.extend(links_of(graph, backhaul, sensors.count, meaning, radar))
                nodes = {end for link in inputs.links for end in link.between}
                meaning.content = f"{len(nodes):,} nodes, {counted(len(inputs.links), 'link')}"
    elif backhaul.noise_file:
        with opened("backhaul_noise", backhaul.noise_file) as (path, meaning):
            stack = files.read_covariances(
                path, length, None, variable=backhaul.noise_variable, meaning=meaning
            )
            arrays["backhaul_noise"] = stack[0]
            meaning.content = _covariance_words(stack, "the backhaul")
    if settings.fading.file:
        with opened("trace", settings.fading.file) as (path, meaning):
            arrays.update(trace_inputs(path, settings, meaning))
    if not (geometry := settings.geometry):
        return inputs
    if geometry.sensors_file:
        with opened("sensors", geometry.sensors_file) as (path, meaning):
            sites = files.read_sites(path, meaning)
            rows = arrays["sensors"] = sites.rows
            inputs.sensor_names.extend(map(from_cell, sites.names))
            with reading(path):
                local_sites(rows, geometry, meaning)
                if len(rows) != sensors.count:
                    raise InputError(
                        f"it holds {meaning.content}, but sensors.count is {sensors.count}. "
                        "Leave that key out, or choose among the sites with `cloudradar place`."
                    )
    for name, given in track_names(settings).items():
        with opened(name, given) as (path, meaning):
            rows = arrays[name] = files.read_track(path, meaning)
            with reading(path):
                local_places(rows, geometry, meaning)
    if geometry.protect_file:
        with opened("protect", geometry.protect_file) as (path, meaning):
            rows = arrays["protect"] = files.read_area(path, meaning)
            with reading(path):
                local_area(rows, geometry, meaning)
    for name in ("transmit_pattern", "receive_pattern"):
        if given := getattr(geometry, name):
            with opened(name, given) as (path, meaning):
                arrays[name] = files.read_pattern(path, meaning)
    return inputs


@contextmanager
def _named(name: str, folder: Path, given: str) -> Iterator[Path]:
    """An input's path. Any fault inside is put down to its key."""
    path = _located(folder, given)
    try:
        yield path
    except InputError as error:
        cause = str(error)
        if noun := noun_of(given):
            cause = cause.replace(f"{path}: ", "").replace(str(path), noun)
        raise InputError(f"{file_key(name)}: {cause}") from None


def _located(folder: Path, given: str) -> Path:
    path = folder / Path(given.strip()).expanduser()
    if "\\" in given and not path.exists():
        return folder / given.strip().replace("\\", "/")
    return path


def _field(values: Array) -> str:
    return "complex" if np.imag(values).any() else "real"


def _covariance_words(stack: Array, whose: str) -> str:
    length, variance = stack.shape[1], np.real(np.diagonal(stack, 0, 1, 2)).mean()
    return (
        f"a {_field(stack)} {length}×{length} covariance for {whose}, mean variance {variance:.3g}"
    )
