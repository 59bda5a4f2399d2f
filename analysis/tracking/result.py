"""The tracks of one log, and their metrics."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from scipy.special import gammaincinv

from ...model.detection.false_alarms import hourly
from ...model.text.display import Rows, Shown, columns, paragraphs
from ...model.text.numbers import NOTHING, duration, numbered, percent
from ...model.text.warnings import Caveat, texts, warning_lines
from ..metrics.confidence import CONFIDENCE, Interval
from ..metrics.warnings import raised_in
from .following import follow
from .initiation import MOST_PLOTS
from .logged_search import LoggedSearch
from .scoring import CUTOFF_M, Score, TargetScore
from .tracker import CONFIRMED_MISSES, NEARLY_IN_LINE, Tuning, layout_width

_KEPT_ROWS = 2**16
"""A longer table is thinned for the map."""
_MOST_TARGETS = 40
_NOTABLE_SHARE = 0.1


@dataclass(frozen=True)
class TargetTracks:
    """How well one target was tracked."""

    target: int
    """From 1, in the scenario's order."""
    time_to_track_s: float | None
    """From its appearing until the plots that gave its first track had arrived."""
    tracked_share: float | None
    """Of the dwells in which it was there."""
    rmse_m: float | None
    tracks: int
    """How many were ever paired with it."""


@dataclass(frozen=True, eq=False, repr=False)
class Tracks(Shown):
    """Distances are horizontal, and what is undefined is None. The warm-up is tracked, but
    counts only in the times to a track."""

    log: Path
    name: str
    """The scenario's."""
    complete: bool
    """False for a running or crashed run."""
    process_noise: float
    height_m: float
    dwells: int
    simulated_s: float
    gospa_m: float | None
    """The mean over dwells, with a cutoff of 100 m and p = α = 2."""
    rmse_m: float | None
    """Over the pairs of a track and a target."""
    confirmed_tracks: int
    false_tracks: int
    """Those that were paired with a target in under half their hits."""
    false_tracks_per_hour: float | None
    false_tracks_per_hour_interval: Interval | None
    """At 95%, if false tracks start independently."""
    targets: list[TargetTracks]
    warnings: list[str]
    _search: LoggedSearch
    _false: list[int]
    _kept: pd.DataFrame
    """The table's rows for every `_stride`-th dwell, and a track's first and last."""
    _stride: int
    files: tuple[Path, ...] = ()
    """Those that were written."""

    @cached_property
    def table(self) -> pd.DataFrame:
        """The rows of tracks.csv, in memory. A long run is tracked again for them."""
        if self._stride == 1:
            return self._kept.copy()
        pieces: list[pd.DataFrame] = []
        follow(self._search, Tuning(self.process_noise, self.height_m), pieces.append)
        return pd.concat(pieces, ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__ if name[0] != "_"}
        fields |= {"log": str(self.log), "files": list(map(str, self.files))}
        return fields | {"targets": list(map(asdict, self.targets))}

    def _text(self) -> str:
        counted = f"{self.dwells:,} dwells in {duration(self.simulated_s)}"
        rate = "; ".join(false_track_rate(self))
        head = [
            [self.name, counted + ", unfinished" * (not self.complete)],
            ["GOSPA", metres(self.gospa_m)],
            ["RMSE", metres(self.rmse_m)],
            ["confirmed tracks", f"{self.confirmed_tracks:,}"],
            ["false tracks", f"{self.false_tracks:,}" + f" ({rate})" * bool(rate)],
        ]
        rows, more = target_rows(self)[: _MOST_TARGETS + 1], len(self.targets) - _MOST_TARGETS
        rows += [[f"… and {more:,} more"]] * (more > 0)
        return paragraphs(
            columns(head),
            columns(rows, has_header=True) if self.targets else "",
            warning_lines(self.warnings),
            f"Wrote {', '.join(map(str, self.files))}" * bool(self.files),
        )


