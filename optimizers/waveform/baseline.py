"""A baseline that meets the limits, where the Barker or P4 code doesn't."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...model.arrays import Complexes
from ...model.echoes.covariance import as_waveform
from ...model.errors import InputError
from ...model.waveforms.codes import (
    autocorrelation,
    baseline_waveform,
    peak_sidelobe,
    peak_sidelobe_db,
)
from ...model.waveforms.limits import WaveformLimits
from . import alphabets
from .ascent import flatten
from .objective import Objective
from .search import Search, random_codes


def baseline_within(length: int, power: float, limits: WaveformLimits) -> Complexes:
    """The usual baseline (K,) if it meets the limits, and else a code that does."""
    usual = baseline_waveform(length, power)
    return as_waveform(_substitute(length, limits), power) if limits.fault(usual, 1e-9) else usual


@lru_cache(maxsize=16)
def _substitute(length: int, limits: WaveformLimits) -> Complexes:
    """With `phases`, the code with the lowest sidelobes found; else the nearest to the usual."""
    usual = baseline_waveform(length, 1.0)
    codes = _flattest(usual, limits)
    # The peak decides, and the sidelobes' energy breaks its many ties.
    energy = np.linalg.norm(autocorrelation(codes), axis=1)
    best = codes[np.lexsort((energy.round(9), peak_sidelobe(codes).round(9)))[0]]
    if not limits.resolves(best):
        raise InputError(_unmet(best, limits))
    if limits.phases:
        return best
    # y = |usual^H x|² + 1 for this noise.
    nearness = Objective((np.eye(length) - np.outer(usual, usual.conj()) / 2)[None], np.zeros(1))
    return Search(limits, best).best(nearness, [usual])


def _flattest(usual: Complexes, limits: WaveformLimits) -> Complexes:
    length = len(usual)
    if alphabets.is_listed(length, limits.phases):
        return alphabets.all_codes(length, replace(limits, max_sidelobe_db=None))
    if limits.max_papr is None and not limits.phases:
        return np.eye(1, length, dtype=complex)  # a single chip has no sidelobes
    starts = np.vstack([usual, random_codes(min(max(2048 // length, 3), 127), length)])
    if not limits.phases:
        return flatten(limits.nearest(starts), limits, 200)
    smooth = WaveformLimits(max_papr=1.0)
    starts = np.vstack([usual, flatten(smooth.nearest(starts), smooth, 50)])
    steps = alphabets.affordable_steps(starts, limits)
    found = [alphabets.flatten_phases(limits.nearest(starts), limits, steps)]
    found += [_flattest(usual, coarser) for coarser in alphabets.coarser(length, limits)]
    return np.vstack(found)


def _unmet(best: Complexes, limits: WaveformLimits) -> str:
    length, reached = len(best), peak_sidelobe_db(best)
    # The outermost sidelobe of a unimodular code is 1/K.
    is_proved = alphabets.is_listed(length, limits.phases) or (
        limits.is_unimodular and limits.sidelobe < 1 / length
    )
    enough = np.ceil(reached * 100 - 1e-9) / 100
    found = "" if is_proved else "was found that "
    own = "" if is_proved else ", give a code of your own as radar.waveform_file"
    return (
        f"no code of {length} chips {found}meets {limits}: the best found has a peak sidelobe of "
        f"{reached:.2f} dB. Raise radar.max_sidelobe_db to {enough:g} or "
        f"more{own}, loosen the other limit, or raise radar.code_length"
    )
