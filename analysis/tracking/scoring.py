"""Sets the confirmed tracks against the true targets, dwell by dwell, in the horizontal plane."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...model.arrays import Flags, Floats, Integers

CUTOFF_M = 100.0


def gospa(tracks_m: Floats, targets_m: Floats) -> tuple[float, Integers, Integers, Floats]:
    """GOSPA with p = α = 2 between (K, 2) and (T, 2), and its pairs: tracks, targets, distances."""
    squares = np.square(tracks_m[:, None] - targets_m).sum(axis=-1)
    tracks, targets = linear_sum_assignment(np.minimum(squares, CUTOFF_M**2))
    is_near = squares[tracks, targets] < CUTOFF_M**2
    tracks, targets = tracks[is_near], targets[is_near]
    paired = squares[tracks, targets]
    unpaired = len(tracks_m) + len(targets_m) - 2 * len(paired)
    return math.sqrt(paired.sum() + unpaired * CUTOFF_M**2 / 2), tracks, targets, np.sqrt(paired)


@dataclass
class TargetScore:
    dwells: int = 0
    """In which it was there."""
    pairs: int = 0
    squares_m2: float = 0.0
    tracks: int = 0
    time_to_track_s: float | None = None


@dataclass
class Score:
    """Sums over the dwells after the warm-up, so that replications can be pooled."""

    targets: list[TargetScore]
    dwells: int = 0
    seconds: float = 0.0
    gospa_sum_m: float = 0.0
    waited_sum_s: float = 0.0
    """From each dwell's middle until its tracks were known."""
    empty_dwells: int = 0
    """Without a target."""
    crowded_dwells: int = 0
    """In which a target had no track, and there were too many plots to try them all."""
    confirmed_tracks: int = 0
    false_tracks: int = 0
    false_numbers: list[int] = field(default_factory=list)
    """Of all false tracks, with those that ended in the warm-up."""


@dataclass
class _Life:
    """Of one track."""

    hits: int = 0
    paired_hits: int = 0
    is_counted: bool = False
    """Whether it has lived after the warm-up."""
    targets: set[int] = field(default_factory=set)


class Scorer:
    def __init__(self, appears_s: list[float], dwell_s: float, warmup_dwells: int) -> None:
        self._appears_s, self._dwell_s, self._warmup_dwells = appears_s, dwell_s, warmup_dwells
        self._score = Score([TargetScore() for _ in appears_s])
        self._alive: dict[int, _Life] = {}

    def add(
        self,
        scan: int,
        known_ns: int,
        numbers: Integers,
        tracks_m: Floats,
        targets_m: Floats,
        is_hit: Flags,
        is_crowded: bool,
    ) -> tuple[Integers, Floats]:
        """Count a dwell's tracks (K, 2) and its targets (T, 2), which are NaN while absent.

        Gives each track's target, from 1 or else 0, and its error in m or else NaN.
        """
        score, present = self._score, np.flatnonzero(~np.isnan(targets_m[:, 0]))
        distance_m, tracks, targets, errors_m = gospa(tracks_m, targets_m[present])
        paired, error_m = np.zeros(len(numbers), np.int64), np.full(len(numbers), np.nan)
        paired[tracks], error_m[tracks] = present[targets] + 1, errors_m
        for target in present[targets].tolist():
            if (own := score.targets[target]).time_to_track_s is None:
                own.time_to_track_s = (known_ns - round(self._appears_s[target] * 1e9)) / 1e9
        if is_counted := scan >= self._warmup_dwells:
            score.dwells += 1
            score.gospa_sum_m += distance_m
            score.waited_sum_s += known_ns / 1e9 - (scan + 0.5) * self._dwell_s
            score.empty_dwells += not len(present)
            score.crowded_dwells += is_crowded and len(targets) < len(present)
            for target in present.tolist():
                score.targets[target].dwells += 1
        rows = zip(*(each.tolist() for each in (numbers, is_hit, paired, error_m)), strict=True)
        self._count_tracks(rows, is_counted)
        return paired, error_m

    def finish(self) -> Score:
        self._count_tracks((), False)
        self._score.seconds = self._score.dwells * self._dwell_s
        return self._score

    def _count_tracks(self, rows: Iterable[tuple[int, bool, int, float]], is_counted: bool) -> None:
        """A track is judged on its hits, since a true one coasts on after its target has left."""
        score, before, self._alive = self._score, self._alive, {}
        for number, is_hit, target, error_m in rows:
            life = self._alive[number] = before.pop(number, None) or _Life()
            life.hits += is_hit
            life.paired_hits += is_hit and target > 0
            score.confirmed_tracks += is_counted and not life.is_counted
            life.is_counted = is_counted
            if target and is_counted:
                own = score.targets[target - 1]
                own.pairs += 1
                own.squares_m2 += error_m**2
                own.tracks += target not in life.targets
                life.targets.add(target)
        for number, ended in before.items():
            if 2 * ended.paired_hits < ended.hits:
                score.false_numbers.append(number)
                score.false_tracks += ended.is_counted
