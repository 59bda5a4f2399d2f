"""The tracker: in each dwell it updates its tracks, starts new ones, and confirms or drops."""

import math
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Flags, Integers
from ...model.errors import InputError
from ...model.search.accuracy import LEAST_SENSORS
from .initiation import MOST_PLOTS, new_tracks
from .kalman import Estimates, Plots, Stations

CONFIRMING_HITS = 4
"""A hit is a dwell with plots from enough sensors to place a target."""
TENTATIVE_MISSES, CONFIRMED_MISSES = 2, 10
"""This many dwells in a row without a hit end a track."""
_IN_LINE, NEARLY_IN_LINE = 1e-3, 0.05
"""Of `layout_width`."""


@dataclass(frozen=True)
class Tuning:
    """What a user chooses."""

    process_noise: float = 4.0
    """The power density of the horizontal acceleration, in m²/s³."""
    height_m: float = 100.0
    """Where a new track is looked for, give or take half of it."""

    def __post_init__(self) -> None:
        for flag, value, (low, high), unit in (
            ("--process-noise", self.process_noise, (0, 1e6), "m²/s³"),
            ("--height", self.height_m, (1, 1e5), "m"),
        ):
            is_number = isinstance(value, int | float | np.number)
            if not (is_number and math.isfinite(value) and low <= value <= high):
                raise InputError(f"{flag} is {value!r}: give {low:,.0f} to {high:,.0f} {unit}")


def layout_width(stations: Stations) -> float:
    """The sensors' spread across their best line through the transmitter, over that along it."""
    offsets = (stations.sensors_m - stations.transmitter_m)[:, :2]
    length, width = np.linalg.svd(offsets, compute_uv=False)
    return float(width / length)


def why_untrackable(stations: Stations) -> str | None:
    """What keeps this layout's ranges from fixing a position, if anything does."""
    offsets = (stations.sensors_m - stations.transmitter_m)[:, :2]
    places = len(np.unique(offsets, axis=0))
    if places < LEAST_SENSORS:
        count = f"{len(offsets)} sensor{'s' * (len(offsets) > 1)}"
        where = f" in {places} place{'s' * (places > 1)}" * (places < len(offsets))
        return (
            f"the run has {count}{where}, and a track starts where three sensors' ranges cross: "
            "run it with sensors in three places or more"
        )
    if layout_width(stations) <= _IN_LINE:
        return (
            "the sensors are all in line with the transmitter, so a target and its mirror image "
            "give the same plots: move a sensor off that line"
        )
    return None


@dataclass(eq=False)
class TrackSet(Estimates):
    """Tracks of one kind, with each one's counts (K,)."""

    hits: Integers
    misses: Integers
    """The dwells since its last hit."""
    numbers: Integers
    """From 1, in the order of confirming. A tentative track has 0."""

    @classmethod
    def of(cls, new: Estimates) -> "TrackSet":
        hits = np.ones(len(new.states), np.int64)
        return cls(new.states, new.covariances, hits, 0 * hits, 0 * hits)

    def only(self, kept: Flags) -> "TrackSet":
        return self if kept.all() else TrackSet(*(each[kept] for each in vars(self).values()))

    def __add__(self, other: "TrackSet") -> "TrackSet":
        return TrackSet(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )


class Tracker:
    def __init__(self, stations: Stations, max_speed_mps: float, tuning: Tuning) -> None:
        self._stations, self._max_speed_mps, self._tuning = stations, max_speed_mps, tuning
        self.confirmed, self.tentative = (
            TrackSet.of(Estimates(np.zeros((0, 6)), np.zeros((0, 6, 6)))) for _ in range(2)
        )
        self.is_crowded = False
        """Whether the last dwell left more plots than are tried for new tracks."""
        self._time_ns = self._count = 0

    def step(self, time_ns: int, plots: Plots) -> None:
        """Take the plots of the dwell whose middle is at this time."""
        step_s, self._time_ns = (time_ns - self._time_ns) / 1e9, time_ns
        is_free = np.ones(len(plots.sensor), bool)
        self.confirmed = self._followed(self.confirmed, step_s, plots, is_free, CONFIRMED_MISSES)
        self.tentative = self._followed(self.tentative, step_s, plots, is_free, TENTATIVE_MISSES)
        self.is_crowded = int(is_free.sum()) > MOST_PLOTS
        height_m = self._tuning.height_m
        for track in new_tracks(self._stations, plots, is_free, height_m, self._max_speed_mps):
            self.tentative += TrackSet.of(track)
        is_ripe = self.tentative.hits >= CONFIRMING_HITS
        if count := int(is_ripe.sum()):
            self.tentative.numbers[is_ripe] = self._count + 1 + np.arange(count)
            self._count += count
            self.confirmed += self.tentative.only(is_ripe)
            self.tentative = self.tentative.only(~is_ripe)

    def _followed(
        self, tracks: TrackSet, step_s: float, plots: Plots, is_free: Flags, most_misses: int
    ) -> TrackSet:
        if not len(tracks.states):
            return tracks
        tracks.predict(step_s, self._tuning.process_noise)
        is_hit = tracks.update(self._stations, plots, is_free) >= LEAST_SENSORS
        tracks.hits += is_hit
        tracks.misses = np.where(is_hit, 0, tracks.misses + 1)
        return tracks.only(tracks.misses < most_misses)
