"""Speeds up a map of real bits: the exact Pd of their fusion, with more coarsely rounded scores."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from scipy import fft

from ....model.arrays import Floats
from ....model.detection.discrete_laws import likelihood_scores, score_tails, score_threshold

_COARSER = 16
_LEAST_TRANSFORMED_PFA = 1e-10
"""A Fourier transform rounds the tails by about 1e-15."""


class CoarseScores:
    """As `ScoreRule`, from each report's cell chances without and with the expected target."""

    def __init__(self, quiet: Sequence[Floats], echoing: Sequence[Floats], pfa: float) -> None:
        fine = likelihood_scores(quiet, echoing)[0]
        scores = [(each + _COARSER // 2) // _COARSER for each in fine]
        self._length = sum(int(each.max()) for each in scores) + 1
        self._size = cast(int, fft.next_fast_len(self._length, real=True))
        self._places = np.concatenate([each + n * self._size for n, each in enumerate(scores)])
        if pfa < _LEAST_TRANSFORMED_PFA:
            tails = score_tails(scores, quiet)
        else:
            above = np.maximum(self._masses(quiet)[:0:-1], 0).cumsum()
            tails = np.append(above[::-1], 0.0)
        self._cut = score_threshold(tails, pfa)

    def pd(self, cells: Sequence[Floats]) -> float:
        return float(np.clip(self._masses(cells)[self._cut + 1 :].sum(), 0, 1))

    def _masses(self, cells: Sequence[Floats]) -> Floats:
        """The law of the sum of the scores."""
        laws = np.bincount(self._places, np.concatenate(cells), len(cells) * self._size)
        spectra = np.fft.rfft(laws.reshape(-1, self._size))
        return np.fft.irfft(spectra.prod(axis=0), self._size)[: self._length]
