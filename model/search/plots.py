"""What a sensor's search gives it, and how much of that its link can carry."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Floats, Integers
from ..echoes.signals import Wavefield
from .filters import FilterBank
from .window import PLOT_BITS, SearchWindow


class Fate:
    """What became of a plot."""

    ARRIVED = 0
    CUT = 1
    LOST = 2


@dataclass(eq=False)
class Plots:
    """The P cells that passed one sensor's threshold in a train, by dwell and strongest first."""

    row: Integers
    """Each one's dwell, counted in the train."""
    measurements: Floats
    """(P, 2)."""
    snr: Floats
    """The cell's energy over the level of its reference cells."""


class SearchedField(Wavefield, Protocol):
    """A train of dwells, each of which is a burst."""

    def search(self, filters: FilterBank) -> Plots:
        """Test every cell of the window at the filters' sensor."""
        ...


def plot_nats(window: SearchWindow) -> float:
    """A plot's size on the links, whose capacities count for each range cell of each pulse."""
    return PLOT_BITS * math.log(2) / window.range_cells


def plots_within(window: SearchWindow, dwell_nats: Floats) -> Floats:
    """The whole plots that fit into a dwell's capacity, elementwise; infinite if that is."""
    return np.floor(dwell_nats / plot_nats(window) + 1e-9)
