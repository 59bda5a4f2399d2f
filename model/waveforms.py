"""The unoptimized baseline waveform."""

import numpy as np

from .arrays import Complexes

_BARKER = {
    1: "+",
    2: "+-",
    3: "++-",
    4: "++-+",
    5: "+++-+",
    7: "+++--+-",
    11: "+++---+--+-",
    13: "+++++--++-+-+",
}


def baseline_waveform(length: int, power: float) -> Complexes:
    """A Barker code where one of this length exists, else the P4 polyphase code; (K,)."""
    if length in _BARKER:
        chips = np.array([1 if sign == "+" else -1 for sign in _BARKER[length]], dtype=complex)
    else:
        chip = np.arange(length)
        chips = np.exp(1j * np.pi * chip * (chip - length) / length)
    return chips * np.sqrt(power / length)
