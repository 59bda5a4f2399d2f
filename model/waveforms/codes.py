"""The baseline waveform, and what a radar engineer asks of any code."""

import math

import numpy as np

from ..arrays import Array, Complexes, Floats

_RESOLVING_DB = -6.0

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


def papr(waveform: Array) -> float:
    """The peak-to-average power ratio K·max|x_k|²/‖x‖², from 1 to K."""
    power = np.abs(waveform) ** 2
    return float(power.max() / power.mean())


def autocorrelation(waveforms: Array) -> Complexes:
    """r_k = Σ x[i + k]·conj(x[i]) at the lags 0 to K − 1, for codes (..., K)."""
    length = waveforms.shape[-1]
    spectrum = np.fft.fft(waveforms, 2 * length)
    return np.fft.ifft(spectrum * spectrum.conj())[..., :length]


def peak_sidelobe(waveforms: Array) -> Floats:
    """The largest |r_k/r_0| at any other lag than 0, (...,), for codes (..., K)."""
    sizes = np.abs(autocorrelation(waveforms))
    return sizes[..., 1:].max(axis=-1, initial=0.0) / sizes[..., 0]


def peak_sidelobe_db(waveform: Array) -> float:
    """`peak_sidelobe` in dB; −∞ for a code without sidelobes, such as a single chip."""
    ratio = float(peak_sidelobe(waveform))
    return 20 * math.log10(ratio) if ratio > 1e-14 else -math.inf


def is_same_code(one: Array, other: Array) -> bool:
    """Whether two codes (K,) differ only by a common factor."""
    return bool(abs(np.vdot(one, other)) > (1 - 1e-9) * np.linalg.norm(one) * np.linalg.norm(other))


def resolution_notes(waveform: Array, baseline: Array) -> tuple[str, ...]:
    """A note if this is a designed code, and can't tell neighbouring range cells apart."""
    level = peak_sidelobe_db(waveform)
    if level <= _RESOLVING_DB or is_same_code(waveform, baseline):
        return ()
    return (
        f"with a peak sidelobe of {level:.1f} dB this waveform won't resolve range: "
        "radar.max_sidelobe_db limits sidelobes, and sensors.adjacent_clutter makes them cost. "
        "radar.max_papr and radar.phases fit a code to a transmitter",
    )


def ambiguity(waveform: Array, doppler: Floats) -> Floats:
    """|χ|²/‖x‖⁴, (D, 2K − 1), for Doppler shifts (D,) in cycles a chip and lags from 1 − K."""
    length = len(waveform)
    shifted = waveform * np.exp(2j * np.pi * np.outer(doppler, np.arange(length)))
    spectra = np.fft.fft(shifted, 2 * length) * np.fft.fft(waveform, 2 * length).conj()
    by_lag = np.fft.ifft(spectra)[:, np.arange(1 - length, length)]
    return np.abs(by_lag) ** 2 / np.vdot(waveform, waveform).real ** 2


def sidelobe_covariance(waveforms: Array) -> Complexes:
    """L(x) = Σ over k ≠ 0 of (J_k x)(J_k x)^H, (..., K, K), for codes (..., K).

    With k = 0 the sum would be the Toeplitz matrix of the autocorrelation.
    """
    lags = autocorrelation(waveforms)
    both_ways = np.concatenate([lags, lags[..., :0:-1].conj()], axis=-1)
    chip = np.arange(waveforms.shape[-1])
    own_cell = waveforms[..., :, None] * waveforms[..., None, :].conj()
    return both_ways[..., chip[:, None] - chip] - own_cell
