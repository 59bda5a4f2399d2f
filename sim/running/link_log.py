"""The links' counters into /links."""

import numpy as np

from ...model.arrays import Integers
from ...model.timing import NEVER_NS
from ...nodes.reports import Carried
from ..log.layout import Layout
from ..log.rows import Rows


class LinkLog:
    """A reading counts all that has happened up to and at its time."""

    saved = ("totals",)

    def __init__(self, rows: Rows, layout: Layout) -> None:
        self._rows = rows
        self._counters = [name for name in layout.tables.get("links", ()) if name != "time_ns"]
        self._carried: list[Carried] = []
        self._times_ns: list[int] = []
        self.totals = np.zeros((len(self._counters), len(layout.axes.get("link", ()))), np.int64)

    def read_at(self, times_ns: Integers) -> None:
        self._times_ns += times_ns.tolist()

    def add(self, carried: Carried) -> None:
        self._carried.append(carried)

    def settle(self, run_end_ns: int | None) -> None:
        """At a block's end. The last block adds a reading of the totals, at `run_end_ns`."""
        if not self._carried:
            return
        times_ns = np.array([*self._times_ns, NEVER_NS])
        counts = self.totals[:, None].repeat(len(times_ns), axis=1)
        for each in self._carried:
            if each.sent_ns:
                sent = np.searchsorted(each.sent_ns, times_ns, "right")
                counts[0, :, each.link] += np.cumsum([0, *each.busy_ns])[sent]
                counts[1, :, each.link] += sent
            # Only a search's log has the last counter.
            for count, drops_ns in zip(counts[2:], (each.dropped_ns, each.late_ns), strict=False):
                if drops_ns:
                    count[:, each.link] += np.sort(drops_ns).searchsorted(times_ns, "right")
        self.totals, self._carried, self._times_ns = counts[:, -1].copy(), [], []
        if run_end_ns is None:
            times_ns, counts = times_ns[:-1], counts[:, :-1]
        else:
            times_ns[-1] = run_end_ns
        self._rows.add_columns(
            "links", {"time_ns": times_ns, **dict(zip(self._counters, counts, strict=True))}
        )
