"""Draw the figure of CFAR loss in detection.md."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from cloudradar.analysis.plots.style import COLOURS
from cloudradar.model.cfar import Window
from cloudradar.model.cfar_loss import branch_loss_db

CELLS = [8, 12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128]
TICKS = [8, 16, 32, 64, 128]
PD = 0.9

if __name__ == "__main__":
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for pfa, colour in zip((1e-6, 1e-4, 1e-2), COLOURS, strict=False):
        for kind, share, style in (("OS", 0.75, "--"), ("CA", 0, "-")):
            losses = [branch_loss_db(Window(n, round(share * n)), pfa, PD) for n in CELLS]
            label = f"{kind}, Pfa {pfa:.0e}".replace("e-0", "e-")
            axes.plot(CELLS, losses, style, color=colour, label=label)
    axes.set(xscale="log", xlim=(8, 128), ylim=(0, None))
    axes.set(xlabel="Reference cells", ylabel=f"CFAR loss at Pd {PD} (dB)")
    axes.set_xticks(TICKS, map(str, TICKS))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False, ncols=3)
    figure.savefig(Path(__file__).parents[1] / "results" / "docs" / "cfar_loss.png", dpi=120)
