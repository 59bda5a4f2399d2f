"""Draw the figure of Pd against speed in dwells.md."""

from pathlib import Path

import numpy as np

from cloudradar.analysis.plots import plot_speed
from cloudradar.analysis.plots.canvas import column_figure

if __name__ == "__main__":
    with column_figure(2.8) as figure:
        axes = figure.subplots()
        for spread in (0.1, 0.3, 1.0):
            keys, speeds = {"sensors.clutter_spread_mps": spread}, np.linspace(0, 8, 161).tolist()
            label = f"σ = {spread:g} m/s"
            plot_speed("airfield_dwells", overrides=keys, speeds_mps=speeds, ax=axes, label=label)
    figure.savefig(Path(__file__).parents[1] / "results" / "docs" / "speed.png", dpi=150)
