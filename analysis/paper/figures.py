"""Drawing the paper's seven result figures, each from its own CSV's rows."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..plots.canvas import column_figure, tidy
from ..plots.legends import legend_above, legend_on_top
from ..plots.style import COLOURS, DASHES, GREY, marker
from .published import FIGURES, LONG_TERM_LOSS, PD, PD_AT, PaperFigure, joint_at_highest_power

_LABELS = {
    "capacity_nats": "Link capacity (nats a pulse)",
    "power_db": "Transmit energy $P_T$ (dB)",
    "sensors": "Number of sensors $N$",
    "bhattacharyya": "Bhattacharyya distance (nats)",
    "pd": "Pd",
    "pfa": "Pfa",
}
_PLACES = {"joint": 0, "quantization": 1, "gain": 1, "waveform": 2, "none": 3, "vote": 4}
"""In the palette."""
_NAMES = {"none": "no optimization", "vote": "majority vote"}
_NAMES |= {name: f"{name} only" for name in ("quantization", "gain", "waveform")}
_SPECTRA = {
    "interference": "Interference",
    "waveform": "Waveform",
    "quantization": "Quantization\nnoise",
}
_STAR: dict[str, Any] = {"marker": "*", "markersize": 8, "linestyle": "", "zorder": 4}
_STAR |= {"markeredgecolor": "black", "markeredgewidth": 0.6}


def paper_figure(name: str, rows: pd.DataFrame) -> Figure:
    """`name` is one of `FIGURES`."""
    which = FIGURES[name]
    title = f"After Jeong et al., Fig. {which.number}: {which.title}"
    with column_figure(3.5 if which.x else 4.8) as figure:
        if which.x:
            axes = figure.subplots()
            _draw_curves(axes, rows, which)
            _mark_published(axes, rows, which)
            legend_above(axes)
            figure.suptitle(title, fontsize="small", fontweight="bold")
        else:
            panels = _draw_spectra(figure, rows)
            legend_on_top(figure, panels, title)
            figure.legends[0].get_title().set(fontsize="small", fontweight="bold")
    return figure


def _draw_curves(axes: Axes, rows: pd.DataFrame, which: PaperFigure) -> None:
    x, y = which.x, which.y
    is_simulated = "pd_simulated" in rows
    for scheme, curve in rows.groupby("scheme", sort=False):
        what, comma, policy = str(scheme).partition(",")
        place, is_long = _PLACES.get(what), "long" in policy
        look: dict[str, Any] = {"color": "black" if place is None else COLOURS[place]}
        look |= {"markerfacecolor": "white" if is_long else look["color"], "markersize": 3}
        line = "--" if is_long else ":" if place is None else "-"
        name, dots = _NAMES.get(what, what) + comma + policy, "." * (len(curve) < 5)
        axes.plot(curve[x], curve[y], line, marker=dots, label=name.removesuffix("-term"), **look)
        if is_simulated:
            points = curve.dropna()
            bars = [points.pd_simulated - points.pd_low, points.pd_high - points.pd_simulated]
            shape = marker(5 if place is None else place)
            axes.errorbar(points[x], points.pd_simulated, bars, fmt=shape, elinewidth=0.8, **look)
    if is_simulated:
        axes.plot([], [], "o", color=GREY, markersize=3, label="simulated, 95%")
    axes.set(xlabel=_LABELS[x], ylabel=_LABELS[y], ylim=(0, None))
    if x == "pfa":
        axes.set_xscale("log")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    tidy(axes)


def _mark_published(axes: Axes, rows: pd.DataFrame, which: PaperFigure) -> None:
    if which.number in (3, 4):
        for scheme, value in PD.items():
            look = {"label": f"published: {value}", "color": COLOURS[_PLACES[scheme]]}
            axes.plot(PD_AT[which.x], value, **look, **_STAR)
    elif which.number == 6:
        power_db, short, _ = joint_at_highest_power(rows)
        label = f"joint, long, had it the\npublished {LONG_TERM_LOSS:.0%} loss"
        axes.plot(power_db, (1 - LONG_TERM_LOSS) * short, color=COLOURS[0], label=label, **_STAR)


def _draw_spectra(figure: Figure, rows: pd.DataFrame) -> list[Axes]:
    """Gives the panels of the left column."""
    panels = figure.subplots(len(_SPECTRA), 2, sharex=True, sharey="row")
    for column, (band, curves) in enumerate(rows.groupby("interference", sort=False)):
        for axes, kind in zip(panels[:, column], _SPECTRA, strict=True):
            of_kind = curves[curves["curve"].str.contains(kind)]
            for place, (name, curve) in enumerate(of_kind.groupby("curve", sort=False)):
                look = {
                    "color": COLOURS[place],
                    "label": f"sensor {place + 1}",
                    "ls": DASHES[place],
                }
                if kind == "waveform":
                    look = {"color": ("0.6", "black")[place], "label": name}
                axes.plot(curve["frequency"], curve["density_db"], linewidth=0.9, **look)
            tidy(axes)
        panels[0, column].set_title(
            f"{str(band).capitalize()}-frequency\ninterference", size="small"
        )
    for axes, name in zip(panels[:, 0], _SPECTRA.values(), strict=True):
        # Nulls and poles would flatten the rest.
        low, high = axes.get_ylim()
        axes.set(ylabel=f"{name} (dB)", ylim=(max(low, -30), min(high, 50)))
    figure.supxlabel("Frequency (cycles a chip)", fontsize="medium")
    return list(panels[:, 0])
