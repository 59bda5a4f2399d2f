"""The interface of a policy."""

from abc import ABC, abstractmethod

from ...model.arrays import Flags
from ...optimizers.problems import Design
from .view import View


class Policy(ABC):
    """Decides in each coherence interval whether to send a new design.

    The constructor gets the scenario's `[design.options]` as keywords. Attributes are saved in
    checkpoints, so they must be plain data: numbers, text, arrays, designs, and lists, tuples
    and dicts of them. One that starts with `_` is not saved, and must not affect a later turn
    unless the constructor rebuilds it.
    """

    @abstractmethod
    def decide(self, view: View) -> Design | None:
        """The design to send, or None to leave the nodes as they are."""

    def sensors_to_sound(self, view: View) -> Flags | None:
        """Which sensors (N,) send pilots from the next interval on; None for all of them.

        With `control.pilots = "needed"` it is called after `decide`, and `view.design` is then
        the design that has just been chosen, if there is one.
        """
        return None
