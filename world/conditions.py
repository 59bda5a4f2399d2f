"""The true state of the world from one change to the next."""

from dataclasses import dataclass, fields, replace
from operator import attrgetter

from ..model.arrays import Floats
from ..model.echoes.statistics import Statistics

_TOLD = attrgetter(*(field.name for field in fields(Statistics) if not field.kw_only))


@dataclass(slots=True, eq=False)
class Conditions(Statistics):
    target_m: Floats
    """The target's position (3,), or empty without a geometry."""
    expected_target_var: Floats | None = None
    """(N,): what the nodes take `target_var` to be, if they aren't told it."""

    def hides_motion_since(self, old: "Conditions") -> bool:
        """Whether only the target has moved, and the nodes expect the same echoes as before."""
        return self.expected_target_var is not None and not self.differs_from(
            replace(old, target_var=self.target_var, echo_delay_ns=self.echo_delay_ns)
        )

    def told(self) -> Statistics:
        """What a notice says of them."""
        told = Statistics(*_TOLD(self), doppler_hz=self.doppler_hz)
        if self.expected_target_var is not None:
            told.target_var = self.expected_target_var
        return told
