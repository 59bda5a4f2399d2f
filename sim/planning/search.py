"""What a search's sensors would see of a target at any place, in the world of time 0."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...model.arrays import Complexes, Flags, Floats
from ...model.detection.exact import branch_pd
from ...model.search.accuracy import bistatic_range_m, dilution, measurements, range_weights
from ...model.search.filters import FilterBank
from ...optimizers.problems import CompressProblem, Design
from ..building.system import System
from ..scenario.loading import load_scenario


class Survey:
    """Places are (P, 3), and the target has `[target]`'s cross-section unless it is given one."""

    def __init__(self, system: System) -> None:
        assert system.setup.search
        self.system, self.settings = system, system.settings
        self.window, self.flights = system.setup.search, system.script.targets
        assert system.radar
        self.radar = system.radar
        self.scene = system.setup.pulse_scene(system.known)

    @cached_property
    def design(self) -> Design:
        system = self.system
        if self.settings.design.policy == "fixed":
            return system.baseline.design
        problem = system.setup.problem_to_solve(system.known)
        assert isinstance(problem, CompressProblem)
        return system.solver.compress(problem)

    @property
    def waveform(self) -> Complexes:
        return self.design.waveform + 0j

    @cached_property
    def reports(self) -> Flags:
        """Whether a sensor works and can get a plot to the fusion center, (N,)."""
        return self.system.setup.plots_a_dwell(self.system.known) >= 1

    def moving_sinr(self, places_m: Floats, velocity_mps: Floats, rcs_m2: float) -> Floats:
        """λ, (P, N), with the clutter at each echo's Doppler shift; 0 outside the window."""
        found = measurements(self.radar, places_m, velocity_mps)
        level, dwell = self.radar.target_var(places_m[:, None], rcs_m2), self.system.setup.dwell
        sinr = [
            FilterBank(dwell, self.scene, self.waveform, sensor).sinr(
                self.scene, self.waveform, level[:, sensor], found[:, sensor, 1]
            )
            for sensor in range(self.scene.count)
        ]
        return np.column_stack(sinr) * (self.window.cell_of(found) >= 0) * self._works

    def sinr(self, places_m: Floats) -> Floats:
        """λ without clutter, (P, N); 0 beyond the range cells."""
        level = self.radar.target_var(places_m[:, None], self.settings.target.rcs_m2)
        is_inside = bistatic_range_m(self.radar, places_m) < self.window.span[0]
        return level * self.clear_gain * is_inside * self._works

    def pd_at(self, sinr: Floats) -> Floats:
        """The chance of a plot, elementwise. Where there is no echo, any plot is a false one."""
        return branch_pd(sinr, self.system.setup.pfa, self.system.setup.window) * (sinr > 0)

    def pd(self, places_m: Floats) -> Floats:
        """Each sensor's without clutter, (P, N); 0 if its plots can't reach the fusion center."""
        return self.pd_at(self.sinr(places_m)) * self.reports

    def bound_m(self, places_m: Floats) -> Floats:
        """The least horizontal RMSE of one dwell's ranges, (P,); NaN where under three see."""
        return dilution(self.radar, places_m, self.weights(self.sinr(places_m)))

    def gdop(self, places_m: Floats) -> Floats:
        """The same for ranges of unit variance."""
        return dilution(self.radar, places_m, np.sign(self.weights(self.sinr(places_m))))

    def weights(self, sinr: Floats) -> Floats:
        """Those of the ranges that reach the fusion center, for echoes of this λ (P, N)."""
        sinr = sinr * self.reports
        return range_weights(self.window, sinr, self.pd_at(sinr))

    @property
    def _works(self) -> Flags:
        return self.system.known.sensor_up

    @cached_property
    def clear_gain(self) -> Floats:
        """λ for each unit of `target_var`, (N,)."""
        clear = replace(self.scene, clutter_var=np.zeros(self.scene.count))
        return self.system.setup.dwell.pulses * clear.clear_energy(self.waveform)


def survey_of(logged: Mapping[str, Any]) -> Survey:
    """From a log's scenario. A built-in stands in for any code of a user's, and nothing warns."""
    policy = "fixed" if logged["design"]["policy"] == "fixed" else "short"
    ours = {"policy": policy, "solver": "fast", "options": None, "paper": None}
    with warnings.catch_warnings(action="ignore"):
        scenario = load_scenario(logged, {f"design.{key}": value for key, value in ours.items()})
        return Survey(System(scenario))
