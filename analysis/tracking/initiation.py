"""Starts tracks from three sensors' plots of one dwell."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations

import numpy as np

from ...model.arrays import Flags, Floats, Integers
from .kalman import Estimates, Plots, Stations

MOST_PLOTS = 24
"""The strongest that are tried: up to 2,024 triples."""
MOST_CHI_SQUARED = 9.21
CLIMB_MPS = 2.0
_STEPS = 5
_ANYWHERE_M = 1e6
_DAMPING = 1 + 1e-12 * np.eye(6)
"""It and the prior on x and y decide nothing, but keep a hopeless fit's equations solvable."""
_SINGULAR = 1e-9


def new_tracks(
    stations: Stations, plots: Plots, is_free: Flags, height_m: float, max_speed_mps: float
) -> Iterator[Estimates]:
    """A track from each triple of free plots that fits, the best first. It marks what it takes."""
    strongest = np.flatnonzero(is_free)[:MOST_PLOTS]
    triples = strongest[_triples(len(strongest))]
    first, second, third = plots.sensor[triples].T
    triples = triples[(first != second) & (second != third) & (first != third)]
    if not len(triples):
        return
    triples, places_m = _crossings(stations, plots, triples, height_m)
    states, information, misfit = _fit(stations, plots, triples, places_m, height_m, max_speed_mps)
    is_slow = np.linalg.norm(states[:, 3:], axis=1) <= max_speed_mps
    good = np.flatnonzero((misfit < MOST_CHI_SQUARED) & is_slow)
    for fit in good[np.argsort(misfit[good], kind="stable")]:
        if is_free[triples[fit]].all():
            is_free[triples[fit]] = False
            track = Estimates(states[[fit]], np.linalg.inv(information[[fit]]))  # pyright: ignore
            # At once, or the other sensors' plots of this target would start its twin.
            track.update(stations, plots, is_free, skip=tuple(plots.sensor[triples[fit]]))
            yield track


@cache
def _triples(count: int) -> Integers:
    return np.array(list(combinations(range(count), 3)), np.int64).reshape(-1, 3)


def _crossings(
    stations: Stations, plots: Plots, triples: Integers, height_m: float
) -> tuple[Integers, Floats]:
    """The triples (T, 3) whose ranges fix a point at this height, and its x and y (T, 2).

    From the transmitter, a sensor at b with a path of length d has b·p − d·|p| = (|b|² − d²)/2.
    That is linear in x, y and |p|.
    """
    sensors = plots.sensor[triples]
    offsets = stations.sensors_m[sensors] - stations.transmitter_m
    baselines = stations.baselines_m[sensors]
    paths = plots.measured[triples, 0] + baselines
    known = (baselines**2 - paths**2) / 2 - offsets[..., 2] * (height_m - stations.transmitter_m[2])
    matrices = np.concatenate([offsets[..., :2], -paths[..., None]], axis=-1)
    has_one = abs(np.linalg.det(matrices)) > _SINGULAR * paths.prod(axis=1)
    solved = np.linalg.solve(matrices[has_one], known[has_one, :, None])
    return triples[has_one], solved[:, :2, 0] + stations.transmitter_m[:2]


def _fit(
    stations: Stations,
    plots: Plots,
    triples: Integers,
    places_m: Floats,
    height_m: float,
    max_speed_mps: float,
) -> tuple[Floats, Floats, Floats]:
    """By Gauss-Newton steps: the states (T, 6), their inverse covariances, and χ² (T,)."""
    prior = np.zeros((len(triples), 6))
    prior[:, :2], prior[:, 2] = places_m, height_m
    spread = [_ANYWHERE_M, _ANYWHERE_M, height_m / 2, max_speed_mps, max_speed_mps, CLIMB_MPS]
    precision = 1 / np.square(spread)
    sensors, measured = plots.sensor[triples], plots.measured[triples]
    weights = 1 / plots.variance[triples].reshape(-1, 6)

    def around(states: Floats) -> tuple[Floats, Floats, Floats]:
        expected, jacobian = stations.linearized(states[:, None], sensors)
        errors, jacobian = (measured - expected).reshape(-1, 6), jacobian.reshape(-1, 6, 6)
        weighted, pull = jacobian.mT * weights[:, None], precision * (prior - states)
        misfit = (weights * errors**2 + pull * (prior - states)).sum(axis=1)
        slope = weighted @ errors[..., None] + pull[..., None]
        return _DAMPING * (weighted @ jacobian + np.diag(precision)), slope, misfit

    states = prior
    for _ in range(_STEPS):
        information, slope, _ = around(states)
        states = states + np.linalg.solve(information, slope)[..., 0]
    information, _, misfit = around(states)
    return states, information, misfit