def tracks_of(
    search: LoggedSearch,
    tuning: Tuning,
    take: Callable[[pd.DataFrame], object] | None = None,
    progress: bool = False,
) -> Tracks:
    """`take` is given each piece of the whole table."""
    log, kept = search.log, []
    stride = max(1, -(-log.rows["scans"] * max(len(search.paths), 1) // _KEPT_ROWS))

    def keep(rows: pd.DataFrame) -> None:
        is_inner = rows["track"].duplicated() & rows["track"].duplicated(keep="last")
        kept.append(rows.loc[(rows["scan"] % stride == 0) | ~is_inner])
        if take:
            take(rows)

    score = follow(search, tuning, keep, progress)
    return Tracks(
        log=log.path,
        name=log.header.name,
        complete=log.complete,
        process_noise=float(tuning.process_noise),
        height_m=float(tuning.height_m),
        dwells=score.dwells,
        simulated_s=score.seconds,
        gospa_m=_ratio(score.gospa_sum_m, score.dwells),
        rmse_m=_rmse_m(score.targets),
        confirmed_tracks=score.confirmed_tracks,
        false_tracks=score.false_tracks,
        false_tracks_per_hour=_ratio(3600 * score.false_tracks, score.seconds),
        false_tracks_per_hour_interval=hourly_interval(score.false_tracks, score.seconds),
        targets=[
            TargetTracks(
                n, own.time_to_track_s, _ratio(own.pairs, own.dwells), _rmse_m([own]), own.tracks
            )
            for n, own in enumerate(score.targets, 1)
        ],
        warnings=texts([*raised_in([log]), *tracking_caveats(search, tuning, score)]),
        _search=search,
        _false=score.false_numbers,
        _kept=pd.concat(kept, ignore_index=True),
        _stride=stride,
    )


def tracking_caveats(search: LoggedSearch, tuning: Tuning, score: Score) -> Iterator[Caveat]:
    # Beyond two of the prior's standard deviations, a fit spends half its χ² on the height.
    high = {
        number: path[:, 3].max()
        for number, (path, own) in enumerate(zip(search.paths, score.targets, strict=True), 1)
        if own.dwells and path[:, 3].max() > 2 * tuning.height_m
    }
    if high:
        top_m = max(high.values())
        yield Caveat(
            "track_height",
            "",
            f"new tracks are sought at z = {tuning.height_m:g} ± {tuning.height_m / 2:g} m, "
            f"far below {numbered('target', high, 5)}, at up to {top_m:,.0f} m. Tracks may start "
            "late or in the wrong place: raise --height",
        )
    if layout_width(search.stations) < NEARLY_IN_LINE:
        yield Caveat(
            "narrow_layout",
            "geometry.sensors_m",
            "the sensors are nearly in line with the transmitter, so a track may follow a "
            "target's mirror image: move a sensor further off that line",
        )
    if score.crowded_dwells > max(CONFIRMED_MISSES, _NOTABLE_SHARE * score.dwells):
        yield Caveat(
            "crowded_dwells",
            "",
            f"in {score.crowded_dwells / score.dwells:.0%} of the dwells a target had no track, "
            f"and over {MOST_PLOTS} plots were left. Only the strongest start tracks, so the "
            "tracker may have missed what the sensors saw: lower radar.pfa, or leave out strong "
            "targets that get no track",
        )
    if _NOTABLE_SHARE * score.dwells < score.empty_dwells < score.dwells:
        yield Caveat(
            "empty_dwells",
            "duration_s",
            f"{score.empty_dwells / score.dwells:.0%} of the dwells have no target, and GOSPA's "
            "mean counts them too. To leave them out, fit warmup_s and duration_s to the flights",
        )
    if score.waited_sum_s * search.max_speed_mps > CUTOFF_M * score.dwells:
        waited_s = score.waited_sum_s / score.dwells
        yield Caveat(
            "late_tracks",
            "",
            f"tracks are known {duration(waited_s)} after their dwells on average, in which a "
            f"target may fly {metres(waited_s * search.max_speed_mps)}. Only the time to a track "
            "counts that wait, and the other figures leave it out",
        )


def hourly_interval(count: int, seconds: float) -> Interval | None:
    """The exact interval of a Poisson rate."""
    if not seconds:
        return None
    risk = (1 - CONFIDENCE) / 2
    low, high = gammaincinv(count, risk) if count else 0, gammaincinv(count + 1, 1 - risk)
    return float(low) * 3600 / seconds, float(high) * 3600 / seconds


def metres(value: float | None) -> str:
    if value is None or math.isnan(value):
        return NOTHING
    return f"{value:,.0f} m" if value >= 100 else f"{value:.3g} m"


def false_track_rate(tracks: Tracks) -> list[str]:
    if tracks.false_tracks_per_hour is None or not tracks.false_tracks_per_hour_interval:
        return []
    low, high = map(hourly, tracks.false_tracks_per_hour_interval)
    return [f"{hourly(tracks.false_tracks_per_hour)} an hour", f"95%: {low} to {high}"]


def target_rows(tracks: Tracks) -> Rows:
    rows = [["target", "time to track", "tracked", "RMSE", "tracks"]]
    for own in tracks.targets:
        is_missed = own.time_to_track_s is None and own.tracked_share is not None
        waited = "never" if is_missed else duration(own.time_to_track_s)
        shown = waited, percent(own.tracked_share), metres(own.rmse_m)
        rows.append([str(own.target), *shown, f"{own.tracks:,}"])
    return rows


def _ratio(total: float, count: float) -> float | None:
    return total / count if count else None


def _rmse_m(targets: Sequence[TargetScore]) -> float | None:
    pairs = sum(own.pairs for own in targets)
    return math.sqrt(sum(own.squares_m2 for own in targets) / pairs) if pairs else None
