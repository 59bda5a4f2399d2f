"""Integration at the fusion center of a shared channel, for a batch of G dwells.

Each pulse has passed its own filter, which leaves one number. See docs/dwells.md for A and C.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, Complexes, Flags, Floats, Integers
from ..batches import dots, squared
from ..bursts import Bursts
from ..detection.cfar import Window
from ..detection.exact import branch_pd, sum_chance, sum_pd
from ..detection.laws import NO_SIGNAL, Law
from ..detection.tails import threshold_for
from .integration import Dwell

WEAKEST_BRANCH = 1e-12
"""Of the strongest λ. The eigenvalues below it are rounding."""


@dataclass(eq=False)
class Pieces:
    """G bursts of whole dwells, whose pulses were sent in B pieces. Nothing changes in a piece.

    A burst is one dwell, or else one piece. So its first dwell stands for all of them.
    """

    dwells: Bursts
    """Counted in dwells."""
    slots: Bursts
    pulses: int
    """M."""

    @cached_property
    def rows(self) -> Integers:
        """The piece of each pulse, (G, M). It means nothing for one that wasn't sent."""
        return (self.slots.first.searchsorted(self.pulse_slots, "right") - 1).clip(0)

    @cached_property
    def is_sent(self) -> Flags:
        """(G, M)."""
        into = self.pulse_slots - self.slots.first[self.rows]
        return (into >= 0) & (into < self.slots.pulses[self.rows])

    @cached_property
    def pulse_slots(self) -> Integers:
        return self.dwells.first[:, None] * self.pulses + np.arange(self.pulses)

    @cached_property
    def leading(self) -> Integers:
        """Each burst's first piece, (G,)."""
        return self.slots.first.searchsorted(self.dwells.first * self.pulses)


@dataclass(eq=False)
class Interference:
    """C, the covariance of a dwell's M numbers without a target."""

    diagonal: Floats
    """The part that is independent between pulses, (G, M)."""
    rest: Array | None = None
    """(G, M, M)."""

    @classmethod
    def of(cls, dwell: Dwell, noise: Floats, clutter: Complexes) -> "Interference":
        """From the noise's powers (G, M), and the amplitudes of each sensor's clutter (G, M, N)."""
        if dwell.spread_hz is None:
            return cls(noise + squared(clutter).sum(axis=2))
        rest = np.zeros((*noise.shape, dwell.pulses), complex)
        for first in np.unique(dwell.spread_hz, return_index=True)[1].tolist():
            alike = np.ascontiguousarray(clutter[..., dwell.spread_hz == dwell.spread_hz[first]])
            rest += alike @ adjoint(alike) * dwell.correlation(first)
        return cls(noise, rest)

    @property
    def powers(self) -> Floats:
        """C's diagonal, (G, M)."""
        return self.diagonal + (0 if self.rest is None else np.einsum("gmm->gm", self.rest).real)

    @cached_property
    def matrix(self) -> Array:
        whole = self.diagonal[..., None] * np.eye(self.diagonal.shape[1])
        return whole if self.rest is None else whole + self.rest

    def solve(self, vectors: Complexes) -> Array:
        """C⁻¹ times (G, M, J)."""
        if self.rest is None:
            return vectors / self.diagonal[..., None]
        return np.linalg.solve(self.matrix, vectors)

    def through(self, filters: Complexes) -> Array:
        """FᴴCF, (G, J, J), for filters (G, M, J)."""
        passed = filters * self.diagonal[..., None]
        return adjoint(filters) @ (passed if self.rest is None else passed + self.rest @ filters)


