"""The fast solvers behind one interface."""

from ..model.arrays import Floats
from ..model.channels.fading_laws import FadingLaw
from .compress import design_compression
from .long_term import design_long_term
from .problems import AmplifyProblem, CompressProblem, Design
from .short_term import ShortTermDesigner
from .whole_bits import design_reports


class FastSolver:
    """Closed forms where they exist, and small smooth problems for what remains."""

    _designer: ShortTermDesigner | None = None

    def __getstate__(self) -> dict[str, object]:
        """The designer is only a cache, so a policy that holds a solver can still be saved."""
        return {name: value for name, value in vars(self).items() if name != "_designer"}

    def compress(self, problem: CompressProblem) -> Design:
        """The waveform, quantizers and rates for orthogonal links."""
        if problem.reports and problem.frees_backhaul:
            return design_reports(problem)
        return design_compression(problem)

    def short_term(self, problem: AmplifyProblem, channel_power: Floats) -> Design:
        """The waveform and gains for one channel |f|², (N,)."""
        if self._designer is None or not self._designer.suits(problem):
            self._designer = ShortTermDesigner(problem, self._designer)
        self._designer.problem = problem
        return self._designer.design(channel_power)

    def long_term(self, problem: AmplifyProblem, law: FadingLaw) -> Design:
        """The waveform and gains for the channel's statistics."""
        return design_long_term(problem, law)
