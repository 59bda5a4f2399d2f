"""Which jammers are on when, from a scenario's events."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...model.arrays import Flags, Integers
from ...model.timing import NEVER_NS, to_ns

MOST_STORED = 64
"""With more jammers, a flag for each in every row would make the log grow with their square."""


class JammerSchedule:
    def __init__(self, events: Sequence[Mapping[str, Any]]) -> None:
        self.events = [event for event in events if event["kind"] == "jammer"]
        self.at_ns, self.until_ns = (
            np.array([NEVER_NS if each[key] is None else to_ns(each[key]) for each in self.events])
            for key in ("at_s", "until_s")
        )

    def on(self, time_ns: int | Integers) -> Flags:
        """(jammers,) at one time, or (rows, jammers) at several."""
        times = np.asarray(time_ns)[..., None]
        return (self.at_ns <= times) & (times < self.until_ns)

    def first_spell(self, after_ns: int) -> tuple[int, int] | None:
        """The start and end of the first unbroken jamming that lasts beyond this time."""
        spell = None
        for at_ns, until_ns in sorted(
            zip(self.at_ns.tolist(), self.until_ns.tolist(), strict=True)
        ):
            if spell and at_ns <= spell[1]:
                spell = spell[0], max(spell[1], until_ns)
            elif spell and spell[1] > after_ns:
                break
            else:
                spell = at_ns, until_ns
        return spell if spell and spell[1] > after_ns else None
