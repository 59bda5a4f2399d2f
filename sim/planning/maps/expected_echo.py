"""The target variances (N,) that one design for a whole area is made for."""

import numpy as np

from ....model.arrays import Floats
from ...building.system import System
from .contour import Contour
from .target_plane import Ground

_LEFT_OUT = 1e-6


def expected_on_links(ground: Ground, edge: Contour) -> Floats:
    """Each sensor's echo on its own stretch of the cued contour, where area is won or lost."""
    echoes, lengths_m = _echoes(ground, edge)
    return _rounded(_own_stretch(echoes, lengths_m), 3)


def expected_on_channel(ground: Ground, edge: Contour, network: System) -> tuple[Floats, int]:
    """One SINR at each sensor that has a stretch of its own; and the sensor with the longest.

    Their echoes there all but tie, and a design silences a sensor that expects 1% less than the
    others. The contour's numerical error must not make that choice.
    """
    problem = network.setup.problem(network.known)
    scene, (echoes, lengths_m) = problem.scene, _echoes(ground, edge)
    if problem.frees_waveform:
        noise = np.array([each.quietest[0] for each in scene.noise]) / scene.power
    else:
        noise = 1 / scene.clear_energy(problem.baseline)
    disturbance = scene.clutter_var + noise
    sinr = echoes / disturbance * network.known.sensor_up
    common = np.quantile(sinr.max(axis=1), 0.5, weights=lengths_m, method="inverted_cdf")
    own = _own_stretch(echoes, lengths_m)
    leading = int(np.bincount(sinr.argmax(axis=1), lengths_m).argmax())
    if not common:  # all sensors are down
        return _rounded(own, 3), leading
    # Rounded through one sensor's value, so that like sensors get short numbers and still tie.
    tied = _rounded(common * disturbance[[leading]], 3) * disturbance / disturbance[leading]
    return _rounded(np.where(own >= tied / 2, tied, _rounded(own, 3)), 9), leading


def expected_alone(expected: Floats, sensor: int) -> Floats:
    """So little at the other sensors that a design leaves them out."""
    found = _rounded(expected * _LEFT_OUT, 1)
    found[sensor] = expected[sensor]
    return found


def _echoes(ground: Ground, edge: Contour) -> tuple[Floats, Floats]:
    """Along the contour (M, N), with weights (M,). Without one, the strongest at any node."""
    if edge.lengths_m.any():
        return ground.target_var(edge.points_m), edge.lengths_m
    return ground.target_var(ground.nodes_m[:, :2]).max(axis=0, keepdims=True), np.ones(1)


def _own_stretch(echoes: Floats, lengths_m: Floats) -> Floats:
    share = 1 - 0.5 / echoes.shape[1]
    return np.quantile(echoes, share, 0, weights=lengths_m, method="inverted_cdf")


def _rounded(values: Floats, digits: int) -> Floats:
    return np.array([float(f"{each:.{digits}g}") for each in values])
