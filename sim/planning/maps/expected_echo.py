"""The target variances (N,) that one design for a whole area is made for."""

import numpy as np

from ....model.arrays import Floats
from ...building.system import System
from .contour import Contour
from .target_plane import TargetPlane

_LEFT_OUT = 1e-6
_STEPS = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])


def expected_on_links(plane: TargetPlane, edge: Contour) -> Floats:
    """Each sensor's echo on its own stretch of the cued contour, where area is won or lost."""
    echoes, lengths_m = _echoes(plane, edge)
    return _rounded(_own_stretch(echoes, lengths_m), 3)


def expected_on_channel(plane: TargetPlane, edge: Contour, system: System) -> tuple[Floats, int]:
    """The variances, and the sensor that is the best on the longest stretch of the contour.

    The sensors that have a stretch of their own all get one SINR. Their echoes there nearly tie,
    and a design silences a sensor that expects 1% less than the others: the contour's numerical
    error must not make that choice.
    """
    problem = system.setup.problem(system.known)
    scene, (echoes, lengths_m) = problem.scene, _echoes(plane, edge)
    disturbance = scene.clutter_var + 1 / problem.best_clear_energy
    sinr = echoes / disturbance * system.known.sensor_up
    common = np.quantile(sinr.max(axis=1), 0.5, weights=lengths_m, method="inverted_cdf")
    own = _own_stretch(echoes, lengths_m)
    leading = int(np.bincount(sinr.argmax(axis=1), lengths_m).argmax())
    if not common:  # all sensors are down
        return _rounded(own, 3), leading
    # Rounded through one sensor's value, so that like sensors get short numbers and still tie.
    tied = _rounded(common * disturbance[[leading]], 3) * disturbance / disturbance[leading]
    return _rounded(np.where(own >= tied / 2, tied, _rounded(own, 3)), 9), leading


def expected_alone(expected: Floats, sensor: int) -> Floats:
    """`expected` at this sensor, and so little at the others that a design leaves them out."""
    found = _rounded(expected * _LEFT_OUT, 1)
    found[sensor] = expected[sensor]
    return found


def _echoes(plane: TargetPlane, edge: Contour) -> tuple[Floats, Floats]:
    """The variances (M, N) along the contour, and weights (M,); without a contour, the peaks."""
    if (lengths_m := edge.lengths_m).any():
        echoes = plane.target_var(edge.points_m)
        # A contour along a horizon strays to both sides of it, and the echo inside is what counts.
        for step in _STEPS if not echoes.all() else ():
            beside = plane.target_var(edge.points_m + step * lengths_m.max())
            echoes = np.where(echoes, echoes, beside)
    else:
        echoes = plane.most_target_var(plane.nodes_m[:, :2]).max(axis=0, keepdims=True)
        lengths_m = np.ones(1)
    weakest = np.where(echoes, echoes, np.inf).min() if echoes.any() else 1.0
    return np.where(echoes, echoes, _LEFT_OUT * weakest), lengths_m


def _own_stretch(echoes: Floats, lengths_m: Floats) -> Floats:
    share = 1 - 0.5 / echoes.shape[1]
    return np.quantile(echoes, share, 0, weights=lengths_m, method="inverted_cdf")


def _rounded(values: Floats, digits: int) -> Floats:
    return np.array([float(f"{each:.{digits}g}") for each in values])
