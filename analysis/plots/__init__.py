"""The report's panels. Each draws on the matplotlib axes `ax`, or on new ones, and returns them.

`label` and `color` tell overlaid runs apart. `start_s` and `stop_s` choose a range of a log's time.
"""

from ..lazy import lazy_names

_HOMES = {
    "plot_detection": "timeline",
    "plot_false_alarms": "timeline",
    "plot_reference_level": "reference_level",
    "plot_roc": "roc",
    "plot_overhead": "slots",
    "plot_spectrum": "waveform",
    "plot_autocorrelation": "waveform",
    "plot_ambiguity": "waveform",
    "plot_sensors": "sensor_selection",
    "plot_coverage": "coverage",
    "plot_map": "network",
    "plot_sequence": "sequence",
    "plot_comparison": "policies",
    "plot_difference": "policies",
    "plot_sweep": "curves",
}
__getattr__, __dir__, __all__ = lazy_names(__name__, _HOMES)
