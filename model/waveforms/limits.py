"""What a transmitter can send, and how well the code must resolve range."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Complexes, Flags
from .codes import papr, peak_sidelobe, peak_sidelobe_db

_ROUNDING = 1e-9


@dataclass(frozen=True)
class WaveformLimits:
    """The scenario's `radar.max_papr`, `max_sidelobe_db` and `phases`. False if none is set."""

    max_papr: float | None = None
    max_sidelobe_db: float | None = None
    phases: int | None = None
    """M: the chips have one modulus, and phases that are multiples of 2π/M apart."""

    def __bool__(self) -> bool:
        return (self.max_papr, self.max_sidelobe_db, self.phases) != (None, None, None)

    def __str__(self) -> str:
        given = [
            f"radar.{key} = {value:g}" for key, value in vars(self).items() if value is not None
        ]
        return " and ".join(given)

    @property
    def is_unimodular(self) -> bool:
        """Whether all chips have the same modulus."""
        return self.phases is not None or self.max_papr == 1

    @property
    def sidelobe(self) -> float:
        """The most |r_k/r_0|; infinite without a limit."""
        return math.inf if self.max_sidelobe_db is None else 10 ** (self.max_sidelobe_db / 20)

    def resolves(self, waveforms: Array) -> Flags:
        """Which of the codes (..., K) meet the limit on sidelobes."""
        if self.max_sidelobe_db is None:
            return np.ones(waveforms.shape[:-1], bool)
        return peak_sidelobe(waveforms) <= self.sidelobe * (1 + _ROUNDING)

    def fault(self, waveform: Array, slack: float = 1e-6) -> str | None:
        """The limit that this code (K,) breaks by more than the share `slack`, in words."""
        if self.max_papr is not None and not papr(waveform) <= self.max_papr * (1 + slack):
            return f"has a PAPR of {papr(waveform):.7g}, above radar.max_papr = {self.max_papr:g}"
        if self.phases is not None:
            unit = waveform / np.linalg.norm(waveform)
            turned = self.nearest(unit) * np.exp(1j * np.angle(unit[0]))
            if not np.linalg.norm(turned - unit) <= slack:
                return (
                    f"is not a code of radar.phases = {self.phases}, whose chips have one modulus "
                    f"and phases that are multiples of {360 / self.phases:g}° apart"
                )
        if self.sidelobe < 1 and not peak_sidelobe(waveform) <= self.sidelobe * (1 + slack):
            return (
                f"has a peak sidelobe of {peak_sidelobe_db(waveform):.6g} dB, above "
                f"radar.max_sidelobe_db = {self.max_sidelobe_db:g}"
            )
        return None

    def nearest(self, waveforms: Array) -> Complexes:
        """Codes (..., K) of energy 1, projected onto the limits on PAPR and phases.

        With `phases`, each code is first turned so that its first chip has phase 0.
        """
        length = waveforms.shape[-1]
        if self.phases is not None:
            return phase_code(phase_steps(waveforms, self.phases), self.phases)
        sizes = np.abs(waveforms)
        if self.max_papr is None or self.max_papr >= length:
            return waveforms / np.sqrt((sizes * sizes).sum(axis=-1, keepdims=True))
        if not sizes.all():  # an empty chip may have to be filled, and any phase will do
            waveforms = np.where(sizes, waveforms, 1e-12 * sizes.max())
            sizes = np.abs(waveforms)
        if self.max_papr == 1:
            return np.divide(waveforms, sizes * math.sqrt(length))
        # Scale up and clip at the cap. The energy is then the least, over j, of what it would be
        # with the j largest chips clipped, so the scale is the largest that any j asks for.
        cap = self.max_papr / length
        unclipped = np.cumsum(np.sort(sizes * sizes), axis=-1)[..., ::-1]
        scale = ((1 - cap * np.arange(length)) / unclipped).max(axis=-1, keepdims=True)
        return waveforms * np.minimum(np.sqrt(scale), math.sqrt(cap) / sizes)


def phase_steps(waveforms: Array, phases: int) -> Array:
    """Each chip's phase from the first chip's, in whole steps of 2π/M; integers (..., K)."""
    angles = np.angle(waveforms)
    return np.rint((angles - angles[..., :1]) * (phases / (2 * np.pi))).astype(np.int64) % phases


def phase_code(steps: Array, phases: int) -> Complexes:
    """The codes (..., K) of energy 1 with these steps of 2π/M."""
    chips: Array = np.exp(2j * np.pi / phases * steps)
    if phases in (2, 4):
        chips = chips.round() + 0.0  # exactly real, or exactly imaginary
    return np.divide(chips, math.sqrt(steps.shape[-1]))
