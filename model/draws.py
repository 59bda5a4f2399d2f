"""Random draws that depend on the seed, their purpose, their node and their place in time."""

import struct
from enum import IntEnum
from hashlib import blake2b
from typing import Any

import numpy as np

from .arrays import Complexes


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


_KEY = struct.Struct("<4Q")


class Draws:
    """Keyed streams. They carry nothing from one draw to the next, so a run has none to save."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._bits: Any = np.random.SFC64(0)
        self._generator = np.random.Generator(self._bits)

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
