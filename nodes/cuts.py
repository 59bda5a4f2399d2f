"""Where bursts, trains and blocks must end, since something may change there.

A burst ends at the next multiple of radar.pulses_per_burst, and at an interval, the pilots, the
warm-up, a design, a notice or a change of the world. Those times are learned from the messages.

A train is a run of bursts with one noise covariance, and on links with nothing else changing.

A block ends early where the runner looks at the wall clock, and at each of a listening network's
timers, since those act on the pulses before them. Steps of a ramp or a moving target end no block.
"""

import heapq

import numpy as np

from ..model.arrays import Flags, Integers
from ..model.timing import NEVER_NS, Timing
from .messages import Changes, Message, Notices, Packets, PilotTimes, Updates


class Cuts:
    """It learns of every change from the messages that the post carries.

    That decides only how many pulses travel together, and reaches no filter or design.
    """

    saved = ("burst_ends", "train_ends", "block_ends_ns")

    def __init__(self, timing: Timing, warmup_ns: int, has_links: bool) -> None:
        self._timing = timing
        self.has_links = has_links
        """On links every change ends a train. On a shared channel only a new noise does."""
        self.burst_ends: list[Integers] = [
            np.array([timing.slots_before(warmup_ns), timing.pulses])
        ]
        self.train_ends: list[Integers] = [np.array([timing.pulses])]
        self.block_ends_ns = [NEVER_NS]
        """A heap."""

    def note(self, message: Message, due_ns: int) -> None:
        """The world acts from the next slot, and radios from the next frame."""
        timing = self._timing
        if isinstance(message, Packets):
            return
        if message.ends_block:
            self.end_block(due_ns)
            self.burst_ends.append(np.array([timing.next_frame(due_ns)]))
        elif isinstance(message, PilotTimes):
            self.burst_ends += map(timing.next_frame, (message.times_ns, message.until_ns))
        elif isinstance(message, Changes):
            self._change(timing.slots_before(message.times_ns), message.is_new_noise)
        elif isinstance(message, Notices):
            self._change(timing.next_frame(message.times_ns), message.is_new_noise)
        elif isinstance(message, Updates):
            self._change(timing.next_frame(message.times_ns), np.zeros(len(message.numbers), bool))

    def end_block(self, time_ns: int) -> None:
        heapq.heappush(self.block_ends_ns, time_ns)

    def block_end_ns(self, now_ns: int) -> int:
        """The latest end of the block that starts now."""
        while self.block_ends_ns[0] <= now_ns:
            heapq.heappop(self.block_ends_ns)
        return self.block_ends_ns[0]

    def edges(self, first: int, last: int) -> tuple[Integers, Flags]:
        """The slots from `first` to `last` at which a burst starts, and whether a train does."""
        most = self._timing.pulses_per_burst
        bursts, trains = _from(self.burst_ends, first), _from(self.train_ends, first)
        grid = np.arange(first - first % most + most, last + 1, most)
        edges = np.concatenate([[-1, first], grid, bursts[bursts <= last]])
        edges.sort(kind="stable")
        edges = edges[1:][edges[1:] > edges[:-1]]
        starts_train = np.zeros(len(edges), bool)
        starts_train[edges.searchsorted(trains[trains <= last])] = True
        return edges, starts_train

    def _change(self, slots: Integers, is_new_noise: Flags) -> None:
        self.burst_ends.append(slots)
        self.train_ends.append(slots if self.has_links else slots[is_new_noise])


def _from(parts: list[Integers], first: int) -> Integers:
    """The slots of `parts` from `first` on. It keeps only those."""
    slots = np.concatenate(parts)
    parts[:] = [slots[slots >= first]]
    return parts[0]
