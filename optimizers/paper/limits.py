"""The largest problems that go to cvxpy."""

from ...model.errors import InputError
from ..problems import AmplifyProblem, CompressProblem, Problem
from .convex import is_complex

MAX_CONE_WORK = 2 * 40**4
"""Log-determinants × rows⁴ in one program: an interior-point solver's memory grows as this."""
MAX_ENTRIES = 2**20
"""The entries of the dense matrices that go into a step's programs."""


def check_waveform(problem: Problem, constraints: int) -> None:
    """Refuse a QCQP with this many rate constraints if it is too large."""
    rows = _rows(problem)
    _refuse_above(MAX_ENTRIES, (constraints + 1) * rows**2, "(1 + rate limits)·rows²", problem)


def check_quantizers(problem: CompressProblem, sensors: int) -> None:
    """Refuse a log-det program over this many sensors' quantizers if it is too large."""
    work = 2 * sensors * _rows(problem) ** 4
    _refuse_above(MAX_CONE_WORK, work, "2·(sensors that share links)·rows⁴", problem)


def check_amplify(problem: AmplifyProblem, terms: int) -> None:
    """Refuse the programs of Algorithm 2 (one term) or SSUM (a term a step) if too large."""
    if problem.frees_waveform:
        check_waveform(problem, 0)
    if problem.frees_backhaul:
        rows, steps = _rows(problem), "ssum_steps·" if terms > 1 else ""
        _refuse_above(MAX_CONE_WORK, terms * rows**4, f"{steps}rows⁴", problem)
        # SSUM keeps a program for each number of terms.
        kept = terms * (terms + 1) // 2
        steps = "ssum_steps·(ssum_steps + 1)/2·" if terms > 1 else ""
        entries = kept * (problem.scene.count + 1) * rows**2
        _refuse_above(MAX_ENTRIES, entries, f"{steps}(N + 1)·rows²", problem)


def _rows(problem: Problem) -> int:
    matrices = [noise.matrix for noise in problem.scene.noise_groups[0]]
    if isinstance(problem, AmplifyProblem):
        matrices.append(problem.backhaul_noise.matrix)
    return len(problem.baseline) * (1 + is_complex(problem.baseline, *matrices))


def _refuse_above(limit: int, size: int, formula: str, problem: Problem) -> None:
    if size > limit:
        raise InputError(
            f"the paper's solver can't hold K = {len(problem.baseline)} chips and "
            f"N = {problem.scene.count} sensors in memory: {formula} is {size:,}, and the limit "
            f"is {limit:,} (rows is K, or 2K for complex data; here {_rows(problem)}). "
            'Make the problem smaller, or set design.solver = "fast"'
        )
