"""The track metrics of a sweep, one below another."""

from matplotlib.figure import Figure

from ..studies.sweeps import Sweep
from .canvas import column_figure
from .curves import plot_sweep

TRACK_METRICS = ("gospa_m", "tracked_share", "time_to_track_s", "rmse_m", "false_tracks_per_hour")
_PANEL_IN = 1.15


def track_quality_figure(sweep: Sweep) -> Figure:
    table = sweep.table
    shown = [name for name in TRACK_METRICS if table[name].notna().to_numpy().any()]
    with column_figure(_PANEL_IN * len(shown) + 0.7) as figure:
        panels = figure.subplots(len(shown), squeeze=False)[:, 0]
        said: set[str] = set()
        for name, axes in zip(shown, panels, strict=True):
            plot_sweep(sweep, axes, name)
            axes.set_ylabel(
                axes.get_ylabel().replace(" an hour", "\nan hour").replace(" a track", "\na track")
            )
            if legend := axes.get_legend():
                lines = set(legend.get_title().get_text().split("\n"))
                if lines <= said:
                    legend.remove()
                said |= lines
        # A metric may be undefined at the outer points, and its axis then shorter.
        limits = [end for axes in panels for end in axes.get_xlim()]
        for axes in panels:
            axes.set_xlim(min(limits), max(limits))
            if axes is not panels[-1]:
                axes.set_xlabel("")
                axes.tick_params(labelbottom=False)
        figure.align_ylabels()
    return figure
