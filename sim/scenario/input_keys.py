"""The keys that name a file or a user's code."""

from dataclasses import fields

from ..files.traces.keys import TraceKeys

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
