"""The receiver operating characteristic."""

import numpy as np
from matplotlib.axes import Axes

from ...sim.log.source import LogSource
from ..formatting import percent
from ..metrics.roc import operating_points
from ..metrics.tally import slots_before
from ..metrics.thresholds import MEANS, is_discrete
from ..reading.log import LogLike, as_log, source_of
from ..reading.spans import Span, rows_in
from .parts import NothingToDraw, drawn_span, legend_above, tidy
from .style import COLOURS

_MOST_PULSES = 4_000_000
_MOST_LAWS = 200
_STRETCHES = 50
_FEWEST_ALARMS = 5


def plot_roc(log: LogLike, axes: Axes) -> None:
    """The exact ROC and the measured one, on the same bursts: for a long run, a stated sample."""
    log = as_log(log)
    source, summary = source_of(log), log.summary
    span, has_pulses = drawn_span(source), "pulses" in log.rows
    if summary.pd is None or summary.pfa is None:
        raise NothingToDraw(f"{log.path} has no ROC: it needs pulses with and without a target")
    fading = log.scenario["fading"]
    if not has_pulses and (fading["kind"] == "jakes" or fading.get("within_interval") == "follow"):
        raise NothingToDraw(f'{log.path} has no ROC: outdated CSI needs log.level = "pulses"')
    if not has_pulses and summary.pd_predicted is None:
        raise NothingToDraw(f'{log.path} has no exact ROC: to measure it, use log.level = "pulses"')
    own, stretches = log.scenario["radar"]["pfa"], _sample(source, span)
    lowest = max(min(own / 3, 1e-4), 1e-17 if is_discrete(source) else 0)
    grid = np.unique([*np.geomspace(lowest, 0.1, 10), 0.2, 0.4, 0.8, own])
    points = operating_points(source, span, stretches, grid.tolist())
    exact = points.loc[points["pfa_predicted"] > 0]
    style = "_" if is_discrete(source) else "-"  # no threshold lies between a discrete ROC's points
    if len(exact):
        look = {"color": "black", "markersize": 12, "label": "exact"}
        axes.plot(exact["pfa_predicted"], exact["pd_predicted"], style, **look)
    if has_pulses:
        seen = points.loc[points["false_alarms"] >= _FEWEST_ALARMS]
        xerr, yerr = (
            [seen[name] - seen[f"{name}_low"], seen[f"{name}_high"] - seen[name]]
            for name in ("pfa", "pd")
        )
        look = {"fmt": ".", "color": COLOURS[0], "elinewidth": 0.8, "label": "measured, 95%"}
        axes.errorbar(seen["pfa"], seen["pd"], np.abs(yerr), np.abs(xerr), **look)
    if summary.pfa:
        ring = {"color": COLOURS[1], "fillstyle": "none", "markersize": 11, "markeredgewidth": 1.5}
        axes.plot(summary.pfa, summary.pd, "o", label="this run", **ring)
    share = sum(map(len, stretches)) / len(rows_in(source, "bursts", span))
    if share < 1:
        note = f"on {percent(share)} of the bursts, spread over the run"
        axes.text(0.98, 0.03, note, ha="right", fontsize="small", transform=axes.transAxes)
    # Not from the error bars, which may reach 0.
    least = exact["pfa_predicted"].min() if len(exact) else lowest
    axes.set_xlim(least / 2, 1)
    axes.set(xscale="log", ylim=(0, 1.03), xlabel="Pfa", ylabel="Pd")
    tidy(axes)
    legend_above(axes)


def _sample(log: LogSource, span: Span) -> list[range]:
    """Stretches of bursts that take a second or two: all of them, if they do."""
    bursts = rows_in(log, "bursts", span)
    share = _MOST_PULSES / (slots_before(log, bursts.stop) - slots_before(log, bursts.start))
    if "pulses" not in log.rows:
        share = _MOST_PULSES / 10 / len(bursts)
    if _has_many_sum_laws(log):
        share = min(share, _MOST_LAWS / log.rows["laws"])
    if share >= 1:
        return [bursts]
    kept = max(1, int(share * len(bursts)))
    count = min(kept, _STRETCHES)
    # One at random in each equal part, since a regular spacing could beat against the pilots.
    cuts, length = np.linspace(0, len(bursts), count + 1).astype(int), kept // count
    firsts = np.random.default_rng(0).integers(cuts[:-1], cuts[1:] - length + 1)
    return [bursts[first : first + length] for first in firsts.tolist()]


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
