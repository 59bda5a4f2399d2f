"""The transmitter of a radar with dwells, whose bursts and trains hold whole dwells."""

from itertools import pairwise

import numpy as np

from ..model.arrays import Integers
from ..model.bursts import Bursts
from .reports import DwellsSent, Status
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
            self._radiate(edges, dwells, status, present, target_edges, sent)
        else:
            pieces = Bursts(cuts[:-1], np.diff(cuts))
            self._radiate(cuts, pieces, status, present.repeat(size), target_edges, sent)
