"""Which detector wrote a log. Logs of version 0.1.0 have no [detector] table."""

from typing import Any

from ...model.detection.cfar import Window
from ...sim.log.source import LogSource
from ...sim.scenario.schema import DetectorTable


def window_of(log: LogSource) -> Window | None:
    """None for the known-statistics detector."""
    return DetectorTable.model_construct(**log.header.scenario.get("detector", {})).window()


def dwell_pulses(scenario: dict[str, Any]) -> int:
    """M. With more than one, the rows of /pulses and the counts of /bursts are dwells."""
    return scenario.get("dwell", {}).get("pulses", 1)


def decision_hz(scenario: dict[str, Any]) -> float:
    """The rows of /pulses in a second."""
    return scenario["radar"]["prf_hz"] / dwell_pulses(scenario)


def is_exponential(scenario: dict[str, Any]) -> bool:
    """Whether each branch's energy is an exponential, with a target too."""
    is_summed = dwell_pulses(scenario) > 1 and scenario["dwell"]["integration"] == "noncoherent"
    return scenario["target"].get("swerling", 1) in (1, 2) and not is_summed


def is_regulated(scenario: dict[str, Any]) -> bool:
    return scenario.get("detector", {}).get("regulate", False)


def has_gaussian_clutter(scenario: dict[str, Any]) -> bool:
    return not any(scenario["sensors"].get(key) for key in ("clutter_shape", "clutter_file"))
