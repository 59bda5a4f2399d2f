"""A run's CFAR loss."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...model.arrays import Floats, Integers
from ...model.detection.cfar_loss import branch_loss_db, sum_loss_db, vote_loss_db
from ...sim.log.source import LogSource
from ..reading.detector import is_exponential, window_of
from ..reading.spans import counted_span, rows_in
from .thresholds import is_discrete

_SLOTS = 64
"""The loss of a sum is taken over this many. It changes little from one decision to another."""
_GOLDEN = (math.sqrt(5) - 1) / 2


def cfar_loss_db(logs: Sequence[LogSource], pd: float | None) -> float | None:
    """At the exact mean `pd`. None for `energy` and `samples`: the log lacks their quantizers.

    The loss before those would not do for it, and can be far too high. None too where a branch's
    energy is no exponential.
    """
    window, pfa = window_of(logs[0]), logs[0].header.scenario["radar"]["pfa"]
    votes = "vote_pfa" in logs[0].header.layout.tables["laws"]
    if window is None or pd is None or (is_discrete(logs[0]) and not votes):
        return None
    if not is_exponential(logs[0].header.scenario):
        return None
    if "links" not in logs[0].rows:
        loss_db = branch_loss_db(window, pfa, pd)
    else:
        count = max(_SLOTS // len(logs), 1)
        column, loss_of = ("vote_pfa", vote_loss_db) if votes else ("assumed_means", sum_loss_db)
        sample = np.concatenate([_sample(log, column, count) for log in logs])
        cases, repeats = np.unique(sample[sample[:, 0].any(axis=1)], axis=0, return_counts=True)
        if not len(cases):
            return None
        loss_db = loss_of(window, pfa, cases[:, 0], cases[:, 1], repeats / repeats.sum())
    return None if math.isnan(loss_db) else loss_db


def _sample(log: LogSource, column: str, count: int) -> Floats:
    """(count, 2, N): the branches' `column` and λ in slots spread over the decided targets."""
    span = rows_in(log, "bursts", counted_span(log))

    def chunks() -> Iterator[tuple[Integers, Integers]]:
        for rows in log.chunks("bursts", ["law", "targets"], span.start, span.stop):
            yield rows["law"], np.cumsum(rows["targets"] * (rows["law"] >= 0))

    total = sum(int(ends[-1]) for _, ends in chunks())
    # Not evenly, which could beat against a period of the run.
    places, laws = (np.arange(0.5, count) * _GOLDEN % 1 * total).astype(int), []
    for law, ends in chunks():
        laws += law[ends.searchsorted(places[places < ends[-1]], "right")].tolist()
        places = places[places >= ends[-1]] - ends[-1]
    found = np.zeros((len(laws), 2, len(log.header.layout.axes["branch"])))
    for law in set(laws):
        row = log.read("laws", [column, "sinr"], law, law + 1)
        found[np.equal(laws, law)] = row[column][0], row["sinr"][0]
    return found
