"""A scenario as a system: its world, what its nodes know beforehand, its policy and solver."""

import copy
import gc
import itertools
import warnings
from dataclasses import replace
from functools import cached_property

from ...model.arrays import Floats
from ...model.draws import Draws
from ...model.dwells.integration import Swerling
from ...model.echoes.scene import Scene
from ...model.echoes.statistics import Scenery
from ...model.text.warnings import ScenarioWarning
from ...nodes.policies.encoding import Setting, baseline_setting
from ...nodes.policies.rescaling import baseline_within_limits
from ...nodes.policies.setup import OrthogonalBackhaul
from ...world.air import Air, MultipleAccessChannel
from ...world.sky import Sky
from ...world.timeline import Flight, Timeline
from ..log.layout import layout_of
from ..scenario.loading import Scenario, blamed_on
from ..scenario.policy_and_solver import make_policy, make_solver
from .assembly import assemble, make_detector
from .clutter import make_clutter
from .listening import listening_of
from .magnitudes import check_magnitudes
from .script import bistatic_radar, make_fading, make_script
from .search_warnings import search_warnings
from .site_warnings import site_warnings
from .warnings import dwell_warnings, file_warnings, geometry_warnings, run_warnings

_LARGE = 2**21
"""N·K²."""


class System:
    """Building one writes nothing, and finds every fault that a scenario can have."""

    def __init__(self, scenario: Scenario, progress: bool = False) -> None:
        self.settings = settings = scenario.settings
        if settings.sensors.count * settings.radar.code_length**2 >= _LARGE:
            gc.collect()  # an earlier network's cycles may hold gigabytes of covariances
        self.draws = draws = Draws(settings.seed)
        with blamed_on(scenario.source):
            fading = make_fading(scenario, draws)
            self.setup = setup = assemble(scenario, fading.statistics if fading else None)
            self.script = make_script(scenario, setup)
            clutter = make_clutter(scenario, draws)
            check_magnitudes(settings, setup, self.script, bool(fading and fading.ages))
            self.policy = make_policy(scenario)
            self.solver = make_solver(scenario, progress)
        channel = None
        if fading and not isinstance(setup.backhaul, OrthogonalBackhaul):
            noise_vars = setup.backhaul.noise, setup.control.pilot_noise_var
            channel = MultipleAccessChannel(fading, *noise_vars)
        timeline = Timeline(self.script, setup.timing)
        self.prior = timeline.conditions(-1).told()
        """What the nodes know before the run. An event at time 0 is news, like any other."""
        timeline.advance(0)
        projected = settings.radar.fidelity == "projected"
        scenery = Scenery(setup.power, setup.noise, setup.adjacent_clutter)
        sky = None
        if setup.search and setup.window:
            cells = setup.search, setup.window, setup.pfa
            sky = Sky(draws, setup.timing, self.script.targets, *cells)
        truth = clutter, setup.dwell, Swerling(settings.target.swerling), sky
        self.air = Air(draws, scenery, timeline.conditions(0), channel, projected, *truth)
        self.known = self.air.conditions.told()
        """The statistics at time 0, with its events."""
        self.file_caveats = list(file_warnings(scenario, setup, self.known))
        self.radar = bistatic_radar(scenario) if settings.geometry else None
        self.geometry_caveats = list(site_warnings(settings, self.radar, self.script))
        self.geometry_caveats += geometry_warnings(settings, setup, self.script.flight)
        self.geometry_caveats += dwell_warnings(settings, self.script.doppler_hz)
        self.geometry_caveats += search_warnings(settings, setup, self.known, self.script.targets)
        self.caveats = [*self.file_caveats, *run_warnings(scenario, fading), *self.geometry_caveats]
        self.warnings = [each.text for each in self.caveats]
        """What makes the scenario's figures doubtful. The log keeps them as events."""
        for text in self.warnings:
            warnings.warn(text, ScenarioWarning, stacklevel=3)
        self.detector = make_detector(setup, settings.detector.fusion)
        self._versions = itertools.count(1)
        self.baseline = baseline_setting(setup, self.prior)
        self.listening = listening_of(settings, setup)
        self.layout = layout_of(settings, setup, ages=bool(fading and fading.ages))

    @cached_property
    def baseline(self) -> Setting:
        """Made again, when it is asked for, in a copy that has dropped it."""
        return baseline_setting(self.setup, self.prior)

    @property
    def fixed_setting(self) -> Setting:
        """The baseline as `fixed` holds it at time 0, after any event that it has to answer."""
        return baseline_within_limits(self.setup, self.baseline, self.known)

    @property
    def flight(self) -> Flight | None:
        return self.script.flight

    @property
    def true_scene(self) -> Scene:
        """Of the one pulse that a coherent dwell amounts to."""
        air, now = self.air, self.air.conditions
        return air.dwell.combined(air.scenery.scene(now), now.doppler_hz, air.swerling)

    def supposing(
        self, target_var: Floats, doppler_hz: Floats | None = None, expected: Floats | None = None
    ) -> "System":
        """A copy to design with, and not to run, whose target has these variances (N,).

        Its nodes are told them, or else those `expected`, and any new Doppler shifts. Only the
        `fixed` policy has its baseline made anew.
        """
        other, version = copy.copy(self), next(self._versions)
        other.air = copy.copy(self.air)
        shifts = {"doppler_hz": self.known.doppler_hz if doppler_hz is None else doppler_hz}
        other.air.conditions = replace(
            self.air.conditions,
            version=version,
            target_var=target_var,
            expected_target_var=expected,
            **shifts,
        )
        other.known = told = other.air.conditions.told()
        other.prior = replace(
            self.prior, version=-1 - version, target_var=told.target_var, **shifts
        )
        if self.settings.design.policy == "fixed":
            vars(other).pop("baseline", None)
        return other
