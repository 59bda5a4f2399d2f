"""The record of one solve: its history, its warnings, its progress bar and its early stop."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ..problems import Design


@dataclass(eq=False)
class Trace:
    """Collects what an algorithm reports as it goes."""

    bar: Any = None
    """A tqdm bar that counts the convex steps."""
    stop: Callable[[Design], bool] | None = None
    stopped: bool = False
    history: list[float] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _latest: Design = field(init=False)

    def record(self, design: Design, distance: float) -> None:
        """Note a feasible design and its B: first the start, then one after each step."""
        if self.bar is not None and self.history:
            self.bar.set_postfix_str(f"B = {distance:.6g}", refresh=False)
            self.bar.update()
        self._latest = design
        self.history.append(float(distance))
        self.stopped = self.stop is not None and bool(self.stop(self.result()))

    def fail(self, block: str, reason: object) -> None:
        """Note that the step under way gave nothing."""
        self.warnings.append(
            f"step {len(self.history)} on {block} failed, and the last design was kept: {reason}"
        )

    def result(self) -> Design:
        """The last design that was recorded, with the history and the warnings."""
        return replace(self._latest, history=tuple(self.history), warnings=tuple(self.warnings))
