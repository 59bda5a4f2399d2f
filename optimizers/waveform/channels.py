"""The waveform for each of many channels, from searches that like channels share."""

import math

import numpy as np

from ...model.arrays import Complexes, Floats
from ...model.echoes.covariance import Covariance, as_waveform, quietest_near
from ...model.memo import Memo
from ..problems import AmplifyProblem
from . import alphabets
from .objective import Objective
from .search import Search

_FINE = 3
"""Grid points in a doubling of a sensor's strength. Each has its own close search."""
_WIDE = 9
"""Of those, every ninth has a wide one."""

Point = tuple[tuple[tuple[Covariance, int], ...], int | None]
"""The grid levels of each covariance that is heard, and of the adjacent clutter."""


class ChannelWaveforms:
    """The best waveform moves slowly with the channel, so searches are made on a grid and kept.

    What is kept for a grid point depends on that point alone, never on the order of the calls.
    """

    def __init__(self, problem: AmplifyProblem) -> None:
        self._problem = problem
        self._search = Search(problem.limits, problem.baseline)
        self._wide: Memo[Complexes] = Memo(256)
        self._fine: Memo[Complexes] = Memo(2048)
        self._floors: Memo[Floats] = Memo(257)

    def suits(self, problem: AmplifyProblem) -> bool:
        """Whether what is kept holds for `problem` too. Its sensors and gains may differ."""
        own = self._problem
        return (
            own.backhaul_noise is problem.backhaul_noise
            and own.baseline is problem.baseline
            and (own.limits, own.scene.power) == (problem.limits, problem.scene.power)
        )

    def best(self, problem: AmplifyProblem, strength: Floats) -> Complexes:
        """The waveform (K,) for a = |f|²·p (N,)."""
        scene, search = problem.scene, self._search
        noise, leak = problem.received_noise(strength), float(strength @ scene.adjacent_var)
        objective = Objective(noise[None] / scene.power, np.array([leak]))
        if search.is_exhaustive:
            codes = alphabets.all_codes(len(noise), problem.limits)
            ceilings = self._ceilings(problem, strength, codes)
            found = search.ranked(*alphabets.best_listed(objective, codes, 1, ceilings))
            return as_waveform(found[0], scene.power)
        if not leak and not problem.limits.is_unimodular:
            quietest = quietest_near(noise, problem.baseline)[1].astype(complex)
            if not problem.limits.fault(quietest, slack=0):
                return as_waveform(quietest, scene.power)
        point = self._point(problem, strength, leak)
        codes = self._fine.get(point, self._refined, point)
        if (previous := problem.usable_previous) is not None:
            codes = np.vstack([codes, previous])
        values = objective.values(codes)
        return as_waveform(codes[(values >= values.max() * (1 - 1e-8)).argmax()], scene.power)

    def _point(self, problem: AmplifyProblem, strength: Floats, leak: float) -> Point:
        distinct, group = problem.scene.noise_groups
        heard = zip(distinct, np.bincount(group, strength).tolist(), strict=True)
        levels = tuple((noise, self._level(size * noise.trace)) for noise, size in heard if size)
        return levels, self._level(leak * self._leak_trace) if leak else None

    def _level(self, trace: float) -> int:
        """The grid is relative to the backhaul's noise, so it is the same in any unit of power."""
        return round(_FINE * math.log2(max(trace / self._problem.backhaul_noise.trace, 1e-30)))

    @property
    def _leak_trace(self) -> float:
        return self._problem.scene.power * len(self._problem.baseline)

    def _objective(self, point: Point) -> Objective:
        backhaul, (levels, leak) = self._problem.backhaul_noise, point
        noise = backhaul.matrix
        for each, level in levels:
            noise = noise + each.matrix * (2 ** (level / _FINE) * backhaul.trace / each.trace)
        size = 0.0 if leak is None else 2 ** (leak / _FINE) * backhaul.trace / self._leak_trace
        return Objective(noise[None] / self._problem.scene.power, np.array([size]))

    def _refined(self, point: Point) -> Complexes:
        levels, leak = point
        wide = (
            tuple((noise, _WIDE * round(level / _WIDE)) for noise, level in levels),
            None if leak is None else _WIDE * round(leak / _WIDE),
        )
        starts = self._wide.get(wide, lambda: self._search.explore(self._objective(wide), []))
        return self._search.refine(self._objective(point), starts)[:3]

    def _ceilings(self, problem: AmplifyProblem, strength: Floats, codes: Complexes) -> Floats:
        """Bounds on y, (C,): 1/y is at least the sum of what each source of noise gives alone."""
        scene = problem.scene
        floors = self._floor(problem.backhaul_noise, 0.0, codes)
        for sensor in np.flatnonzero(strength).tolist():
            own = self._floor(scene.noise[sensor], float(scene.adjacent_var[sensor]), codes)
            floors = floors + strength[sensor] * own
        return (1 + 1e-9) / floors

    def _floor(self, noise: Covariance, leak: float, codes: Complexes) -> Floats:
        def compute() -> Floats:
            matrix = noise.matrix[None] / self._problem.scene.power
            return 1 / Objective(matrix, np.array([leak])).values(codes)

        return self._floors.get((noise, leak), compute)
