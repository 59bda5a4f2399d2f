"""Drawing the paper's seven result figures, each from its own CSV's rows."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...model.errors import InputError
from ...model.progress import progress_bar
from ..plots.style import COLOURS, GREY
from .data import GRIDS, PaperData

_LABELS = {
    "capacity_nats": "capacity of each link (nats a pulse)",
    "power_db": "transmit energy $P_T$ (dB)",
    "sensors": "sensors $N$",
    "bhattacharyya": "Bhattacharyya distance (nats)",
    "pd": "probability of detection",
    "pfa": "probability of false alarm",
}
_COLOUR_OF = {"joint": 0, "quantization": 1, "gain": 1, "waveform": 2, "none": 3, "vote": 4}
_SPECTRA = ("interference", "waveform", "quantization")


def _draw_curves(figure: Figure, rows: pd.DataFrame, x: str, y: str, title: str) -> None:
    axes = figure.subplots()
    is_simulated = "pd_simulated" in rows
    for scheme, curve in rows.groupby("scheme", sort=False):
        name = str(scheme)
        place = _COLOUR_OF.get(name.split(",")[0])
        colour = "black" if place is None else COLOURS[place]
        line = "--" if "long" in name else ":" if place is None else "-"
        axes.plot(curve[x], curve[y], line, color=colour, label=name, marker="." * (len(curve) < 5))
        if is_simulated:
            points = curve.dropna()
            bars = [points.pd_simulated - points.pd_low, points.pd_high - points.pd_simulated]
            face = "white" if "long" in name else colour
            axes.errorbar(
                points[x], points.pd_simulated, bars, fmt="o", color=colour, ms=4, mfc=face
            )
    handles = axes.get_legend_handles_labels()[0]
    if is_simulated:
        handles.append(Line2D([], [], color=GREY, marker="o", ms=4, ls="", label="simulated, 95%"))
    figure.legend(handles=handles, loc="outside right center", frameon=False)
    axes.set(xlabel=_LABELS[x], ylabel=_LABELS[y], title=title, ylim=(0, None))
    axes.set_xscale("log" if x == "pfa" else "linear")
    axes.grid(alpha=0.3)


def _draw_spectra(figure: Figure, rows: pd.DataFrame) -> None:
    figure.set_size_inches(10, 7.5)
    panels = figure.subplots(len(_SPECTRA), 2, sharex=True, sharey="row")
    for column, (band, curves) in enumerate(rows.groupby("interference", sort=False)):
        for row, kind in zip(panels, _SPECTRA, strict=True):
            axes: Axes = row[column]
            of_kind = curves[curves["curve"].str.contains(kind)]
            for place, (name, curve) in enumerate(of_kind.groupby("curve", sort=False)):
                colour = (GREY, "black")[place] if kind == "waveform" else COLOURS[place]
                axes.plot(curve["frequency"], curve["density_db"], color=colour, label=name)
            axes.grid(alpha=0.3)
        panels[0, column].set_title(f"{str(band).capitalize()}-frequency interference")
        panels[-1, column].set_xlabel("frequency (cycles a chip)")
    for left, right in panels:
        # Nulls and poles would flatten the rest.
        low, high = left.get_ylim()
        left.set(ylabel="spectral density (dB)", ylim=(max(low, -30), min(high, 50)))
        right.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _curves(x: str, y: str, title: str) -> Callable[[Figure, pd.DataFrame], None]:
    return partial(_draw_curves, x=x, y=y, title=title)


_FIGURES = {
    "cf_distance_by_capacity": _curves("capacity_nats", "bhattacharyya", "Compress-and-forward"),
    "cf_pd_by_capacity": _curves("capacity_nats", "pd", "Compress-and-forward at a Pfa of 0.01"),
    "cf_roc": _curves("pfa", "pd", "Compress-and-forward at 5 nats a pulse"),
    "cf_spectra": _draw_spectra,
    "af_distance_by_power": _curves("power_db", "bhattacharyya", "Amplify-and-forward, 3 sensors"),
    "af_distance_by_sensors": _curves("sensors", "bhattacharyya", "Amplify-and-forward at 5 dB"),
    "af_roc": _curves("pfa", "pd", "Amplify-and-forward at 5 dB, 3 sensors"),
}


def reproduce(
    output: str | os.PathLike[str],
    *,
    solver: str = "fast",
    overwrite: bool = False,
    progress: bool = False,
) -> list[Path]:
    """Write the paper's seven result figures into the folder `output`, as NAME.png and NAME.csv.

    `solver="paper"` uses the published algorithms, on a coarse grid and without simulated points.
    """
    solver, folder = solver.strip().lower(), Path(output).expanduser()
    if solver not in GRIDS:
        raise InputError(f"--solver is {solver!r}: use fast or paper")
    if folder.is_file():
        raise InputError(f"{folder} is a file: name a folder")
    paths = [folder / f"{name}.{ending}" for name in _FIGURES for ending in ("png", "csv")]
    for path in () if overwrite else paths:
        if path.exists():
            raise InputError(f"{path} exists: choose another folder, or pass --overwrite")
    folder.mkdir(parents=True, exist_ok=True)
    with progress_bar(progress, unit=" points") as bar:
        data = PaperData(solver, GRIDS[solver], bar.update)
        for number, (name, draw) in enumerate(_FIGURES.items(), 1):
            bar.set_description(f"figure {number} of {len(_FIGURES)}")
            rows = pd.DataFrame(getattr(data, name)())
            rows.to_csv(folder / f"{name}.csv", index=False, float_format="%.6g")
            figure = Figure(figsize=(7.5, 4.2), layout="constrained")
            draw(figure, rows)
            figure.savefig(folder / f"{name}.png", dpi=100)
    return paths
