"""What a waveform is worth, for many codes at once. Codes here have energy 1."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...model.arrays import Array, Complexes, Floats
from ...model.echoes.covariance import quietest_near, solve_positive
from ...model.waveforms.codes import sidelobe_covariance

Merit = Callable[[Floats], tuple[Floats, Floats]]
"""From the branches' y (S, G) to a value (S,) that rises with each, and its slopes (S, G)."""

_BATCH_ENTRIES = 2**20
_CHOLESKY_FROM = 24
"""From this K on, a loop over Cholesky solves beats NumPy's stacked LU."""


def _only_branch(energy: Floats) -> tuple[Floats, Floats]:
    return energy[:, 0], np.ones_like(energy)


class Objective:
    """A merit of G branches, each with y = x^H (R + β·L(x))^-1 x.

    `noise` is R/P, (G, K, K), and `leak` is β, (G,): the clutter variance in each other cell.
    """

    def __init__(self, noise: Array, leak: Floats, merit: Merit = _only_branch) -> None:
        self.noise, self.leak, self.merit = noise, leak, merit
        self.length = noise.shape[-1]
        self.leaks = bool(leak.any())
        self.work = noise.size * (max(self.length // 3, 8) if self.leaks else 1)
        """About the multiplications that one code costs."""

    @cached_property
    def precisions(self) -> Complexes:
        """(R/P)^-1, (G, K, K)."""
        return np.linalg.inv(self.noise).astype(complex)

    def energies(self, codes: Complexes, leaks: bool = True) -> Floats:
        """y, (S, G), for codes (S, K). Without `leaks` it is an upper bound."""
        leaks = leaks and self.leaks
        batch = max(1, _BATCH_ENTRIES // (self.noise.size // (1 if leaks else self.length)))
        parts = (codes[first : first + batch] for first in range(0, len(codes), batch))
        return np.concatenate([_energy(part, self._filters(part, leaks)) for part in parts])

    def values(self, codes: Complexes) -> Floats:
        return self.merit(self.energies(codes))[0]

    def with_gradients(self, codes: Complexes) -> tuple[Floats, Complexes]:
        """Values (S,), and their derivatives by conj(x), (S, K)."""
        filters = self._filters(codes, self.leaks)
        values, slopes = self.merit(_energy(codes, filters))
        gradients = (slopes[:, None, :] @ filters)[:, 0]
        if self.leaks:
            # y is the most that 2·Re(u^H x) − u^H R u − β·x^H L(u) x reaches, at the filter u.
            weights, size = (slopes * self.leak)[:, None, :], 2 * self.length
            spectrum = (weights @ np.abs(np.fft.fft(filters, size)) ** 2)[:, 0]
            gradients -= np.fft.ifft(spectrum * np.fft.fft(codes, size))[:, : self.length]
            gradients += ((weights * _energy(codes, filters)[:, None, :]) @ filters)[:, 0]
        return values, gradients

    def lumped(self, code: Complexes) -> "Objective":
        """One branch that stands for all, weighted by their slopes at `code` (K,)."""
        if len(self.noise) == 1:
            return self
        energy = self.energies(code[None], leaks=False)
        weights = self.merit(self.energies(code[None]))[1][0]
        weights = weights / weights.sum() if weights.any() else np.ones_like(weights) / len(weights)
        noise = np.linalg.inv(np.tensordot(weights, self.precisions, 1))
        # A little leak costs a branch β·y², and the whole should lose as much.
        leak = (weights * self.leak) @ energy[0] ** 2 / (weights @ energy[0]) ** 2
        return Objective(noise[None], np.array([leak]))

    def quietest(self, preferred: Complexes) -> Complexes:
        """The unit vector (K,) that a single branch without leak likes best."""
        return quietest_near(self.noise[0], preferred)[1].astype(complex)

    def _filters(self, codes: Complexes, leaks: bool) -> Complexes:
        """(R + β·L(x))^-1·x, (S, G, K)."""
        shape = (len(codes), len(self.noise), self.length)
        if not leaks:
            return (codes @ self.precisions.reshape(-1, self.length).T).reshape(shape)
        noise = self.noise + self.leak[:, None, None] * sidelobe_covariance(codes)[:, None]
        if self.length < _CHOLESKY_FROM:
            return np.asarray(np.linalg.solve(noise, codes[:, None, :, None])[..., 0], complex)
        pairs = zip(noise, codes, strict=True)
        return np.array([[solve_positive(each, code) for each in stack] for stack, code in pairs])


def _energy(codes: Complexes, filters: Complexes) -> Floats:
    return np.vecdot(codes[:, None, :], filters).real
