"""Deciding a log's pulses again at other false-alarm probabilities: the ROC, and one new point."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from ...model.arrays import Array, Floats
from ...model.detection.exact import branch_chance
from ...model.errors import InputError
from ...sim.log.source import LogSource
from ..reading.bursts import Cuts, Rows, burst_blocks, pulses_of
from ..reading.detector import is_regulated, window_of
from ..reading.spans import Span, bursts_in, rows_in, slots_before
from .batches import batches_of
from .confidence import Interval
from .detection import COUNTS, NO_INTERVAL, SHARES, share_columns
from .sampling import Sampling
from .thresholds import BURST_COLUMNS, Thresholds

_BURST_COLUMNS = ["time_ns", "first_pulse", "pulses", "targets", *BURST_COLUMNS]
_SIDES = (("false_alarms", "h0_pulses", "h0_mean"), ("detections", "h1_pulses", "h1_mean"))


@dataclass(frozen=True, eq=False)
class Decision:
    """A log's figures at another Pfa, named as in `Summary`. One that no pulse defines is None."""

    requested_pfa: float
    nominal_pfa: float
    """What the thresholds were set for. With real bits on the links it may be below the request."""
    pd: float | None
    pd_interval: Interval | None
    pd_predicted: float | None
    pfa: float | None
    pfa_interval: Interval | None
    pfa_predicted: float | None
    net_pd: float | None
    net_pd_interval: Interval | None
    net_pd_predicted: float | None
    notes: list[str]
    """How this differs from simulating again at the requested Pfa."""
    _log: LogSource = field(repr=False)
    _span: Span = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.repr}

    def detected(self) -> "pd.Series":  # pyright: ignore[reportInvalidTypeForm]
        """Each pulse's new decision, indexed as /pulses is. It takes a byte a pulse."""
        log, thresholds = self._log, Thresholds(self._log, [self.nominal_pfa])
        chosen = bursts_in(log, self._span)
        start, stop = (slots_before(log, end) for end in (chosen.start, chosen.stop))
        found = np.zeros(stop - start, bool)
        for bursts in burst_blocks(log, [chosen], _BURST_COLUMNS):
            pulses = pulses_of(log, bursts, ["statistic", "decided"])
            levels = np.repeat(thresholds.of(bursts)[0, :, 0], bursts["pulses"])
            first = bursts["first_pulse"][0] - start
            found[first : first + len(levels)] = (pulses["statistic"] > levels) & pulses["decided"]
        if log.header.format_version >= 2:
            inside = rows_in(log, "pulses", self._span)
            found = found[inside.start - start : inside.stop - start]
            start, stop = inside.start, inside.stop
        index = pd.RangeIndex(start, stop, name="pulse")
        return pd.Series(found, index, name="detected", copy=False)


def roc(log: LogSource, span: Span, pfa: Sequence[float] | None) -> pd.DataFrame:
    _require_pulses(log)
    return operating_points(log, span, [bursts_in(log, span)], pfa)


def redecide(log: LogSource, span: Span, pfa: float) -> Decision:
    point = roc(log, span, [pfa]).iloc[0]
    figures: dict[str, Any] = {}
    for name in SHARES:
        value, low, high, predicted = (
            float(point[name + part]) for part in ("", "_low", "_high", "_predicted")
        )
        exact = None if math.isnan(predicted) else predicted
        found = {name: value, f"{name}_interval": (low, high), f"{name}_predicted": exact}
        figures |= dict.fromkeys(found) if math.isnan(value) else found
    nominal, notes = float(point["nominal_pfa"]), []
    if not math.isclose(nominal, pfa):
        notes.append(
            f"The statistic is discrete: its thresholds for a Pfa of {nominal:g} are used."
        )
    own = log.header.scenario["radar"]["pfa"]
    if log.header.scenario["backhaul"].get("forwarding") == "vote" and nominal != own:
        notes.append(
            f"The sensors voted with thresholds for a Pfa of {own:g}. Only the count of votes "
            "needed is new, so a run at this Pfa would differ."
        )
    if is_regulated(log.header.scenario) and nominal != own:
        notes.append(
            f"The regulator's factors are those that held a Pfa of {own:g}. They don't hold this "
            "one, so a run at this Pfa would differ."
        )
    return Decision(pfa, nominal, **figures, notes=notes, _log=log, _span=span)


