"""The paper's three algorithms behind the solvers' interface."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from ...model.arrays import Floats
from ...model.channels.fading_laws import FadingLaw
from ...model.errors import InputError
from ...model.progress import progress_bar
from ..problems import AmplifyProblem, CompressProblem, Design
from .compress import design_compression
from .long_term import design_long_term
from .settings import PaperSettings, cannot_honour
from .short_term import design_short_term
from .trace import Trace

__all__ = ["PaperSolver"]

AnyProblem = TypeVar("AnyProblem", AmplifyProblem, CompressProblem)

_DEFAULTS = PaperSettings()
_PROGRAMS_IN_USE = threading.RLock()
"""All solvers of a process share the compiled programs, so threads take turns."""


class PaperSolver:
    """Successive convex approximation on cvxpy, from the unoptimized baseline.

    `progress` shows a bar if standard error is a terminal. `stop` sees the feasible design at the
    start and after each convex step, and ends the solve with that design by returning true.

    A round takes convex steps on the waveform (a QCQP), and then on the backhaul (a log-det
    program). It departs from the paper's text in these ways:

    - φ and d are written without t/c, so that clutter may be zero. One β in d gets its missing
      sensor's index.
    - The bounds on −B keep their constants, so that they touch it.
    - The program for all Q is separated by sensor, or by sensors that share links.
    - Shared capacities, gain caps and weighted budgets add linear constraints. A sensor without
      capacity is silent, and one without a limit has Q = 0.
    - The paper gives no start or stopping rule. Waveform-only CF applies the tolerance to whole
      rounds, since its first step would meet it. It designs x with Q = 0, as the paper does, so
      its B with Q = ε·I may fall.
    """

    def __init__(
        self,
        settings: PaperSettings = _DEFAULTS,
        progress: bool = False,
        stop: Callable[[Design], bool] | None = None,
    ) -> None:
        self.settings = settings
        self.progress = progress
        self.stop = stop

    def compress(self, problem: CompressProblem) -> Design:
        """The waveform, quantizers and rates for orthogonal links, by Algorithm 1."""
        return self._run("Algorithm 1", partial(design_compression, _plain(problem)))

    def short_term(self, problem: AmplifyProblem, channel_power: Floats) -> Design:
        """The waveform and gains for one channel |f|², (N,), by Algorithm 2."""
        return self._run("Algorithm 2", partial(design_short_term, _plain(problem), channel_power))

    def long_term(self, problem: AmplifyProblem, law: FadingLaw) -> Design:
        """The waveform and gains for the channel's statistics, by SSUM."""
        return self._run("SSUM", partial(design_long_term, _plain(problem), law))

    def _run(self, title: str, algorithm: Callable[[PaperSettings, Trace], None]) -> Design:
        with _PROGRAMS_IN_USE, progress_bar(self.progress, desc=title, unit=" steps") as bar:
            trace = Trace(bar, self.stop)
            algorithm(self.settings, trace)
        return trace.result()


def _plain(problem: AnyProblem) -> AnyProblem:
    """The problem in the paper's terms. A fixed waveform's adjacent clutter is just noise."""
    if problem.searches_waveform:
        raise InputError(cannot_honour(problem.limits))
    return replace(problem, scene=problem.scene.lit_by(problem.baseline))
