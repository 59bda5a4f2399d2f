"""What became of the pulse slots."""

from matplotlib.axes import Axes

from ..formatting import percent
from ..reading.log import LogLike, as_log, source_of
from .parts import NothingToDraw, drawn_span, tidy
from .style import COLOURS, GREY

USES = {
    "fresh": ("decided on the latest design", COLOURS[0]),
    "stale": ("decided on a stale design", COLOURS[5]),
    "pilot": ("spent on pilots", COLOURS[2]),
    "paused": ("paused for an update", GREY),
    "lost": ("lost on the backhaul", COLOURS[1]),
    "listening": ("spent listening", COLOURS[3]),
}


def plot_overhead(log: LogLike, axes: Axes) -> None:
    """The share of the pulse slots that went to each use."""
    log = as_log(log)
    drawn_span(source_of(log))
    if not log.summary.pulses:
        raise NothingToDraw(f"{log.path} has no burst that starts after its warm-up")
    figures = log.overhead().to_dict()
    uses = [use for use in USES if f"{use}_share" in figures]
    shares = [figures[f"{use}_share"] for use in uses]
    labels, colours = zip(*(USES[use] for use in uses), strict=True)
    bars = axes.barh(labels, [100 * share for share in shares], 0.6, color=colours)
    axes.bar_label(bars, [percent(share) if share else "none" for share in shares], padding=3)
    axes.set(xlabel="Share of the pulse slots (%)", xlim=(0, 120), xticks=range(0, 101, 25))
    axes.invert_yaxis()
    tidy(axes)
    axes.yaxis.grid(False)
