"""Keeps a pass over a log, so that several figures of a report can share it."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from ...model.arrays import Integers
from ...model.memo import Memo
from ...sim.log.source import LogSource

Sums = TypeVar("Sums")


def remembered(
    summing: Callable[[LogSource, Integers], Sums],
) -> Callable[[LogSource, Integers], Sums]:
    """An open log's rows never change, so its last sums hold for the same edges. Only read them."""
    last: WeakKeyDictionary[LogSource, Memo[Sums]] = WeakKeyDictionary()

    @wraps(summing)
    def sums(log: LogSource, edges_ns: Integers) -> Sums:
        return last.setdefault(log, Memo(1)).get(edges_ns.tobytes(), summing, log, edges_ns)

    return sums
