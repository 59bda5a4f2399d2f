"""Random draws that depend on the seed, their purpose, their node and their place in time."""

import struct
from collections.abc import Callable, Sequence
from enum import IntEnum
from hashlib import blake2b
from typing import Any

import numpy as np

from .arrays import Array, Complexes, Floats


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


_KEY = struct.Struct("<4Q")
_PHASE_BITS = 20
# NumPy takes its own arrays of no dimension faster than Python's numbers.
_SHIFT, _PHASE_MASK = (np.array(value, np.uint64) for value in (_PHASE_BITS, 2**_PHASE_BITS - 1))
_HALF, _TO_UNIFORM, _TO_RADIANS = (
    np.array(value, np.float32)
    for value in (0.5, 2.0 ** (_PHASE_BITS - 64), 2 * np.pi / 2**_PHASE_BITS)
)
_AHEAD, _NONE_AHEAD = 2**12, (0, np.zeros((0, 0)))
_FEW_OF_AHEAD = 8
IN_CACHE = 24_000
"""Draws that are worked on together."""


class Draws:
    """Keyed streams. No draw depends on an earlier one, so a run has none to save."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._bits: Any = np.random.SFC64(0)
        self._generator = np.random.Generator(self._bits)
        self._slot_streams: dict[tuple[int, int, int], list[Any]] = {}
        self._ahead: dict[tuple[str, int, int, int], tuple[int, Array]] = {}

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
        """Unit exponentials (rows, pulses). A slot has the same ones in whatever burst it lies.

        They are drawn ahead, so don't write to them.
        """
        draw = self._draw_exponentials
        if rows * pulses > _AHEAD:
            return draw(purpose, node, first, pulses, rows)
        return self._from_ahead(draw, purpose, node, first, pulses, rows)

    def slot_normals(
        self, purpose: Purpose, node: int, first: int, pulses: int, rows: int
    ) -> Complexes:
        """CN(0, 1) draws (rows, pulses), likewise.

        Of a draw's 64 bits, 44 give its energy, whose tail is thus kept down to 3e-14, and 20
        its phase. Single precision keeps small uniforms, and so the tail, to its relative error.
        """
        return self.nodes_normals(purpose, (node,), first, pulses, rows)[0]

    def nodes_normals(
        self, purpose: Purpose, nodes: Sequence[int], first: int, pulses: int, rows: int
    ) -> Complexes:
        """`slot_normals` of several nodes, (nodes, rows, pulses), at less cost than one by one."""
        if rows * pulses * _FEW_OF_AHEAD > _AHEAD:
            return self._draw_normals(purpose, nodes, first, pulses, rows)
        slots, draw = (first, pulses, rows), self._draw_one_nodes_normals
        return np.array([self._from_ahead(draw, purpose, node, *slots) for node in nodes])

    def _from_ahead(
        self,
        draw: Callable[..., Array],
        purpose: Purpose,
        node: int,
        first: int,
        pulses: int,
        rows: int,
    ) -> Array:
        """A few draws cost as much as many, so the next slots' are made with them."""
        key = (draw.__name__, purpose, node, rows)
        start, ahead = self._ahead.get(key, _NONE_AHEAD)
        if not start <= first <= start + ahead.shape[1] - pulses:
            start, ahead = first, draw(purpose, node, first, _AHEAD // rows, rows)
            self._ahead[key] = start, ahead
        return ahead[:, first - start : first - start + pulses]

    def _draw_exponentials(
        self, purpose: Purpose, node: int, first: int, pulses: int, rows: int
    ) -> Floats:
        bits = self._slot_bits(purpose, node, first, pulses, rows).T
        uniform = (bits >> 1).view(np.int64).astype(float, order="C")
        uniform += 0.5
        uniform *= 2.0**-63
        return np.negative(np.log(uniform, out=uniform), out=uniform)

    def _draw_one_nodes_normals(self, purpose: Purpose, node: int, *slots: int) -> Complexes:
        return self._draw_normals(purpose, [node], *slots)[0]

    def _draw_normals(
        self, purpose: Purpose, nodes: Sequence[int], first: int, pulses: int, rows: int
    ) -> Complexes:
        normals = np.empty((len(nodes), rows, pulses), complex)
        step = max(64, IN_CACHE // (rows * len(nodes)))
        for start in range(0, pulses, step):
            part = normals[..., start : start + step]
            slots = first + start, part.shape[2]
            each = [self._slot_bits(purpose, node, *slots, rows) for node in nodes]
            bits = (np.array(each) if len(each) > 1 else each[0][None]).transpose(0, 2, 1)
            size = (bits >> _SHIFT).view(np.int64).astype(np.float32, order="C")
            bits &= _PHASE_MASK
            phase = bits.view(np.int64).astype(np.float32, order="C")
            size += _HALF
            size *= _TO_UNIFORM
            np.sqrt(np.negative(np.log(size, out=size), out=size), out=size)
            phase *= _TO_RADIANS
            wave = np.cos(phase)
            part.real = np.multiply(wave, size, out=wave)
            part.imag = np.multiply(np.sin(phase, out=phase), size, out=phase)
        return normals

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
