"""What keeps Pd out of reach: each possible cause is taken away, to see whether that helps."""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

import numpy as np

from ...scenario.loading import Scenario
from ...scenario.schema import OrthogonalLinks

_RELIEF = 1e-9
Changes = dict[str, Any]


def limit_of(scenario: Scenario, pd_with: Callable[[Changes], float], goal: float) -> str:
    """The fewest causes without which Pd reaches `goal`. `pd_with` is NaN for a faulty change."""
    for count in range(1, len(_reliefs(scenario)) + 1):
        tried = without_causes(scenario, count)
        if reached := [causes for causes, changes in tried if pd_with(changes) >= goal]:
            return ", or ".join(reached)
    return "no echo reaches the decision"


def without_causes(scenario: Scenario, count: int) -> Iterator[tuple[str, Changes]]:
    """Each set of so many causes, in words, with the overrides that take it away."""
    reliefs = _reliefs(scenario)
    for names in combinations(reliefs, count):
        # A CNR would fall with the noise.
        changes: Changes = {"sensors.clutter_var": scenario.settings.sensors.clutter_var}
        changes |= {key: value for name in names for key, value in reliefs[name][0].items()}
        if ended := {kind for name in names for kind in reliefs[name][1]}:
            events = scenario.tables.get("events", [])
            changes["events"] = [event for event in events if event["kind"] not in ended]
        yield " and ".join(names), changes


def _reliefs(scenario: Scenario) -> dict[str, tuple[Changes, tuple[str, ...]]]:
    """For each cause that this scenario has: the keys that end it, and the kinds of event."""
    settings = scenario.settings
    backhaul, kinds = settings.backhaul, {e.kind for e in settings.events if not e.at_s}
    found: dict[str, tuple[Changes, tuple[str, ...]]] = {}
    if np.any(settings.sensors.clutter_var) or "clutter" in kinds:
        shapes = ("clutter_shape", "clutter_correlation_s", "clutter_file", "clutter_variable")
        gone = {f"sensors.{name}": None for name in shapes} | {"sensors.clutter_var": 0}
        found["clutter"] = gone, ("clutter",)
    if settings.geometry and settings.geometry.horizon:
        found["the horizon"] = {"geometry.horizon": False}, ()
    if "jammer" in kinds:
        found["jamming"] = {}, ("jammer",)
    if failures := kinds & {"sensor_failure", "link_failure"}:
        found["failures"] = {}, tuple(failures)
    if isinstance(backhaul, OrthogonalLinks):
        links: Changes = dict.fromkeys(scenario.tables["backhaul"])
        links |= {"kind": "orthogonal", "capacity_nats": "inf"}
        found["the backhaul's capacity"] = {"backhaul": links}, ("capacity", "link_failure")
    else:
        gains = np.multiply(settings.fading.variance, 1 / _RELIEF)
        found["the backhaul's noise"] = {"fading.variance": gains}, ()
    quiet = np.multiply(settings.sensors.noise_var, _RELIEF)
    found["the sensors' noise"] = {"sensors.noise_var": quiet}, ()
    if settings.detector.window():
        found["the CFAR loss"] = {"detector": None}, ()
    return found
