"""A waveform within limits as bits: fewer of them, and a decoded code that still meets them."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...model.arrays import Complexes
from ...model.batches import as_parts
from ...model.waveforms.limits import WaveformLimits, phase_code, phase_steps
from .ascent import pull_inside

_EXACT_BITS = 64
_MAX_MARGIN = 0.25
"""Rather than lower the sidelobes by more than this share, more bits are sent."""


class Message(NamedTuple):
    decoded: Complexes
    """The code (K,) that the nodes get, of energy 1; read-only."""
    bits: int


def waveform_message(waveform: Complexes, limits: WaveformLimits, bits_per_value: int) -> Message:
    """`waveform` (K,), which meets `limits`, as it crosses the feedback link."""
    return _message(np.asarray(waveform, complex).tobytes(), limits, bits_per_value)


@lru_cache(maxsize=256)
def _message(chips: bytes, limits: WaveformLimits, bits: int) -> Message:
    code = limits.nearest(np.frombuffer(chips, complex))
    if limits.phases:
        size = (limits.phases ** len(code) - 1).bit_length()
    else:
        while (rounded := _within_limits(code, limits, bits)) is None and bits < _EXACT_BITS:
            bits = min(2 * bits, _EXACT_BITS)  # the message's length tells the nodes
        code = code if rounded is None else rounded
        size = len(code) * bits * (1 if limits.is_unimodular else 2)
    code.flags.writeable = False
    return Message(code, size)


def _within_limits(code: Complexes, limits: WaveformLimits, bits: int) -> Complexes | None:
    """Rounding raises sidelobes that sit at their limit, so they are first lowered by as much."""
    rounded, margin = (
        _rounded(code, limits, bits),
        2.0**-bits / (4 * limits.sidelobe * len(code) ** 0.5),
    )
    while not limits.resolves(rounded):
        if not 1e-9 < margin <= _MAX_MARGIN:
            return None
        rounded = _rounded(pull_inside(code[None], limits, margin)[0], limits, bits)
        margin *= 1.5
    return rounded


def _rounded(code: Complexes, limits: WaveformLimits, bits: int) -> Complexes:
    """Phases alone at constant modulus; else real and imaginary parts, which the decoder clips."""
    if limits.is_unimodular:
        phases = 2 ** min(bits, 52)
        return phase_code(phase_steps(code, phases), phases)
    return limits.nearest(to_full_scale(code, bits))


def to_full_scale(values: Complexes, bits: int) -> Complexes:
    """Real and imaginary parts as signed integers of this width, for codes (..., K).

    Each code's largest part is at full scale.
    """
    parts, top = as_parts(values), math.ldexp(1, bits - 1) - 1
    return np.rint(parts * (top / np.abs(parts).max(axis=-1, keepdims=True))).view(complex)
