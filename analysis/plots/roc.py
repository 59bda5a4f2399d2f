"""The receiver operating characteristic."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from matplotlib.typing import ColorType

from ...model.text.numbers import percent
from ...sim.log.source import LogSource
from ..log import LogLike, source_of
from ..metrics.confidence import binomial_interval
from ..metrics.detection import SHARES
from ..metrics.roc import operating_points
from ..metrics.thresholds import MEANS, is_discrete
from ..reading.like_times import like_times
from ..reading.spans import Span, bursts_in, parts_in, slots_before
from ..reading.world_changes import changes_in
from .canvas import NothingToDraw, Series, drawing_on, tidy, widened
from .legends import legend_above
from .style import DASHES, colour, marker
from .time_axis import drawn_span

ROC_IN = 3.1
_MOST_PULSES = 4_000_000
_MOST_LAWS = 200
_STRETCHES = 50
_FEWEST_ALARMS = 5


def plot_roc(
    log: LogLike,
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
    pooled: bool = False,
) -> Axes:
    """The exact ROC and the measured one, on the same bursts: for a long run, a stated sample.

    Unless `pooled`, each curve holds one state of the world, such as a jammer's time after the
    network has answered it. The error bars are binomial, for the channel that the run really had.
    Without an exact ROC they are by batches.
    """
    source = source_of(log)
    span = drawn_span(source, start_s, stop_s)
    _refuse_without_roc(source, span)
    own = source.header.scenario["radar"]["pfa"]
    lowest = max(min(own / 3, 1e-4), 1e-17 if is_discrete(source) else 0)
    grid = np.unique([*np.geomspace(lowest, 0.1, 10), 0.2, 0.4, 0.8, own]).tolist()
    phases, facts = ({}, []) if pooled else like_times(source, span)
    curves, share = _curves(source, span, phases, grid)
    if not curves:
        curves, share = _curves(source, span, {"": [bursts_in(source, span)]}, grid)
        facts = [f"pooled over {', '.join(mixed)}"] if (mixed := changes_in(source, span)) else []
    if "pulses" not in source.rows and not any(map(_is_exact, curves.values())):
        raise NothingToDraw(
            f'{source.path} has no exact ROC: to measure it, use log.level = "pulses"'
        )
    with drawing_on(ax, axes, ROC_IN) as axes:
        series = Series.next_on(axes, label, color)
        for place, (name, points) in enumerate(curves.items()):
            _draw_curve(axes, source, points, series, name, place)
        # Not from the error bars, which may reach 0.
        exact = np.concatenate([points["pfa_predicted"] for points in curves.values()])
        least = exact[exact > 0].min() if (exact > 0).any() else lowest
        axes.set_xlim(widened(axes, "Pfa", max(least, lowest / 100) / 2, 1.3))
        axes.set(xscale="log", ylim=(0, 1.04), xlabel="Pfa", ylabel="Pd")
        axes.xaxis.set_minor_formatter(NullFormatter())
        tidy(axes)
        if series.label or "" not in curves:
            parts = ["Lines: exact."] * any(map(_is_exact, curves.values()))
            parts += ["Points: measured, with 95% bars."] * ("pulses" in source.rows)
            legend_above(axes, " ".join(parts) + "\nRings: the threshold in use.")
        facts += [f"on {percent(share)} of the bursts, spread over the run"] * (share < 1)
        note = ": ".join(filter(None, [series.label, "; ".join(facts)])) + "."
        legend_above(axes, (note if series.label else note[0].upper() + note[1:]) * bool(facts))
    return axes


def _curves(
    log: LogSource, span: Span, phases: dict[str, list[range]], grid: list[float]
) -> tuple[dict[str, pd.DataFrame], float]:
    """The points of each phase that has an ROC, and the share of the bursts that they rest on."""
    samples = {name: _sample(log, rows, len(phases)) for name, rows in phases.items()}
    curves = {name: operating_points(log, span, rows, grid) for name, rows in samples.items()}
    return {
        name: points
        for name, points in curves.items()
        if not name or points[["h0_pulses", "h1_pulses"]].to_numpy().all()
    }, _count(samples) / max(_count(phases), 1)


def _refuse_without_roc(log: LogSource, span: Span) -> None:
    targets = pulses = 0
    for rows in parts_in(log, np.array([span.start_ns, span.stop_ns]), ["targets", "law"]):
        targets += rows["targets"][rows["law"] >= 0].sum()
        pulses += rows["pulses"][rows["law"] >= 0].sum()
        if 0 < targets < pulses:
            break
    else:
        raise NothingToDraw(f"{log.path} has no ROC: it needs pulses with and without a target")
    fading = log.header.scenario["fading"]
    is_ageing = fading["kind"] == "jakes" or fading.get("within_interval") == "follow"
    if is_ageing and "pulses" not in log.rows:
        raise NothingToDraw(f'{log.path} has no ROC: outdated CSI needs log.level = "pulses"')


def _is_exact(points: pd.DataFrame) -> bool:
    return bool(np.any(points["pfa_predicted"] > 0))


def _draw_curve(
    axes: Axes, log: LogSource, points: pd.DataFrame, series: Series, phase: str, place: int
) -> None:
    own, name = series.or_alone(colour(place)), series.name(phase)
    exact = points.loc[points["pfa_predicted"] > 0]
    if len(exact):
        # No threshold lies between a discrete ROC's points.
        style = "_" if is_discrete(log) else DASHES[place]
        look: dict[str, Any] = {"color": own if name else series.or_alone("black"), "ms": 10}
        axes.plot(
            exact["pfa_predicted"], exact["pd_predicted"], style, label=name or "exact", **look
        )
    if "pulses" in log.rows:
        seen = points.loc[points["false_alarms"] >= _FEWEST_ALARMS]
        xerr, yerr = (_bars(seen, figure, bool(len(exact))) for figure in ("pfa", "pd"))
        look = {"fmt": marker(place), "color": own, "elinewidth": 0.8, "markersize": 2.5}
        look["label"] = None if name and len(exact) else name or "measured, 95%"
        axes.errorbar(seen["pfa"], seen["pd"], yerr, xerr, **look)
    used = points.iloc[
        int(np.argmin(abs(points["nominal_pfa"] - log.header.scenario["radar"]["pfa"])))
    ]
    ending = "" if "pulses" in log.rows and used["false_alarms"] else "_predicted"
    if used[f"pfa{ending}"] > 0:
        look = {"color": own if name else series.or_alone(colour(1)), "fillstyle": "none", "ms": 8}
        label = None if name else "threshold in use"
        axes.plot(used[f"pfa{ending}"], used[f"pd{ending}"], "o", label=label, **look)


def _bars(points: pd.DataFrame, figure: str, is_binomial: bool) -> np.ndarray:
    """(2, points): the distances to each interval's ends; 0 where it is 0 to 1."""
    ends = points[[f"{figure}_low", f"{figure}_high"]].to_numpy()
    if is_binomial:
        counts = points[list(SHARES[figure])].to_numpy()
        ends = np.array([binomial_interval(*each) for each in counts]).reshape(-1, 2)
    is_known = (ends != (0, 1)).any(axis=1)
    return abs(ends.T - points[figure].to_numpy()) * is_known


