"""The pulse slots of a train of bursts, and the way between values by burst and by pulse."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Array, Flags, Integers


@dataclass(eq=False)
class Bursts:
    """B ≥ 1 runs of slots, in order. There may be gaps between them, which hold no pulses."""

    first: Integers
    """The first slot of each, (B,)."""
    pulses: Integers

    @cached_property
    def starts(self) -> Integers:
        """Where each burst begins among the pulses, (B,)."""
        return self.pulses.cumsum() - self.pulses

    @cached_property
    def total(self) -> int:
        return int(self.pulses.sum())

    @cached_property
    def span(self) -> tuple[int, int]:
        """The first slot, and the number of slots from it to the last, gaps included."""
        return int(self.first[0]), int(self.first[-1] + self.pulses[-1] - self.first[0])

    @cached_property
    def slots(self) -> Integers:
        """Each pulse's slot, (pulses,)."""
        return np.arange(self.total) + (self.first - self.starts).repeat(self.pulses)

    def take(self, rows: Integers | Flags | slice) -> "Bursts":
        return Bursts(self.first[rows], self.pulses[rows])

    def places(self, rows: Integers) -> Integers | slice:
        """Where the pulses of these bursts are among all the pulses."""
        if rows[-1] - rows[0] == len(rows) - 1:
            return slice(self.starts[rows[0]], self.starts[rows[-1]] + self.pulses[rows[-1]])
        return Bursts(self.starts[rows], self.pulses[rows]).slots

    def spread(self, values: Array) -> Array:
        """Values by burst (B,) for each pulse. Values by pulse, or one for all (1,), stay."""
        return values if len(values) in (1, self.total) else values.repeat(self.pulses, axis=0)

    def gather(self, over: Callable[[int, int], Array]) -> Array:
        """The pulses' values (..., pulses), given those `over` any first slot and slot count."""
        if 2 * self.total < self.span[1]:
            parts = map(over, self.first.tolist(), self.pulses.tolist())
            return np.concatenate(list(parts), axis=-1)
        values = over(*self.span)
        if self.total == values.shape[-1]:
            return values
        return values[self._is_pulse] if values.ndim == 1 else values[:, self._is_pulse]

    def sums(self, values: Array) -> Any:
        """Over each burst, (B,), of values by pulse. Flags are counted."""
        return np.add.reduceat(
            values, self.starts, dtype=np.int32 if values.dtype == bool else None
        )

    def means(self, values: Array, counts: Flags) -> Array:
        """Over each burst's pulses that count, (B,), or over them all if none does."""
        counted = self.sums(counts)
        if not counted.all():
            counts = counts | (counted == 0).repeat(self.pulses)
        return self.sums(values * counts) / np.where(counted, counted, self.pulses)

    @cached_property
    def _is_pulse(self) -> Flags:
        edges = np.stack([self.first, self.first + self.pulses], axis=1).ravel()
        return (np.arange(len(edges) - 1) % 2 == 0).repeat(np.diff(edges))
