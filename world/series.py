"""Endless random series of any distribution, in which a value depends on its place alone."""

from collections.abc import Callable

import numpy as np

from ..model.arrays import Array
from ..model.draws import Draws, Purpose
from ..model.memo import Memo

Sampler = Callable[[np.random.Generator, int], Array]
"""Gives so many independent values, along its last axis."""


class Series:
    """Drawn in keyed blocks, since a sampler that rejects can't jump to a slot."""

    def __init__(
        self, draws: Draws, purpose: Purpose, node: int, sampler: Sampler, block: int = 2048
    ) -> None:
        self._draws = draws
        self._key = purpose, node
        self._sampler = sampler
        self._block = block
        self._blocks: Memo[Array] = Memo(2)

    def over(self, first: int, count: int) -> Array:
        """The values (..., count) from place `first` on. Don't write to them."""
        number, start = divmod(first, self._block)
        if start + count <= self._block:
            return self._blocks.get(number, self._draw, number)[..., start : start + count]
        numbers = range(number, (first + count - 1) // self._block + 1)
        blocks = [self._blocks.get(each, self._draw, each) for each in numbers]
        return np.concatenate(blocks, axis=-1)[..., start : start + count]

    def _draw(self, number: int) -> Array:
        return self._sampler(self._draws.at(*self._key, number), self._block)