def _count(stretches: dict[str, list[range]]) -> int:
    return sum(len(rows) for each in stretches.values() for rows in each)


def _sample(log: LogSource, stretches: list[range], curves: int) -> list[range]:
    """A sample of these stretches of bursts, so small that all curves take a second or two."""
    stretches = stretches[:: -(-len(stretches) * curves // _STRETCHES)]
    bursts = sum(map(len, stretches))
    share = _MOST_PULSES / 10 / bursts
    if "pulses" in log.rows:
        slots = sum(
            slots_before(log, each.stop) - slots_before(log, each.start) for each in stretches
        )
        share = _MOST_PULSES / curves / slots
    if _has_many_sum_laws(log):
        share = min(share, _MOST_LAWS / log.rows["laws"])
    if share >= 1:
        return stretches
    random, parts = np.random.default_rng(0), []
    for rows in stretches:
        kept = max(1, int(share * len(rows)))
        count = min(kept, -(-_STRETCHES * len(rows) // bursts))
        # One at random in each equal part, since a regular spacing could beat against the pilots.
        cuts, length = np.linspace(0, len(rows), count + 1).astype(int), kept // count
        firsts = random.integers(cuts[:-1], cuts[1:] - length + 1)
        parts += [rows[first : first + length] for first in firsts.tolist()]
    return parts


def _has_many_sum_laws(log: LogSource) -> bool:
    """Each distinct law of several branches costs a search for every threshold."""
    if is_discrete(log) or len(log.header.layout.axes.get("branch", ())) < 2:
        return False
    seen = set()
    for rows in log.chunks("laws", MEANS):
        seen.update(law.tobytes() for law in np.hstack(list(rows.values())))
        if len(seen) > _MOST_LAWS:
            return True
    return False
