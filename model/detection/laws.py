"""The fusion center's detector: its filters, and the exact law of its statistic."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, Floats
from ..echoes.scene import Scene
from .sinr import branch_sinr

NO_SIGNAL = 1e-200
"""A branch with a smaller SINR carries nothing, and its weight would underflow."""

ROC_GRID = np.array(
    [float(f"{m}e-{e}") for e in range(1, 18) for m in (8, 6, 5, 4, 3, 2.5, 2, 1.5, 1.2, 1)]
)
"""The false-alarm probabilities at which a discrete statistic's law is tabulated."""


@dataclass(eq=False)
class Law:
    """A threshold, and the exact behaviour of the statistic that is compared with it.

    A Gaussian backhaul's statistic is a sum of independent exponentials, given by their means.
    With CFAR they are those of the limit of many reference cells. Real bits give a discrete
    statistic, given by a table.
    """

    threshold: float
    pfa: float
    pd: float
    assumed_means: Sequence[float] = ()
    """What the fusion center believes without a target, one for each branch."""
    h0_means: Sequence[float] = ()
    h1_means: Sequence[float] = ()
    roc: Floats | None = None
    """(3, len(ROC_GRID)): the threshold for each nominal Pfa, and its true Pfa and Pd."""
    sinr: Sequence[float] = ()
    """With CFAR: each branch's true λ behind its filter; 0 if it wasn't heard."""
    reference_level: Sequence[float] = ()
    """With CFAR: its reference cells' true power, over what the fusion center expected."""
    vote_pfa: Sequence[float] = ()
    """With CFAR and votes: each sensor's chance of a false vote; 0 if it wasn't heard."""
    held_pd: Any = np.nan
    """Pd at held Pfa, where the means don't tell it."""


def detector_scale(target_var: Any, clutter_var: Any, energy: Any) -> tuple[Any, Any, Any]:
    """The factor s for which |s·x^H R^-1 r|² is the paper's y^H T y, and its H0 and H1 means.

    It is elementwise. `energy` is y = x^H R^-1 x, with R the noise without the clutter.
    """
    sinr = branch_sinr(target_var, clutter_var, energy)
    sinr = sinr * (sinr >= NO_SIGNAL)
    mean, spread = sinr / (1 + sinr), energy * (1 + clutter_var * energy)
    return np.sqrt(mean) / np.sqrt(spread + (spread == 0)), mean, sinr


def output_variances(
    scene: Scene, sensor: int, waveform: Array, weights: Array
) -> tuple[float, float]:
    """The variance of w^H r for one sensor's samples, without a target and with one."""
    scene = scene.lit_by(waveform)
    echo = abs(complex(np.vdot(weights, waveform))) ** 2
    quiet = scene.clutter_var.item(sensor) * echo + scene.noise[sensor].power_through(weights)
    return quiet, quiet + scene.target_var.item(sensor) * echo
