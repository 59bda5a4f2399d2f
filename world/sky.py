"""The targets of a search, and the plots that they and the interference make at a sensor."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv

from ..model.arrays import Complexes, Floats, Integers
from ..model.batches import runs
from ..model.bursts import Bursts
from ..model.detection.cfar import Window
from ..model.detection.exact import branch_pd
from ..model.draws import Draws, Purpose
from ..model.echoes.scene import Scene
from ..model.geometry.bistatic import position_at, velocity_at
from ..model.memo import Memo
from ..model.search.accuracy import measurements
from ..model.search.filters import FilterBank
from ..model.search.plots import Plots
from ..model.search.window import SearchWindow
from ..model.timing import NS_PER_S, Timing, to_ns
from .timeline import Flight

_NODES_A_TARGET = 2**20
"""A target's draws at a sensor are keyed by both, so that another target changes none of them."""


@dataclass(eq=False)
class TruePlots(Plots):
    """Beyond `Plots`, it is for the log."""

    target: Integers
    """Each plot's, numbered from 1; 0 if it is false."""
    pd: Floats
    """The chance of a plot that each target names, (dwells, targets)."""


class _Echoes(NamedTuple):
    """One for each target in each dwell in which it is there, in the order of the targets."""

    row: Integers
    target: Integers
    measurements: Floats
    """(E, N, 2), or at one sensor (E, 2)."""
    level: Floats
    """The target's variance (E, N), or at one sensor its λ (E,)."""


class Sky:
    """No dwell depends on another, and a target is where it is at the dwell's middle."""

    def __init__(
        self,
        draws: Draws,
        timing: Timing,
        flights: list[Flight],
        window: SearchWindow,
        references: Window,
        pfa: float,
    ) -> None:
        self._draws, self._timing, self.flights = draws, timing, flights
        self._window, self._references, self._pfa = window, references, pfa
        self._stays_ns = [[to_ns(each.waypoints[end, 0]) for end in (0, -1)] for each in flights]
        self._echoes: Memo[_Echoes] = Memo(1)

    def middles_ns(self, dwells: Integers) -> Integers:
        start_ns, size = self._timing.slot_start_ns, self._timing.dwell_pulses
        return (start_ns(dwells * size) + start_ns((dwells + 1) * size)) // 2

    def places_m(self, dwells: Integers) -> Floats:
        """(dwells, targets, 3), which is NaN where a target is absent."""
        times_ns = self.middles_ns(dwells)
        found = np.full((len(dwells), len(self.flights), 3), np.nan)
        for target, (first_ns, last_ns) in enumerate(self._stays_ns):
            if (is_there := (first_ns <= times_ns) & (times_ns < last_ns)).any():
                waypoints = self.flights[target].waypoints
                found[is_there, target] = position_at(waypoints, times_ns[is_there] / NS_PER_S)
        return found

    def plots(
        self, dwells: Bursts, filters: FilterBank, truth: Scene, sent: Complexes
    ) -> TruePlots:
        """Those of the filters' sensor, in dwells that share a scene and the code `sent`."""
        sensor, window, references = filters.sensor, self._window, self._references
        row, target, true, level = self._echoes.get(
            dwells.first.tobytes(), self._find, dwells, truth.count
        )
        seen = np.flatnonzero((window.cell_of(true[:, sensor]) >= 0) & (level[:, sensor] > 0))
        sinr = filters.sinr(truth, sent, level[seen, sensor], true[seen, sensor, 1])
        row, target, true, sinr = self._merged(
            _Echoes(row[seen], target[seen], true[seen, sensor], sinr)
        )
        pd = np.zeros((dwells.total, len(self.flights)))
        pd[row, target] = branch_pd(sinr, self._pfa, references)

        fluctuation, errors = self._draw_echoes(sensor, dwells.first[row], target)
        snr = (1 + sinr) * fluctuation
        passed = snr > references.factor(self._pfa)
        measured = true[passed] + errors[passed] * np.sqrt(window.noise_variance(snr[passed]))
        false = self._false_plots(sensor, dwells, np.bincount(row, minlength=dwells.total))

        row, snr = np.append(row[passed], false.row), np.append(snr[passed], false.snr)
        target = np.pad(target[passed] + 1, (0, len(false.row)))
        measured, order = np.vstack([measured, false.measurements]), np.lexsort((-snr, row))
        return TruePlots(row[order], measured[order], snr[order], target[order], pd)

    def _find(self, dwells: Bursts, count: int) -> _Echoes:
        places_m, times_s = self.places_m(dwells.first), self.middles_ns(dwells.first) / NS_PER_S
        target, row = np.nonzero(~np.isnan(places_m[..., 0].T))
        true, level = np.empty((len(row), count, 2)), np.empty((len(row), count))
        for number in np.unique(target).tolist():
            flight, own = self.flights[number], target == number
            place_m = places_m[row[own], number]
            velocity_mps = velocity_at(flight.waypoints, times_s[row[own]])
            true[own] = measurements(flight.radar, place_m, velocity_mps)
            level[own] = flight.radar.target_var(place_m[:, None], flight.rcs_m2)
        return _Echoes(row, target, true, level)

    def _merged(self, echoes: _Echoes) -> _Echoes:
        """Echoes in one cell become one: λ adds up, weighs the rest, and the strongest names it."""
        if not len(echoes.row):
            return echoes
        cell = self._window.cell_of(echoes.measurements)
        order = np.lexsort((-echoes.level, cell, echoes.row))
        row, target = echoes.row[order], echoes.target[order]
        true, sinr = echoes.measurements[order], echoes.level[order]
        firsts, run = runs(row, cell[order])
        total = np.bincount(run, sinr).astype(float)
        share = sinr / np.maximum(total, np.finfo(float).tiny)[run]
        mean = np.stack([np.bincount(run, share * each) for each in true.T], axis=1, dtype=float)
        return _Echoes(row[firsts], target[firsts], mean, total)

    def _draw_echoes(self, sensor: int, dwell: Integers, target: Integers) -> tuple[Floats, Floats]:
        """A cell's energy over its reference level at λ = 0, (E,), and unit errors (E, 2)."""
        fluctuation, errors = np.empty(len(dwell)), np.empty(len(dwell), complex)
        draws, cells = self._draws, self._references.cells
        for number in np.unique(target).tolist():
            own, node = target == number, sensor + number * _NODES_A_TARGET
            first = int(dwell[own][0])
            span, at = (first, int(dwell[own][-1]) - first + 1), dwell[own] - first
            energy, tail = draws.slot_exponentials(Purpose.PLOT_ENERGY, node, *span, 2)[:, at]
            level = gammainccinv(cells, np.exp(-tail)) / cells
            fluctuation[own] = energy / np.maximum(level, 1e-20)
            errors[own] = draws.slot_normals(Purpose.PLOT_ERROR, node, *span, 1)[0, at]
        return fluctuation, errors.view(float).reshape(-1, 2) * 2**0.5

    def _false_plots(self, sensor: int, dwells: Bursts, occupied: Integers) -> Plots:
        window, drawn = self._window, []
        means = self._pfa * (window.cells - occupied)
        for dwell, mean in zip(dwells.first.tolist(), means.tolist(), strict=True):
            generator = self._draws.at(Purpose.FALSE_PLOT, sensor, dwell)
            drawn.append(generator.random((generator.poisson(mean), 3)))
        uniforms, row = np.concatenate(drawn), np.arange(len(drawn)).repeat(list(map(len, drawn)))
        snr = self._references.ratio(-np.log(self._pfa * (1 - uniforms[:, 2])))
        return Plots(row, window.start + uniforms[:, :2] * window.span, snr)
