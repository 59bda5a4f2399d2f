"""Clutter that isn't Gaussian: K-distributed, or a measured record."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..model.arrays import Complexes, Floats, Integers
from ..model.draws import Draws, Purpose
from .series import Series

_BLOCK_VALUES = 2**13


class Clutter(ABC):
    @abstractmethod
    def amplitudes(
        self, sensor: int, first: int, pulses: int, references: int, watched: bool
    ) -> Complexes:
        """Of unit mean power, in that many reference cells (references, pulses).

        Without any, in the cell itself (1, pulses). That is the test cell, or else the one that
        the regulator watches, which is another in every slot.
        """


class KClutter(Clutter):
    """Gaussian speckle times a Gamma texture, which each cell holds for `texture_slots`."""

    def __init__(self, draws: Draws, shapes: Floats, texture_slots: int) -> None:
        self._draws = draws
        self._shapes = shapes
        self._texture_slots = texture_slots
        self._textures: dict[tuple[int, int], Series] = {}

    def amplitudes(
        self, sensor: int, first: int, pulses: int, references: int, watched: bool
    ) -> Complexes:
        node = 4 * sensor + 2 * watched + bool(references)
        speckle = self._draws.slot_normals(Purpose.SPECKLE, node, first, pulses, references or 1)
        speckle *= self.texture_roots(sensor, first, pulses, references, watched)
        return speckle

    def texture_roots(
        self, sensor: int, first: int, pulses: int, references: int, watched: bool
    ) -> Floats:
        """The factors on the speckle in those cells."""
        node, rows = 4 * sensor + 2 * watched + bool(references), references or 1
        if (node, rows) not in self._textures:
            self._textures[node, rows] = self._roots(float(self._shapes[sensor]), node, rows)
        places = np.arange(first, first + pulses) // (1 if watched else self._texture_slots)
        start = int(places[0])
        roots = self._textures[node, rows].over(start, int(places[-1]) - start + 1)
        return roots if roots.shape[1] == pulses else roots[:, places - start]

    def _roots(self, shape: float, node: int, rows: int) -> Series:
        def sample(generator: np.random.Generator, count: int) -> Floats:
            return np.sqrt(generator.standard_gamma(shape, (rows, count)) / shape)

        return Series(self._draws, Purpose.TEXTURE, node, sample, _BLOCK_VALUES // rows)


def record_places(columns: int, sensors: int, references: int) -> int:
    """At how many rows a record is read at once, so that no two cells are the same."""
    return sensors * math.ceil((1 + references) / columns)


class RecordedClutter(Clutter):
    """A record (rows, columns) played a row a slot, round and round.

    The middle column is the test cell, and its neighbours are the reference cells. Other sensors,
    and reference cells for which there are no columns, read it at rows evenly far apart.
    """

    def __init__(self, draws: Draws, record: Complexes, sensors: int) -> None:
        self._draws = draws
        self._sensors = sensors
        record = record / abs(record).max(axis=0)
        self._record = record / np.sqrt((abs(record) ** 2).mean(axis=0))

    def amplitudes(
        self, sensor: int, first: int, pulses: int, references: int, watched: bool
    ) -> Complexes:
        length, width = self._record.shape
        rows: Integers = np.arange(first, first + pulses)
        column: Integers | int = width // 2
        if watched:
            draws = self._draws.slot_exponentials(Purpose.TEXTURE, sensor, first, pulses, 2)
            down, across = np.exp(-draws)
            rows = (down * length).astype(int)
            column = column + 1 + (across * (width - 1)).astype(int)
        cells = np.arange(1, references + 1) if references else np.zeros(1, int)
        group, order = np.divmod(cells[:, None], width)
        groups = record_places(width, 1, references)
        ahead = sensor * length // self._sensors
        ahead = ahead + group * length // (groups * self._sensors)
        sideways = (order + 1) // 2 * (-1) ** order
        return self._record[(rows + ahead) % length, (column + sideways) % width]
