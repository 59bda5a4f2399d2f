"""The loops of Algorithms 1 and 2: block coordinate descent outside, MM inside."""

from collections.abc import Callable, Sequence

import numpy as np

from ..problems import Design
from .convex import StepError
from .settings import PaperSettings
from .trace import Trace

Move = Callable[[Design], Design]
"""One convex program: from a feasible design to the next."""

Block = dict[str, Move]
"""The independent programs that make up one step on a block of variables, by name."""

STEP_ERRORS = (StepError, np.linalg.LinAlgError)

_ACCURACY = 1e-7
"""A step that loses less than this, times 1 + B, has converged within the solver's accuracy."""


def improves(before: float, after: float) -> bool:
    """Whether a step raised its objective. A loss beyond the solver's accuracy is an error."""
    if not after >= before - _ACCURACY * (1 + abs(before)):
        raise StepError(f"its objective got worse by {before - after:.3g}")
    return after > before


def descend(
    design: Design,
    blocks: Sequence[Block],
    distance: Callable[[Design], float],
    record: Callable[[Design], None],
    settings: PaperSettings,
    trace: Trace,
    whole_rounds: bool = False,
) -> None:
    """Raise `distance` from the feasible `design`, and `record` the start and every step.

    With `whole_rounds` the tolerance is applied to rounds only, and not to single steps.
    """
    value = distance(design)
    record(design)
    if not value:
        return  # the baseline uses every sensor that can be used, so no design hears a target
    at_round = value
    for _ in range(settings.max_rounds):
        at_round = value
        for block in blocks:
            moves = dict(block)
            for _ in range(settings.max_steps):
                if trace.stopped or not moves:
                    break
                at_step = value
                design, value = _step(design, value, moves, distance, trace)
                record(design)
                if not whole_rounds and value - at_step <= settings.tolerance * at_step:
                    break
        if trace.stopped or value - at_round <= settings.tolerance * at_round:
            return
    trace.warnings.append(
        f"stopped at design.paper.max_rounds = {settings.max_rounds} before meeting the "
        f"tolerance: the last round raised B by {value / at_round - 1:.2g} of its value"
    )


def _step(
    design: Design, value: float, moves: Block, distance: Callable[[Design], float], trace: Trace
) -> tuple[Design, float]:
    """Make each move once. One that fails or gains nothing would do so again: it is dropped."""
    for name, move in list(moves.items()):
        try:
            proposal = move(design)
            reached = distance(proposal)
            if improves(value, reached):
                design, value = proposal, reached
                continue
        except STEP_ERRORS as error:
            trace.fail(name, error)
        del moves[name]
    return design, value
