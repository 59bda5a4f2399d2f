"""The baseline of a network that listens. It starts as a guess, so it follows the estimates."""

from dataclasses import replace

import numpy as np

from ...model.echoes.statistics import Statistics
from ...optimizers.problems import Design
from .encoding import Encoder, baseline_setting
from .setup import Setup


class Rescaler:
    """Nothing is optimized: the waveform stays, and the backhaul is shared evenly."""

    def __init__(self, setup: Setup, agreed: Statistics) -> None:
        self._setup = setup
        self.encoder = Encoder(replace(setup, optimize="none"), agreed)

    def anew(self, old: Design | None, known: Statistics) -> Design | None:
        """The baseline for these estimates, if an `old` one is in use and differs from it."""
        if old is None:
            return None
        new = baseline_setting(self._setup, known).design
        return None if len(new.gains) and np.array_equal(new.gains, old.gains) else new
