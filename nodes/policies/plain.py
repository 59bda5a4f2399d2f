"""The policies that keep no state."""

from ...optimizers.problems import Design
from .base import Policy
from .view import View


class Fixed(Policy):
    """Keeps the unoptimized baseline."""

    def decide(self, view: View) -> None:
        return None


class Short(Policy):
    """Solves and sends in every interval; on orthogonal links, after every change."""

    def decide(self, view: View) -> Design | None:
        return view.solve() if view.channel_power is not None or view.changed else None
