"""What a node can do with a signal that reaches it: pass it through a filter.

Behind these interfaces the world draws either all the samples or only the filter's output.
"""

from typing import Protocol, Self

from ..arrays import Array, Complexes, Flags, Floats, Integers
from ..coding.compression import Quantizer
from ..detection.cfar import Window


class Signal(Protocol):
    """A train of B bursts, with a vector r for each pulse.

    A filter is one for all the bursts (K,), or one for each (B, K).
    """

    def energy(self, weights: Array) -> Floats:
        """|w^H r|², (pulses,)."""
        ...

    def reference_level(self, weights: Array, window: Window) -> Floats:
        """The level of each pulse's reference cells behind the same filter, (pulses,).

        In Gaussian interference its mean is that of `energy` without a target.
        """
        ...

    def watched(self) -> Self:
        """The same pulses in a range cell that has no target: for each pulse another."""
        ...


class SensorSignal(Signal, Protocol):
    """The K samples of each pulse at a sensor."""

    def outputs(self, transform: Array) -> Complexes:
        """A·r, (pulses, m), for A (m, K). It needs full samples."""
        ...

    def quantized(self, quantizer: Quantizer) -> Signal:
        """u = A·r + q."""
        ...


class Wavefield(Protocol):
    """A train as it meets the sensors."""

    def at(self, sensor: int) -> SensorSignal:
        """What the sensor hears, in the bursts in which it works."""
        ...

    def works(self, sensor: int) -> Flags:
        """Whether the sensor works in each burst, (B,). One flag may stand for all."""
        ...

    def take(self, rows: Integers) -> Self:
        """These bursts alone."""
        ...


class IntegratingField(Wavefield, Protocol):
    """A train of dwells on links. In its signals each dwell stands as one pulse."""

    def combined(self, sensor: int, taps: Complexes) -> SensorSignal:
        """Σ conj(u_m)·r_m, for taps u (M,)."""
        ...

    def summed(self, sensor: int) -> SensorSignal:
        """Its energies are sums over the pulses."""
        ...


class DwellSignal(Protocol):
    """Dwells on a shared channel, each of whose pulses has passed a filter."""

    def outputs(self) -> Complexes:
        """(dwells, M)."""
        ...

    def reference_level(self, filters: Complexes, window: Window) -> Floats:
        """(dwells,), behind each burst's filter (G, M, 1) on those numbers."""
        ...

    def watched(self) -> Self: ...


class NoiseField(Protocol):
    """Slots without a pulse, as they meet the sensors."""

    def at(self, sensor: int) -> Complexes | None:
        """The samples of noise and jammers, (K, slots); None if the sensor is down."""
        ...
