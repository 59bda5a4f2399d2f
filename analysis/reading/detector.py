"""Which detector wrote a log. Logs of version 0.1.0 have no [detector] table."""

from typing import Any

from ...model.detection.cfar import Window
from ...sim.log.source import LogSource
from ...sim.scenario.schema import DetectorTable


def window_of(log: LogSource) -> Window | None:
    """None for the known-statistics detector."""
    return DetectorTable.model_construct(**log.header.scenario.get("detector", {})).window()


def is_regulated(scenario: dict[str, Any]) -> bool:
    return scenario.get("detector", {}).get("regulate", False)


def has_gaussian_clutter(scenario: dict[str, Any]) -> bool:
    return not any(scenario["sensors"].get(key) for key in ("clutter_shape", "clutter_file"))
