"""The ended trains of a search into /scans and /plots, and the targets' events."""

import numpy as np

from ...model.arrays import Floats, Integers
from ...model.search.plots import Fate
from ...model.search.window import SearchWindow
from ...model.timing import Timing
from ...nodes.reports import Plotted, Status
from ...world.sky import Sky, TruePlots
from ..log.rows import Row, Rows, join_rows
from .burst_log import OpenTrain
from .event_log import EventLog


class ScanLog:
    """Takes the trains in order. A dwell's plots are logged together with it."""

    saved = ("next_slot",)

    def __init__(self, rows: Rows, events: EventLog, timing: Timing, window: SearchWindow) -> None:
        self._rows = rows
        self._events = events
        self._timing = timing
        self._window = window
        self.next_slot = 0

    def add(self, train: OpenTrain) -> None:
        sky: Sky = train.sent.field.air.sky
        dwells, size = train.sent.field.bursts.first, self._timing.dwell_pulses
        is_whole, count = train.sent.status == Status.DECIDED, train.sensor_designs.shape[1]
        places_m = sky.places_m(np.append(dwells[0] - 1, dwells))
        self._note_visits(dwells, places_m)
        scans: Row = {
            "time_ns": sky.middles_ns(dwells),
            "closed_ns": self._timing.slot_start_ns((dwells + 1) * size),
            "complete": is_whole,
            "heard": np.zeros((len(dwells), count), bool),
            "empty_cells": np.zeros((len(dwells), count), int),
            "target_m": places_m[1:],
            "pd_predicted": np.where(np.isnan(places_m[1:, :, :1]), np.nan, np.zeros(count)),
        }
        if train.decided:
            scans["closed_ns"][is_whole] = train.decided.times_ns
            scans["heard"][is_whole] = train.decided.heard
        lit = np.flatnonzero(is_whole)
        pieces = [self._plots(train.signals[n], lit, scans) for n in sorted(train.signals)]
        self._rows.add_columns("scans", scans)
        if pieces:
            plots = join_rows(pieces)
            order = plots["scan"].argsort(kind="stable")
            plots["scan"] += dwells[0]
            self._rows.add_columns("plots", {name: each[order] for name, each in plots.items()})
        self.next_slot += len(dwells) * size

    def _plots(self, report: Plotted, lit: Integers, scans: Row) -> Row:
        """One sensor's, with `scan` counted in the train. It fills in that sensor's `scans`."""
        plots, sensor = report.plots, report.sensor
        assert isinstance(plots, TruePlots)
        scans["pd_predicted"][lit, :, sensor] += plots.pd
        scans["empty_cells"][lit, sensor] = self._window.cells - np.count_nonzero(plots.pd, axis=1)
        row, (measured, snr_db) = lit[plots.row], self._window.decode(report.words)
        is_lost = (report.fate == Fate.ARRIVED) & ~scans["heard"][row, sensor]
        return {
            "time_ns": scans["time_ns"][row],
            "scan": row,
            "sensor": np.full(len(row), sensor + 1),
            "range_m": measured[:, 0],
            "doppler_hz": measured[:, 1],
            "snr_db": snr_db,
            "target": plots.target,
            "fate": np.where(is_lost, Fate.LOST, report.fate),
        }

    def _note_visits(self, dwells: Integers, places_m: Floats) -> None:
        """`places_m` begins with the dwell before the first."""
        is_there = ~np.isnan(places_m[..., 0])
        is_there[0] &= dwells[0] > 0
        for row, target in np.argwhere(is_there[1:] != is_there[:-1]).tolist():
            time_ns = self._timing.slot_start_ns(int(dwells[row]) * self._timing.dwell_pulses)
            kind = "target_appeared" if is_there[row + 1, target] else "target_left"
            self._events.add("target", time_ns, kind, f"target {target + 1}")
