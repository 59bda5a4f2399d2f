"""The interface of a detector."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from ...model.arrays import Array, Complexes, Floats
from ...model.coding.coders import Coder
from ...model.coding.compression import Quantizer
from ...model.detection.rules import Filter, Rule
from ...model.echoes.signals import Signal
from ...optimizers.problems import AmplifyProblem, CompressProblem

Forwarder = Quantizer | Coder | None
"""What a sensor says it used on its link; None on a shared channel."""


@dataclass(slots=True, eq=False)
class Belief:
    """What the fusion center takes to be so."""

    problem: AmplifyProblem | CompressProblem
    waveform: Complexes
    """(K,). On a shared channel the belief is a batch, and this is (B, K)."""
    strength: Floats | None
    """|f|²·p, (B, N), on a shared channel."""
    echo_vars: tuple[Floats, Floats] | None = None
    """The target's and the clutter's there, each (B, N), in place of the problem's."""


class Detector(ABC):
    """It has no state, so its filters and rules may be used again while the belief holds."""

    @abstractmethod
    def filter(self, belief: Belief, branch: int, forwarder: Forwarder) -> Filter: ...

    def measure(self, matched: Filter, signal: Signal) -> Array:
        """What to keep of a signal, (pulses,). Indices from a link are kept as they are."""
        return signal.energy(matched.weights)

    @abstractmethod
    def rule(self, filters: Sequence[Filter]) -> Rule:
        """For the branches that were heard, in order. There may be none."""
