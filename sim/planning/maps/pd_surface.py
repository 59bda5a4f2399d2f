"""What a map is drawn from: Pd as a function of the echo at each sensor."""

from abc import ABC, abstractmethod

from ....model.arrays import Floats

NEGLIGIBLE_ERROR = 1e-5
"""A new design is kept for reuse only if it raises Pd by more than this."""


class PdSurface(ABC):
    """Pd as a function of the target's variance at each sensor.

    Doppler shifts, where they count and depend on the place, have the variances' shape.
    """

    is_quick = False
    """Whether tens of thousands of points take only seconds."""

    @abstractmethod
    def pd(self, target_var: Floats, doppler_hz: Floats | None = None) -> Floats:
        """(P,), from (P, N)."""

    def sampling_error(self, target_var: Floats, doppler_hz: Floats | None = None) -> float:
        """About the most by which the mean over the fading is off at these points (P, N)."""
        return 0.0

    def shortcut_error(self, target_var: Floats, doppler_hz: Floats | None = None) -> float:
        """The most by which `pd` is off the detector's own law at these points (P, N)."""
        return 0.0
