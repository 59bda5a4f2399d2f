"""The slow regulator, which holds the long-run Pfa in interference of any distribution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...model.arrays import Array, Floats
from ...model.echoes.signals import Signal

STEP = 0.1
"""ln(threshold) moves by this times (alarm − Pfa) for each cell that is watched."""
_LARGEST_EXPONENT = 300.0
_SLOTS_A_LOOK = 1024

AnySignal = TypeVar("AnySignal", bound=Signal)


def with_watched(measure: Callable[[AnySignal], Array], signal: AnySignal) -> Array:
    """(..., 2, pulses): the test cells, and then the cells that the regulator watches."""
    return np.stack([measure(signal), measure(signal.watched())], axis=-2)


@dataclass(slots=True, eq=False)
class Regulator:
    """Its state is two counts, so it is the same wherever the bursts are cut."""

    pfa: float
    cells: int = 0
    alarms: int = 0

    def factors(self, watched: Floats, thresholds: Floats) -> Floats:
        """The factor on each slot's threshold, from the cells watched before it; all (pulses,)."""
        allowed = self.pfa * np.arange(self.cells, self.cells + len(watched))
        with np.errstate(divide="ignore"):
            # A cell is an alarm if fewer than this many came before it.
            limits = np.log(watched / thresholds) / STEP + allowed
        before, alarms = self.alarms, np.zeros(len(watched) + 1)
        for start in range(0, len(watched), _SLOTS_A_LOOK):
            may_alarm = limits[start : start + _SLOTS_A_LOOK] > self.alarms
            for slot in (start + np.flatnonzero(may_alarm)).tolist():
                if limits[slot] > self.alarms:
                    self.alarms += 1
                    alarms[slot + 1] = 1
        self.cells += len(watched)
        exponents = STEP * (before + alarms[:-1].cumsum() - allowed)
        return np.exp(exponents.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
