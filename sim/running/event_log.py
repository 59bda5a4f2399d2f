"""Events into /events, in order of time."""

from bisect import bisect_left
from operator import itemgetter

from ..log.rows import Rows


class EventLog:
    """The nodes report a block's events one node after another, so they wait here to be sorted."""

    saved = ("waiting",)

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self.waiting: list[tuple[int, str, str, str, float]] = []

    def add(
        self, source: str, time_ns: int, kind: str, detail: str = "", value: float = 0.0
    ) -> None:
        """Events of one instant go by the name of their `source`, and then as they came."""
        self.waiting.append((time_ns, source, kind, detail, value))

    def settle(self, end_ns: int) -> None:
        """No event before this time is still to come."""
        self.waiting.sort(key=itemgetter(0, 1))
        count = bisect_left(self.waiting, end_ns, key=itemgetter(0))
        for time_ns, _, kind, detail, value in self.waiting[:count]:
            row = {"time_ns": time_ns, "kind": kind, "detail": detail, "value": value}
            self._rows.add("events", row)
        del self.waiting[:count]
