"""The transmitter of a radar with dwells, whose bursts and trains hold whole dwells."""

from itertools import pairwise

import numpy as np

from ..model.arrays import Flags, Integers
from ..model.bursts import Bursts
from ..model.echoes.statistics import column_of
from ..world.dwell_signals import DwellWavefield
from ..world.illumination import Illumination
from ..world.signals import TrueWavefield
from .messages import Echoes, Train
from .node import CHANNEL, FUSION
from .reports import DwellsSent, Status, TrainSent
from .transmitter import Transmitter


class DwellTransmitter(Transmitter):
    """A dwell waits until all its slots are known. The slots between two cuts are a piece.

    On links a burst acts on what the radios held at its start. On a shared channel each piece has
    its own design and channel, so a dwell that is cut into is a burst of its own.
    """

    def _transmit(self, horizon: int) -> None:
        size = self._timing.dwell_pulses
        last = horizon // size * size
        cuts, starts_train = self._cuts.edges(self.next_slot, last)
        early = self._paused_cuts(cuts, last) if self._cuts.has_links else cuts
        edges = np.union1d(-(-cuts // size), early // size) * size
        trains = {self.next_slot, *(-(-cuts[starts_train] // size) * size).tolist(), int(edges[-1])}
        cuts = np.union1d(cuts, edges)
        for start, stop in pairwise(sorted(trains)):
            self._send_dwells(*(each[(start <= each) & (each <= stop)] for each in (edges, cuts)))
        self.next_slot = int(edges[-1])

    def _paused_cuts(self, cuts: Integers, last: int) -> Integers:
        """Where a pause may begin or has ended, so that its dwell is kept apart.

        A packet can't end for what happens after it. But a pause begins with an interval.
        """
        if not self._pauses_for_updates:
            return cuts[:0]
        timing, period_ns = self._timing, self._timing.coherence_ns
        first_ns, end_ns = map(timing.slot_start_ns, (self.next_slot, last + timing.dwell_pulses))
        intervals = np.arange(
            max(first_ns - timing.memory_ns, 0) // period_ns, end_ns // period_ns + 1
        )
        starts = timing.next_frame(intervals * period_ns)
        starts = starts[(self.next_slot <= starts) & (starts < last + timing.dwell_pulses)]
        return np.append(starts, cuts[1:][self._statuses(cuts[:-1], None) == Status.PAUSED])

    def _send_dwells(self, edges: Integers, cuts: Integers) -> None:
        """One train, whose bursts start at `edges` and whose pieces start at `cuts`, in slots."""
        size, status = self._timing.dwell_pulses, self._statuses(cuts[:-1], None)
        dwells, leading = (
            Bursts(edges[:-1] // size, np.diff(edges) // size),
            cuts.searchsorted(edges[:-1]),
        )
        pilots, paused = (
            np.add.reduceat(np.diff(cuts) * (status == use), leading) // dwells.pulses
            for use in (Status.PILOTS, Status.PAUSED)
        )
        present, target_edges = self._target.advance(*dwells.span)
        sent = DwellsSent(dwells, present, pilots, paused)
        if self._cuts.has_links:
            status = np.select([paused == size, paused > 0], [Status.PAUSED, Status.LOST])
            self._send_bursts(edges, dwells, status, present, sent, target_edges)
        else:
            pieces = Bursts(cuts[:-1], np.diff(cuts))
            self._send_bursts(cuts, pieces, status, present.repeat(size), sent, target_edges)

    def _send_bursts(
        self,
        edges: Integers,
        bursts: Bursts,
        status: Integers,
        present: Flags,
        dwells: DwellsSent,
        target_edges: tuple[tuple[int, bool], ...],
    ) -> None:
        """The `bursts` start at the slots `edges`. They count dwells on links, or else slots."""
        timing, has_links, size = self._timing, self._cuts.has_links, self._timing.dwell_pulses
        edges_ns, frames_ns = timing.slot_start_ns(edges), timing.frame_start_ns(edges[:-1])
        conditions = self.conditions.at(edges_ns[:-1], "conditions")
        design, rows = self.designs.rows_at(frames_ns), slice(1 if has_links else None)
        waveform, numbers = (
            self.designs.columns["waveform"][design[rows]],
            self.designs.columns["number"][design],
        )
        interval = frames_ns // timing.coherence_ns
        field = Illumination(self._air, bursts, interval, waveform, conditions[rows], present)
        self.report(
            TrainSent(field, edges_ns[:-1], frames_ns, numbers, status, target_edges, dwells)
        )
        if not len(live := np.flatnonzero(status == Status.DECIDED)):
            return
        field = field.take(live)
        train = Train(field.bursts, frames_ns[live], edges_ns[1:][live])
        delay_ns = column_of(field.conditions, "echo_delay_ns")
        if has_links:
            self.send(FUSION, train)
            self.send(self._sensors, Echoes(train, DwellWavefield(field), delay_ns))
        else:
            train.dwells = dwells.bursts.take(dwells.pilot_slots + dwells.paused_slots < size)
            self.send(CHANNEL + self._sensors, Echoes(train, TrueWavefield(field), delay_ns))
