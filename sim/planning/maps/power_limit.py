"""Headroom for one design under a limit on the sensors' power.

One design keeps its gains, so it radiates more for an echo above the one that it expects.
"""

from collections.abc import Callable

import numpy as np

from ....model.arrays import Floats
from ....nodes.policies.setup import SharedBackhaul
from ...building.system import System
from .pd_surface import PdSurface

_MAX_DOUBLINGS = 16
_AS_GOOD = 0.99


def limits_power(system: System) -> bool:
    backhaul = system.setup.backhaul
    return isinstance(backhaul, SharedBackhaul) and (
        backhaul.budget_is_energy or backhaul.energy_caps is not None
    )


class HeldToLimit(PdSurface):
    """A lower bound on Pd, if a sensor that hears more than it expects turns its gain down.

    Its echo is turned down here, and its noise is not.
    """

    def __init__(self, system: System, free: PdSurface) -> None:
        self._free, self._scene = free, system.setup.pulse_scene(system.known)
        self._allowed = self._scene.heard_energy()

    def pd(self, target_var: Floats, doppler_hz: Floats | None = None) -> Floats:
        heard = self._allowed + (target_var - self._scene.target_var) * self._scene.power
        return self._free.pd(target_var * np.minimum(self._allowed / heard, 1), doppler_hz)


def with_headroom(expected: Floats, areas: Callable[[Floats], tuple[float, float]]) -> Floats:
    """`expected` (N,), doubled as often as covers most within the limit on power.

    `areas` gives what the design for an echo covers: with free gains, and held to the limit.
    """
    best, most, doublings = expected, 0.0, 0
    while doublings <= _MAX_DOUBLINGS:
        free, held = areas(expected * 2**doublings)
        if _AS_GOOD * held > most:
            best, most = expected * 2**doublings, held
        if _AS_GOOD * free <= most:  # lower gains only cover less
            break
        doublings += 1 if held > free / 4 else 2
    return best