def _require_pulses(log: LogSource) -> None:
    if "pulses" not in log.rows:
        raise InputError(
            f'{log.path} was written with log.level = "bursts", and a new threshold needs each '
            'pulse\'s statistic: run again with log.level = "pulses"'
        )


def operating_points(
    log: LogSource, span: Span, stretches: Iterable[range], pfa: Sequence[float] | None
) -> pd.DataFrame:
    """One row for each `pfa`, over these stretches of bursts. Without /pulses, predictions only."""
    if pfa is None:
        usual = [step * 10.0**power for power in range(-6, 0) for step in (1, 3)]
        pfa = sorted(
            {*(float(f"{p:.0e}") for p in usual), 0.8, log.header.scenario["radar"]["pfa"]}
        )
    thresholds, edges = Thresholds(log, pfa), batches_of(log, span)
    points = len(thresholds.nominal)
    names = (*COUNTS, "predicted_detections", "predicted_false_alarms")
    sums = {name: np.zeros((points, len(edges) - 1)) for name in names}
    blocks = map(Cuts(log, edges).within, burst_blocks(log, stretches, _BURST_COLUMNS, 4 * points))
    for bursts in (each for each in blocks if len(each["pulses"])):
        batch = np.searchsorted(edges, bursts["time_ns"], "right") - 1
        for name, terms in _terms(log, bursts, thresholds.of(bursts)).items():
            sums[name] += [np.bincount(batch, each, len(edges) - 1) for each in terms]
    sampling = Sampling([log], edges)
    intervals = {
        name: [
            sampling.interval(name, hits, count) if count.any() else NO_INTERVAL
            for hits, count in zip(sums[successes], sums[trials], strict=True)
        ]
        for name, (successes, trials) in SHARES.items()
    }
    totals = {name: values.sum(axis=1) for name, values in sums.items()}
    return pd.DataFrame({"nominal_pfa": thresholds.nominal} | share_columns(totals, intervals))


def _terms(log: LogSource, bursts: Rows, laws: Floats) -> Rows:
    """Each burst's part in each sum: (G, bursts), or (1, bursts) if the threshold is no matter."""
    decided, levels = bursts["law"] >= 0, laws[0].T
    counts = ((bursts["pulses"] - bursts["targets"]) * decided, bursts["targets"] * decided)
    terms = {"target_slots": bursts["targets"][None]}
    for (successes, trials, _), count, chance in zip(_SIDES, counts, laws[1:], strict=True):
        terms |= {trials: count[None], f"predicted_{successes}": count * chance.T}
    if "pulses" not in log.rows:
        return terms
    means = [mean for *_, mean in _SIDES if mean in log.header.layout.tables["pulses"]]
    pulses = pulses_of(log, bursts, ["target_present", "decided", "statistic", *means])
    owners = np.repeat(np.arange(len(decided)), bursts["pulses"])
    for present, (successes, _, mean) in enumerate(_SIDES):
        chosen = np.flatnonzero(pulses["decided"] & (pulses["target_present"] == present))
        owner, statistic = owners[chosen], pulses["statistic"][chosen]
        terms[successes] = _by_burst((statistic > level[owner] for level in levels), owner, decided)
        if means:  # the channel ages, so each pulse has a law of its own
            true, window = pulses[mean][chosen].astype(float), window_of(log)
            chances = (branch_chance(level[owner], true, window) for level in levels)
            terms[f"predicted_{successes}"] = _by_burst(chances, owner, decided)
    return terms


def _by_burst(values: Iterable[Array], owner: Array, bursts: Array) -> Floats:
    """Sums (G, bursts) of G arrays over pulses, whose bursts `owner` lists in order."""
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    sums = np.array([np.add.reduceat(each, starts, dtype=float) for each in values])
    found = np.zeros((len(sums), len(bursts)))
    found[:, owner[starts]] = sums
    return found