@dataclass(eq=False)
class Branches:
    """What a dwell's statistic adds up: the energies behind J filters, or of weighted pulses."""

    filters: Array
    """(G, M, J), or the weights on the pulses' amplitudes (G, M)."""
    assumed: Floats
    """The means of the statistic's exponentials without a target, as believed; (G, J or M)."""

    @classmethod
    def coherent(
        cls, echoes: Complexes, quiet: Interference, most: int, is_sent: Flags
    ) -> "Branches":
        """The `most` strongest, for A (G, M, N)."""
        solved = quiet.solve(echoes)
        values, vectors = np.linalg.eigh(adjoint(echoes) @ solved)
        sinr, vectors = (
            values[:, ::-1][:, :most],
            np.ascontiguousarray(vectors[..., ::-1][..., :most]),
        )
        counts = sinr > np.maximum(WEAKEST_BRANCH * sinr[:, :1], NO_SIGNAL)
        sinr = np.where(counts, sinr, 0.0)
        filters, assumed = (
            solved @ vectors * (counts / np.sqrt(1 + sinr))[:, None],
            sinr / (1 + sinr),
        )
        # Where no signal is expected any filter gives Pd = Pfa, the limit of a weak one.
        blind = np.flatnonzero(~counts[:, 0])
        pulse = is_sent[blind].argmax(axis=1)
        filters[blind, pulse, 0], assumed[blind, 0] = quiet.powers[blind, pulse] ** -0.5, 1
        return cls(filters, assumed)

    @classmethod
    def noncoherent(cls, echoes: Complexes, quiet: Interference, is_sent: Flags) -> "Branches":
        sinr = squared(echoes).sum(axis=2) / quiet.powers
        is_blind = (sinr < NO_SIGNAL).all(axis=1, keepdims=True)
        weights = np.sqrt(np.where(is_blind, is_sent, sinr / (1 + sinr)) / quiet.powers)
        return cls(weights, cls(weights, weights).means(quiet))

    def energies(self, dwells: Bursts, outputs: Complexes) -> Floats:
        """The statistic (dwells,), from each dwell's M numbers."""
        filters = self.filters.repeat(dwells.pulses, axis=0)
        if filters.ndim == 2:
            return dots(filters**2, squared(outputs))
        return squared(adjoint(filters) @ outputs[..., None])[..., 0].sum(axis=1)

    def means(self, quiet: Interference, echoes: Complexes | None = None) -> Floats:
        """Of the statistic's exponentials, the largest first; with Gaussian `echoes` (G, M, N)."""
        filters = self.filters
        if filters.ndim == 3:
            covariance = quiet.through(filters)
            echoes = None if echoes is None else adjoint(filters) @ echoes
        elif echoes is None and quiet.rest is None:
            return np.sort(filters**2 * quiet.diagonal, axis=1)[:, ::-1]
        else:
            covariance = quiet.matrix * filters[:, None, :] * filters[..., None]
            echoes = None if echoes is None else echoes * filters[..., None]
        if echoes is not None:
            covariance = covariance + echoes @ adjoint(echoes)
        means = np.linalg.eigvalsh(covariance)[:, ::-1].clip(0)
        means[np.arange(means.shape[1]) >= self._ranks[:, None]] = 0
        return means

    def true_means(self, quiet: Interference, echoes: Complexes, is_fast: bool) -> Floats:
        """`means` without and with a target, (2, G, J). A fast one's h is new in each pulse."""
        if not is_fast:
            return np.stack([self.means(quiet), self.means(quiet, echoes)])
        echoing = Interference(quiet.diagonal + squared(echoes).sum(axis=2), quiet.rest)
        return np.stack([self.means(quiet), self.means(echoing)])

    @property
    def _ranks(self) -> Integers:
        in_use = self.filters if self.filters.ndim == 2 else self.filters.any(axis=1)
        return np.count_nonzero(in_use, axis=1)


@dataclass(eq=False)
class SharedDwellRule:
    """The rules of G bursts. With CFAR there is one branch, and the statistic is its E."""

    pieces: Pieces
    weights: Complexes
    """Each piece's filter on a pulse's samples, (B, K)."""
    branches: Branches
    pfa: float
    window: Window | None

    @cached_property
    def threshold(self) -> Floats:
        assumed = self.branches.assumed
        if self.window:
            return np.full(len(assumed), -math.log(self.pfa))
        return np.array([threshold_for(each, self.pfa) for each in assumed])

    def law(self, h0: Floats, h1: Floats) -> Law:
        """A batch, for these `true_means`."""
        assumed, threshold, pfa = self.branches.assumed, self.threshold, self.pfa
        if self.window:
            sinr, ones = (h1 / h0 - 1).clip(0).T, np.ones((1, len(h0)))
            law: Any = Law(threshold, pfa * ones[0], branch_pd(sinr[0], pfa, self.window))  # pyright: ignore
            law.assumed_means, law.h0_means, law.h1_means = list(ones), list(ones), list(1 + sinr)
            law.sinr, law.reference_level = list(sinr), list((h0 / assumed).T)
            law.held_pd = branch_pd(sinr[0], pfa)
            return law
        alarms, hits = sum_chance(threshold, h0), sum_chance(threshold, h1)
        held, is_off = hits.copy(), abs(alarms / pfa - 1) > 1e-9
        gains = np.divide(h1, h0, out=np.ones(h0.shape), where=h0 > 0)
        held[is_off] = sum_pd(h0[is_off], gains[is_off], pfa)
        means = (list(each.T) for each in (assumed, h0, h1))
        return Law(threshold, alarms, hits, *means, held_pd=held)  # pyright: ignore


def adjoint(matrices: Array) -> Array:
    return np.ascontiguousarray(matrices.conj().swapaxes(-1, -2))
