"""The keys that name a file or a user's code."""

import re
from dataclasses import fields
from typing import Any

from ...model.geometry.antennas import PATTERN_COLUMNS
from ..files.sites.reading import AREA_COLUMNS, SITE_COLUMNS, TRACK_COLUMNS
from ..files.traces.keys import TraceKeys
from .schema import Settings

FILE_KEYS = {
    "waveform": "radar.waveform_file",
    "sensor_noise": "sensors.noise_file",
    "clutter": "sensors.clutter_file",
    "backhaul_noise": "backhaul.noise_file",
    "trace_time_ns": "fading.file",
    "trace": "fading.file",
    "links": "backhaul.graph_file",
    "sensors": "geometry.sensors_file",
    "protect": "geometry.protect_file",
    "transmit_pattern": "geometry.transmit_pattern",
    "receive_pattern": "geometry.receive_pattern",
    "track": "target.track_file",
}
"""The key behind each input. That of `track_2` is `targets.2.track_file`."""
_SITE_COLUMNS = {
    "sensors": SITE_COLUMNS,
    "protect": AREA_COLUMNS,
    "transmit_pattern": PATTERN_COLUMNS,
    "receive_pattern": PATTERN_COLUMNS,
    "track": TRACK_COLUMNS,
}
PLUGIN_KEYS = ("design.policy", "design.solver")
GRAPH_FILE_KEYS = ("fusion_node", "sensor_nodes", "graph_attributes")
READING_KEYS = {
    "radar.waveform_file": ("waveform_variable",),
    "sensors.noise_file": ("noise_variable", "noise_sensor_axis"),
    "sensors.clutter_file": ("clutter_variable",),
    "backhaul.noise_file": ("noise_variable",),
    "backhaul.graph_file": GRAPH_FILE_KEYS,
    "fading.file": tuple(key.name for key in fields(TraceKeys)),
}
"""For each key that names a file, the keys of its table that say how to read it."""


def file_key(name: str) -> str:
    """The key behind an input."""
    return FILE_KEYS.get(name) or f"targets.{name.removeprefix('track_')}.track_file"


def input_name(key: str) -> str | None:
    """The input that a key gives; None if it names no file. A list's entry may lack its number."""
    if found := re.fullmatch(r"targets\.(?:(\d+)\.)?track_file", key):
        return f"track_{found[1] or 1}"
    return next((name for name, known in FILE_KEYS.items() if known == key), None)


def site_columns(name: str | None) -> tuple[str, ...]:
    """Those of an input that is kept as a table of places or angles; else empty."""
    return _SITE_COLUMNS.get(re.sub(r"_\d+$", "", name or ""), ())


def track_names(settings: Settings) -> dict[str, str]:
    """The file of each target that has one, by its input's name."""
    targets: dict[str, Any] = {f"track_{n}": each for n, each in enumerate(settings.targets, 1)}
    targets["track"] = settings.target
    return {name: each.track_file for name, each in targets.items() if each.track_file}
