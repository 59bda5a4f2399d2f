"""Random draws that depend on the seed, their purpose, their node and their place in time."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from hashlib import blake2b
from typing import Any

import numpy as np

from .arrays import Array, Complexes, Flags, Floats
from .bursts import Bursts


class Purpose(IntEnum):
    """The numbers are part of every seeded result: never change one."""

    PRESENCE = 1
    ON_OFF = 2
    ECHO = 3
    QUANTIZATION = 4
    BACKHAUL_NOISE = 5
    FADING = 6
    PILOT = 7
    FEEDBACK_LOSS = 8
    LINK_LOSS = 9
    FAILURE = 10
    FILTER_OUTPUT = 11
    GUESS = 12
    REFERENCE_LEVEL = 20
    TEXTURE = 21
    SPECKLE = 22
    REFERENCE_NOISE = 23
    SILENCE = 30
    REPORT_LOSS = 31
    ADJACENT_CLUTTER = 40
    FLUCTUATION = 50
    DWELL_NOISE = 51
    DWELL_CLUTTER = 52
    PLOT_ENERGY = 60
    PLOT_ERROR = 61
    FALSE_PLOT = 62


_KEY = struct.Struct("<4Q")
_PHASE_BITS = 20
# NumPy takes its own arrays of no dimension faster than Python's numbers.
_ONE, _SHIFT, _PHASE_MASK = (
    np.array(value, np.uint64) for value in (1, _PHASE_BITS, 2**_PHASE_BITS - 1)
)
_HALF, _TO_UNIFORM, _TO_RADIANS = (
    np.array(value, np.float32)
    for value in (0.5, 2.0 ** (_PHASE_BITS - 64), 2 * np.pi / 2**_PHASE_BITS)
)
_IN_CACHE = 12_000
"""Draws that are worked on together."""


class Draws:
    """Keyed streams. No draw depends on an earlier one, so a run has none to save."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._bits: Any = np.random.SFC64(0)
        self._generator = np.random.Generator(self._bits)
        self._slot_streams: dict[tuple[int, int, int], list[Any]] = {}

    def apart(self) -> "Draws":
        """Draws for a node's own use, from which the world's can't be worked out."""
        return Draws(int(self.at(Purpose.GUESS, 0, 0).integers(2**63)))

    def at(self, purpose: Purpose, node: int, place: int) -> np.random.Generator:
        """The stream for this key, valid until the next call.

        A hash of the key is the generator's state: a tenth of the cost of a `SeedSequence`.
        """
        digest = blake2b(_KEY.pack(self._seed, purpose, node, place), digest_size=32).digest()
        self._bits.state = {
            "bit_generator": "SFC64",
            "state": {"state": _KEY.unpack(digest)},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return self._generator

    def normal_pairs(
        self, purpose: Purpose, node: int, place: int, rows: int, columns: int
    ) -> Complexes:
        """CN(0, 2) draws, (rows, columns). Callers fold the 1/√2 into a factor of theirs."""
        return self.at(purpose, node, place).standard_normal((rows, 2 * columns)).view(complex)

    def slot_exponentials(
        self, purpose: Purpose, node: int, first: int, pulses: int, rows: int = 1
    ) -> Floats:
        """Unit exponentials (rows, pulses). A slot has the same ones in whatever burst it lies."""
        exponentials, step = np.empty((rows, pulses)), _longest_piece(rows)
        for start in range(0, pulses, step):
            part = exponentials[:, start : start + step]
            bits = self._slot_bits(purpose, node, first + start, part.shape[1], rows).T
            bits >>= _ONE
            part[:] = bits.view(np.int64)
            part += 0.5
            part *= 2.0**-63
            np.negative(np.log(part, out=part), out=part)
        return exponentials

    def slot_normals(
        self, purpose: Purpose, node: int, first: int, pulses: int, rows: int
    ) -> Complexes:
        """CN(0, 1) draws (rows, pulses), likewise."""
        normals, step = np.empty((rows, pulses), complex), _longest_piece(rows)
        for start in range(0, pulses, step):
            part = normals[:, start : start + step]
            part[:] = _normals(self._slot_bits(purpose, node, first + start, part.shape[1], rows)).T
        return normals

    def mixed_normals(
        self,
        purpose: Purpose,
        node: int,
        bursts: Bursts,
        taps: Array,
        has_last: Flags | None = None,
    ) -> Complexes:
        """`taps` (B or 1, m, rows) times each pulse's `slot_normals`, (pulses, m).

        A pulse's last draw is left out unless `has_last` (pulses,). The draws are made a few
        bursts at a time, so that they stay in the processor's cache.
        """
        count, rows = taps.shape[1:]
        mixed, done = np.empty((bursts.total, count), complex), 0
        matrices = np.ascontiguousarray(taps.transpose(0, 2, 1), complex)
        for pieces in _pieces(bursts, _longest_piece(rows)):
            words = [self._slot_bits(purpose, node, first, size, rows) for _, first, size in pieces]
            normals, at = _normals(np.concatenate(words)), 0
            if has_last is not None:
                normals[:, -1] *= has_last[done : done + len(normals)]
            for burst, _, size in pieces:
                matrix = matrices[burst % len(matrices)]
                normals[at : at + size].dot(matrix, out=mixed[done : done + size])
                at, done = at + size, done + size
        return mixed

    def _slot_bits(self, purpose: Purpose, node: int, first: int, pulses: int, rows: int) -> Array:
        """(pulses, rows) words, from a stream that can jump to any slot."""
        key = (purpose, node, rows)
        if key not in self._slot_streams:
            seeds = np.random.SeedSequence(self._seed, spawn_key=key)
            self._slot_streams[key] = [np.random.PCG64DXSM(seeds), 0]
        stream, slot = entry = self._slot_streams[key]
        if slot != first:
            stream.advance((first - slot) * rows % 2**128)
        entry[1] = first + pulses
        return stream.random_raw((pulses, rows))


def _normals(bits: Array) -> Complexes:
    """A CN(0, 1) draw for each word, which it overwrites.

    Of the 64 bits, 44 give the energy, whose tail is thus kept down to 3e-14, and 20 the phase.
    Single precision keeps small uniforms, and so the tail, to its relative error.
    """
    size = (bits >> _SHIFT).view(np.int64).astype(np.float32)
    bits &= _PHASE_MASK
    phase = bits.view(np.int64).astype(np.float32)
    size += _HALF
    size *= _TO_UNIFORM
    np.sqrt(np.negative(np.log(size, out=size), out=size), out=size)
    phase *= _TO_RADIANS
    normals, wave = np.empty(bits.shape, complex), np.cos(phase)
    normals.real = np.multiply(wave, size, out=wave)
    normals.imag = np.multiply(np.sin(phase, out=phase), size, out=phase)
    return normals


def _longest_piece(rows: int) -> int:
    return max(16, _IN_CACHE // rows)


def _pieces(bursts: Bursts, longest: int) -> Iterator[list[tuple[int, int, int]]]:
    """Groups of about `longest` pulses. Each piece is a burst's row, a first slot and a length."""
    group, held = [], 0
    for row, (first, left) in enumerate(
        zip(bursts.first.tolist(), bursts.pulses.tolist(), strict=True)
    ):
        while left:
            size = left if left < longest else longest
            group.append((row, first, size))
            first, left, held = first + size, left - size, held + size
            if held >= longest:
                yield group
                group, held = [], 0
    if group:
        yield group
