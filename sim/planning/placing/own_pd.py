"""Each candidate's Pd by itself, as if its backhaul were perfect."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from ....model.arrays import Floats
from ....model.search.accuracy import LEAST_SENSORS
from ...building.script import bistatic_radar
from ...building.system import System
from ..assumptions import quiet_system
from ..maps.coverage import plane_of
from ..maps.pd_of_dwells import DwellsOnLinks
from ..maps.pd_on_links import CuedOnLinks
from ..maps.target_plane import TargetPlane
from ..pd_scale import level_of, pd_of
from ..search import Survey
from .candidates import Candidates

_ECHOES = 96
_ECHO_SPAN = 1e-14
"""Echoes so far below the strongest all count alike."""
_SHIFTS = 40


def own_pd(candidates: Candidates, places_m: Floats, height_m: float | None) -> Floats:
    """(C, P), for places (P, 2). `height_m` is by default the target's."""
    if "search" in candidates.tables:
        return _in_a_search(candidates, places_m, height_m)
    alike: dict[tuple[object, ...], list[int]] = {}
    for number in range(candidates.count):
        alike.setdefault(candidates.receiver_of(number), []).append(number)
    found, echoes = np.zeros((candidates.count, len(places_m))), ()
    for group in alike.values():
        system = quiet_system(scenario := candidates.without_backhaul(group[:1]))
        if not echoes:
            plane = plane_of(system, scenario.source, height_m)[0]
            assert system.flight
            flight = replace(system.flight, radar=bistatic_radar(candidates.all))
            dwell = system.setup.dwell if plane.has_doppler else None
            echoes = TargetPlane(flight, plane.height_m, dwell).echoes(places_m)
        found[group] = _interpolated(system, *(each[:, group] for each in echoes)).T
    return found


def _in_a_search(candidates: Candidates, places_m: Floats, height_m: float | None) -> Floats:
    """A few at a time, since a search of them all might pass its limit on false plots."""
    found = []
    for start in range(0, candidates.count, LEAST_SENSORS):
        scenario = candidates.without_backhaul(
            range(candidates.count)[start : start + LEAST_SENSORS]
        )
        system = quiet_system(scenario)
        height_m = plane_of(system, scenario.source, height_m)[0].height_m
        found.append(Survey(system).pd(np.insert(places_m, 2, height_m, axis=1)))
    return np.hstack(found).T


def _interpolated(system: System, target_var: Floats, doppler_hz: Floats | None = None) -> Floats:
    """The Pd of the system's one sensor, elementwise, from a table over the echo and its shift."""
    if not (heard := target_var[target_var > 0]).size:
        return np.zeros_like(target_var)
    dwell, high = system.setup.dwell, heard.max()
    low = np.clip(heard.min(), high * _ECHO_SPAN, high / 2)
    lines = [np.linspace(np.log(low), np.log(high), _ECHOES)]
    wanted = [np.log(np.maximum(target_var, low))]
    if doppler_hz is not None:
        # Pd repeats with the PRF, is the same for either sign, and changes fastest near 0.
        turns = np.geomspace(0.05 / dwell.pulses, 0.5, _SHIFTS - 1)
        lines.append(np.append(0, turns) * dwell.prf_hz)
        wanted.append(abs((doppler_hz / dwell.prf_hz + 0.5) % 1 - 0.5) * dwell.prf_hz)
    levels, *shifts = (each.reshape(-1, 1) for each in np.meshgrid(*lines, indexing="ij"))
    is_plain = dwell.pulses == 1 and system.air.is_exponential
    surface = CuedOnLinks(system) if is_plain else DwellsOnLinks(system, None)
    surface.solve_at(np.median(heard, keepdims=True))
    table = level_of(surface.pd(np.exp(levels), *shifts)).reshape([len(line) for line in lines])
    within = [each.clip(line[0], line[-1]) for each, line in zip(wanted, lines, strict=True)]
    return pd_of(RegularGridInterpolator(lines, table)(np.stack(within, -1))) * (target_var > 0)
