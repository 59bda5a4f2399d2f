"""What a node holds over time: rows of values, each in force from its time until the next."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, Integers
from .timing import Timing


@dataclass(slots=True, eq=False)
class Schedule:
    """Rows may lie ahead of the clock. A node asks for a time, and gets none that is later."""

    memory_ns: int
    """A row is forgotten once it was replaced this long ago."""
    times_ns: Integers
    columns: dict[str, Array]

    @classmethod
    def of(cls, timing: Timing, **first: Any) -> "Schedule":
        """It remembers as far back as a radio may ask."""
        columns = {name: np.array([value]) for name, value in first.items()}
        return cls(timing.memory_ns, np.array([-1]), columns)

    def extend(self, now_ns: int, times_ns: Integers, **columns: Array) -> None:
        """Add rows, none of which is earlier than the last."""
        kept = max(int(self.times_ns.searchsorted(now_ns - self.memory_ns, "right")) - 1, 0)
        self.times_ns = np.concatenate([self.times_ns[kept:], times_ns])
        self.columns = {
            name: np.concatenate([old[kept:], columns[name]]) for name, old in self.columns.items()
        }

    def rows_at(self, times_ns: Any) -> Any:
        """Asked about the forgotten past, it gives its oldest row."""
        return self.times_ns[1:].searchsorted(times_ns, "right")

    def at(self, times_ns: Any, name: str) -> Any:
        """One column's values at a time, or at each of some times."""
        return self.columns[name][self.rows_at(times_ns)]
