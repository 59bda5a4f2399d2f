"""Sets the confirmed tracks against the true targets, dwell by dwell, in the horizontal plane."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...model.arrays import Floats, Integers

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
    confirmed_tracks: int = 0
    false_tracks: list[int] = field(default_factory=list)
    """Their numbers."""


@dataclass
class _Life:
    """Of one track."""

    dwells: int = 0
    pairs: int = 0
    targets: set[int] = field(default_factory=set)


class Scorer:
    def __init__(self, appears_s: list[float], dwell_s: float, warmup_dwells: int) -> None:
        self._appears_s, self._dwell_s, self._warmup_dwells = appears_s, dwell_s, warmup_dwells
        self._score = Score([TargetScore() for _ in appears_s])
        self._alive: dict[int, _Life] = {}

    def add(
        self, scan: int, known_ns: int, numbers: Integers, tracks_m: Floats, targets_m: Floats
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
        if scan >= self._warmup_dwells:
            score.dwells += 1
            score.gospa_sum_m += distance_m
            for target in present.tolist():
                score.targets[target].dwells += 1
            self._count_tracks(numbers.tolist(), paired.tolist(), error_m.tolist())
        return paired, error_m

    def finish(self) -> Score:
        self._count_tracks([], [], [])
        self._score.seconds = self._score.dwells * self._dwell_s
        self._score.false_tracks.sort()
        return self._score

    def _count_tracks(self, numbers: list[int], paired: list[int], errors_m: list[float]) -> None:
        score, before, self._alive = self._score, self._alive, {}
        for number, target, error_m in zip(numbers, paired, errors_m, strict=True):
            life = self._alive[number] = before.pop(number, None) or _Life()
            life.dwells += 1
            score.confirmed_tracks += life.dwells == 1
            if target:
                own = score.targets[target - 1]
                own.pairs += 1
                own.squares_m2 += error_m**2
                own.tracks += target not in life.targets
                life.pairs += 1
                life.targets.add(target)
        score.false_tracks += [n for n, ended in before.items() if 2 * ended.pairs < ended.dwells]
