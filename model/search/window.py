"""The range and Doppler cells that a sensor searches, and the 32 bits of a plot."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Integers

STEPS = 2**13
"""Of a plot's range, and of its Doppler shift."""
SNR_LEVELS = 2**6
"""Whole dB, from 0."""
PLOT_BITS = 32


@dataclass(frozen=True)
class SearchWindow:
    """The bistatic range starts at 0, the direct path. The Doppler shift is centred on 0.

    A measurement is (..., 2): the bistatic range in m and the Doppler shift in Hz.
    """

    range_cells: int
    range_cell_m: float
    doppler_cells: int
    doppler_cell_hz: float

    @property
    def cells(self) -> int:
        return self.range_cells * self.doppler_cells

    @property
    def cell(self) -> Floats:
        """The size of one cell, (2,)."""
        return np.array([self.range_cell_m, self.doppler_cell_hz])

    @property
    def span(self) -> Floats:
        """The size of the whole window, (2,)."""
        return self.cell * (self.range_cells, self.doppler_cells)

    @property
    def start(self) -> Floats:
        """Its lower edges, (2,)."""
        return self.span * (0, -0.5)

    @property
    def step(self) -> Floats:
        """The resolution of a plot's bits, (2,)."""
        return self.span / STEPS

    def cell_of(self, measurements: Floats) -> Integers:
        """The number of the cell that holds each, (...); −1 outside the window."""
        place = np.floor((measurements - self.start) / self.cell)
        is_inside = ((place >= 0) & (place < (self.range_cells, self.doppler_cells))).all(axis=-1)
        number = place[..., 0] * self.doppler_cells + place[..., 1]
        return np.where(is_inside, number, -1).astype(np.int64)

    def noise_variance(self, snr: Any) -> Floats:
        """σ², (..., 2), at these power ratios (...): the Cramér-Rao bound of a flat band."""
        return 3 / (2 * math.pi**2) * self.cell**2 / np.expand_dims(snr, -1)

    def plot_variance(self, snr: Any) -> Floats:
        """That of a decoded plot, (..., 2), which has been rounded to a step too."""
        return self.noise_variance(snr) + self.step**2 / 12

    def encode(self, measurements: Floats, snr: Floats) -> Integers:
        """Each plot as one word of 32 bits, (...). What lies beyond a field is clipped."""
        steps = np.floor((measurements - self.start) / self.step).clip(0, STEPS - 1)
        level = np.rint(10 * np.log10(snr.clip(1))).clip(0, SNR_LEVELS - 1)
        return ((steps[..., 0] * STEPS + steps[..., 1]) * SNR_LEVELS + level).astype(np.int64)

    def decode(self, words: Integers) -> tuple[Floats, Integers]:
        """The measurements (..., 2), each at the middle of its step, and the SNRs (...) in dB."""
        place, snr_db = np.divmod(words, SNR_LEVELS)
        return self.start + (np.stack(np.divmod(place, STEPS), axis=-1) + 0.5) * self.step, snr_db
