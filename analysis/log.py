"""A log opened for reading: its tables, and the way to each analysis."""

import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..model.arrays import Array
from ..sim.log.source import LogSource
from ..sim.scenario.logged import logged_scenario
from .metrics import agreement, detection, usage
from .metrics.episodes import episode_table
from .metrics.roc import Decision, redecide, roc
from .metrics.summary import Summary, summarize, summary_of
from .metrics.tally import Tally, scan_tally, tally
from .reading.spans import counted_span, is_search, span_of
from .reading.tables import Selection

if TYPE_CHECKING:
    import xarray as xr


class Log:
    """The rows that a finished, running or crashed run had when it was opened.

    `start_s` and `stop_s` choose the rows that start in that half-open range of simulated time.
    Tables include the warm-up. Analyses leave it out, and read a few megabytes at a time.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._source = source = LogSource(path)
        self.path: Path = source.path
        """The finished file's, even while the run goes on."""
        self.name: str = source.header.name
        """The scenario's."""
        self.run_id: str = source.header.run_id
        """A random name for this run, which resuming keeps."""
        self.complete: bool = source.complete
        """False for a running or crashed run."""
        self.rows: dict[str, int] = dict(source.rows)
        """The length of each table."""
        self.scenario: dict[str, Any] = logged_scenario(source)
        """Every key, with the defaults filled in. `run` takes it, edited or not, and uses the
        input arrays that the log keeps."""
        self.code: dict[str, str] = dict(source.header.code)
        """By key, the text of a policy or a solver that was given as a class or an object."""

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        rows = ", ".join(f"{count:,} {table}" for table, count in self.rows.items())
        return f"<{'Log' if self.complete else 'Unfinished log'} of {self.name}: {rows}>"

    @cached_property
    def summary(self) -> Summary | Any:
        """The metrics that `cloudradar summary` prints. Those of a search are a `SearchSummary`."""
        if is_search(self._source):
            return summarize(self)
        return summary_of(self._source, self._counts)

    @cached_property
    def _counts(self) -> Tally:
        return (scan_tally if is_search(self._source) else tally)(self._source)

    @cached_property
    def inputs(self) -> dict[str, Array]:
        """The arrays that the run used: covariances, the baseline waveform and any trace."""
        return self._source.inputs()

    @cached_property
    def designs(self) -> "xr.Dataset":
        """Every design that the agent sent. Row 0 is the baseline."""
        return self.dataset("designs")

    def table(
        self,
        name: str,
        columns: Sequence[str] | None = None,
        *,
        start_s: float | None = None,
        stop_s: float | None = None,
    ) -> pd.DataFrame:
        """A table in memory, indexed by row number. Further axes spread out: gains_1, gains_2."""
        chosen = Selection(self._source, name, columns, span_of(start_s, stop_s))
        return chosen.frame(chosen.whole())

    def chunks(
        self,
        name: str,
        columns: Sequence[str] | None = None,
        *,
        start_s: float | None = None,
        stop_s: float | None = None,
    ) -> Iterator[pd.DataFrame]:
        """The rows of `table`, a few megabytes at a time. Events come only roughly in order."""
        chosen = Selection(self._source, name, columns, span_of(start_s, stop_s))
        return map(chosen.frame, chosen.chunks())

    def dataset(
        self,
        name: str,
        columns: Sequence[str] | None = None,
        *,
        start_s: float | None = None,
        stop_s: float | None = None,
    ) -> "xr.Dataset":
        """A table in memory, with its further axes labelled and with units."""
        import xarray as xr

        chosen = Selection(self._source, name, columns, span_of(start_s, stop_s))
        variables = {}
        for column_name, values in chosen.whole().items():
            column = chosen.columns[column_name]
            about = {"long_name": column.description} | (
                {"units": column.unit} if column.unit else {}
            )
            variables[column_name] = ((chosen.index, *column.axes), values, about)
        along = {axis: variables.pop(axis) for axis in (chosen.index, "time_s")}
        about = {"name": self.name, "run_id": self.run_id}
        return xr.Dataset(variables, along | chosen.labels(), about)

    def episodes(self) -> pd.DataFrame:
        """Every stretch between two changes of the world, with the fields of an `Episode`.

        An interval has the columns `_low` and `_high`, and a figure that is undefined is NaN.
        """
        return episode_table(self._source, self._counts)

    def detection(
        self,
        step_s: float | None = None,
        *,
        start_s: float | None = None,
        stop_s: float | None = None,
    ) -> pd.DataFrame:
        """Pd, Pfa and net Pd in each step of time, by default about 100, beside their predictions.

        The 95% intervals hold for the channel that each step really had.
        """
        return detection.over_time(
            self._source, counted_span(self._source, start_s, stop_s), step_s
        )

    def roc(
        self,
        pfa: Sequence[float] | None = None,
        *,
        start_s: float | None = None,
        stop_s: float | None = None,
    ) -> pd.DataFrame:
        """Measured and exact Pd and Pfa, with the thresholds set for each nominal `pfa`."""
        return roc(self._source, counted_span(self._source, start_s, stop_s), pfa)

    def redecide(
        self, pfa: float, *, start_s: float | None = None, stop_s: float | None = None
    ) -> Decision:
        """Decide every pulse again, with the thresholds that the fusion center sets for `pfa`."""
        return redecide(self._source, counted_span(self._source, start_s, stop_s), pfa)

    def latency(
        self,
        percentiles: Sequence[float] = (50, 90, 99, 100),
        *,
        start_s: float | None = None,
        stop_s: float | None = None,
    ) -> pd.Series:
        """Exact percentiles of the seconds from a decided burst's start to its decision."""
        return usage.latency(self._source, counted_span(self._source, start_s, stop_s), percentiles)

    def sensor_use(self) -> pd.DataFrame:
        """For each sensor: how much it worked, how often it was heard, and its gain or rate."""
        return usage.sensor_use(self._source)

    def link_use(self) -> pd.DataFrame:
        """For each orthogonal link: how much it was up and busy, and its packets."""
        return usage.link_use(self._source)

    def overhead(self) -> pd.Series:
        """What became of the pulse slots, and what control cost."""
        return usage.overhead(self._source, self.summary)

    def check(self, risk: float = agreement.RISK) -> pd.DataFrame:
        """The stretches where measured and predicted disagree, the clearest first.

        The run is tested whole and in parts, and /bursts is recounted from /pulses. A sound log
        gives no rows, except with a chance below `risk`.
        """
        return agreement.disagreements(self._source, risk)


LogLike = Log | str | os.PathLike[str]


def as_log(log: LogLike) -> Log:
    return log if isinstance(log, Log) else Log(log)


def source_of(log: LogLike) -> LogSource:
    """The low-level reader, for the rest of this package."""
    return as_log(log)._source
