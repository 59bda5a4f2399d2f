"""Draw the figure of CFAR loss in detection.md."""

from pathlib import Path

from matplotlib.ticker import NullLocator

from cloudradar.analysis.plots.canvas import column_figure, tidy
from cloudradar.analysis.plots.labels import number_text
from cloudradar.analysis.plots.legends import legend_above
from cloudradar.analysis.plots.style import COLOURS
from cloudradar.model.detection.cfar import Window
from cloudradar.model.detection.cfar_loss import branch_loss_db

CELLS = [8, 12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128]
TICKS = [8, 16, 32, 64, 128]
PD = 0.9

if __name__ == "__main__":
    with column_figure(3.0) as figure:
        axes = figure.subplots()
        for pfa, colour in zip((1e-6, 1e-4, 1e-2), COLOURS, strict=False):
            for kind, share, style in (("OS", 0.75, "--"), ("CA", 0, "-")):
                losses = [branch_loss_db(Window(n, round(share * n)), pfa, PD) for n in CELLS]
                label = f"{kind}, Pfa {number_text(pfa)}"
                axes.plot(CELLS, losses, style, color=colour, label=label)
        axes.set(xscale="log", xlim=(8, 128), ylim=(0, None))
        axes.set(xlabel="Reference cells", ylabel=f"CFAR loss at Pd {PD} (dB)")
        axes.set_xticks(TICKS, map(str, TICKS))
        axes.xaxis.set_minor_locator(NullLocator())
        tidy(axes)
        legend_above(axes)
    figure.savefig(Path(__file__).parents[1] / "results" / "docs" / "cfar_loss.png", dpi=150)
