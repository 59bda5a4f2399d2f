"""The points of a sweep's folder, each with its replications pooled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...model.arrays import Integers
from ...model.errors import InputError
from ...model.text.warnings import Caveat
from ...model.text.wording import worded
from ...sim.log.source import LogSource
from ...sim.sweep.folder import SweepFolder
from ...sim.sweep.grid import point_text
from ..metrics.batches import batch_edges_ns
from ..metrics.sampling import Sampling
from ..metrics.search_summary import SearchSummary, search_summary
from ..metrics.summary import summary_and_caveats
from ..metrics.summary_result import Summary
from ..metrics.tally import Tally, pooled, tally
from ..reading.spans import is_search

_MOST_FAILURES = 10


@dataclass(frozen=True)
class Failure:
    """A run that has no finished log."""

    point: dict[str, Any]
    replication: int
    error: str

    def __str__(self) -> str:
        where = ", ".join(filter(None, [point_text(self.point), f"replication {self.replication}"]))
        return f"{where}: {self.error}"


@dataclass(frozen=True, eq=False)
class Pool:
    """Finished replications of one scenario, cut into batches that are nearly independent."""

    logs: Sequence[LogSource]
    shared_edges_ns: Integers | None = None
    """In place of its own, to pair it with another pool."""

    @cached_property
    def edges_ns(self) -> Integers:
        """Within each log. The more replications, the fewer cuts, down to none from twenty on."""
        if self.shared_edges_ns is not None:
            return self.shared_edges_ns
        return min((batch_edges_ns(log, len(self.logs)) for log in self.logs), key=len)

    @cached_property
    def sampling(self) -> Sampling:
        return Sampling(self.logs, self.edges_ns)

    @cached_property
    def counts(self) -> Tally:
        return pooled([tally(log, self.edges_ns) for log in self.logs])

    @property
    def summary(self) -> Summary | Any:
        return self._summarized[0]

    @property
    def caveats(self) -> list[Caveat]:
        return self._summarized[1]

    @cached_property
    def _summarized(self) -> tuple[Summary | SearchSummary, list[Caveat]]:
        if is_search(self.logs[0]):
            return search_summary(self.logs)
        return summary_and_caveats(self.logs, self.counts)


@dataclass(frozen=True, eq=False)
class Point:
    values: dict[str, Any]
    logs: dict[int, LogSource]
    """The finished ones, by replication."""
    failures: list[Failure]

    @property
    def versions(self) -> set[str]:
        return {log.header.versions["cloudradar-sim"] for log in self.logs.values()}


def read_points(folder: SweepFolder) -> Iterator[Point]:
    for values in folder.grid.points():
        point = Point(values, {}, [])
        for replication, name in enumerate(folder.grid.log_names(values), 1):
            found = folder.errors.get(name) or _finished(folder, name)
            if isinstance(found, str):
                point.failures.append(Failure(values, replication, worded(found)))
            else:
                point.logs[replication] = found
        yield point


def mixed_versions(made_by: set[str]) -> Iterator[Caveat]:
    """No run is added to another version's study, but 0.2.0 did add them."""
    if len(made_by) > 1:
        yield Caveat(
            "mixed_versions",
            "",
            f"the runs were made by cloudradar {' and '.join(sorted(made_by))}, whose results "
            "differ, so they can't be pooled or compared. Make the study again in another folder",
        )


def _finished(folder: SweepFolder, name: str) -> LogSource | str:
    unfinished = "not finished: it is still running, or the sweep was cut off"
    if not folder.log(name).exists():
        return unfinished
    try:
        log = LogSource(folder.log(name))
    except InputError as error:
        return str(error)
    return log if log.complete else unfinished


def failure_text(failures: list[Failure]) -> str:
    lines = [f"failed: {failure}" for failure in failures[:_MOST_FAILURES]]
    more = len(failures) - _MOST_FAILURES
    return "\n".join(lines + [f"… and {more:,} more"] * (more > 0))
