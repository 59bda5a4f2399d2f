"""A search's log as the tracker reads it: the layout, and each dwell's plots."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError
from ...model.geometry.bistatic import LIGHT_M_PER_S
from ...model.search.plots import Fate
from ...sim.log.source import LogSource
from ...sim.planning.search import survey_of
from ...sim.scenario.logged import logged_scenario
from ..reading.scans import plots_of
from ..reading.spans import covered_ns, is_search
from .kalman import Plots, Stations
from .tracker import why_untrackable


class Untrackable(InputError):
    """No tracker could place a target from this log."""


class Dwell(NamedTuple):
    scan: int
    time_ns: int
    closed_ns: int
    plots: Plots
    targets_m: Floats
    """(T, 2), NaN while a target is absent."""


class LoggedSearch:
    def __init__(self, log: LogSource) -> None:
        if not is_search(log):
            raise Untrackable(
                f"{log.path} has no plots to track, since its network was told where to look: "
                "run a scenario with [search], such as airfield_search"
            )
        self.log, self._survey = log, survey_of(logged_scenario(log))
        radar, search = self._survey.radar, self._survey.settings.search
        assert search
        self.stations = Stations(radar.transmitter_m, radar.sensors_m)
        if why := why_untrackable(self.stations):
            raise Untrackable(f"can't track: {why}")
        self.max_speed_mps = search.max_speed_mps
        self._wavelength_m = LIGHT_M_PER_S / radar.carrier_hz
        self.dwell_s = 1 / self._survey.window.doppler_cell_hz
        self.covered_s = covered_ns(log) / 1e9
        self.paths = [flight.waypoints for flight in self._survey.flights]
        """Each target's rows of time, x, y and z. They score the tracks, and never steer them."""
        self.appears_s = [max(float(path[0, 0]), 0.0) for path in self.paths]

    def dwells(self, scans: range) -> Iterator[Dwell]:
        names = ["time_ns", "closed_ns", *["target_m"] * bool(self.paths)]
        rows = self.log.read("scans", names, scans.start, scans.stop)
        times_ns = rows["time_ns"].tolist(), rows["closed_ns"].tolist()
        targets_m = rows.get("target_m", np.zeros((len(scans), 0, 3)))[..., :2]
        return map(Dwell, scans, *times_ns, self._arrived(scans), targets_m)

    def _arrived(self, scans: range) -> Iterator[Plots]:
        """The tracker is not told which target made a plot."""
        own = plots_of(self.log, scans)
        names = ["scan", "sensor", "range_m", "doppler_hz", "snr_db"]
        rows = self.log.read("plots", [*names, "fate"], own.start, own.stop)
        order = np.lexsort((-rows["snr_db"].astype(float), rows["scan"]))
        order = order[rows["fate"][order] == Fate.ARRIVED]
        scan, sensor, range_m, doppler_hz, snr_db = (rows[name][order] for name in names)
        to_rate = np.array([1, -self._wavelength_m])
        measured = np.column_stack([range_m, doppler_hz]) * to_rate
        variance = self._survey.window.plot_variance(10 ** (snr_db.astype(float) / 10)) * to_rate**2
        edges = scan.searchsorted(np.arange(scans.start, scans.stop + 1))
        for part in map(slice, edges[:-1], edges[1:]):
            yield Plots(sensor[part].astype(np.int64) - 1, measured[part], variance[part])

    def bound_m(self, x_m: Floats, y_m: Floats, height_m: float) -> Floats:
        """The accuracy bound on a grid, (Y, X)."""
        rows = (np.column_stack(np.broadcast_arrays(x_m, y, height_m)) for y in y_m)
        return np.array(list(map(self._survey.bound_m, rows)))
