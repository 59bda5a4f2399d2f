"""The design problem of a system at time 0, and how its policy treats it."""

from ...nodes.policies.setup import OrthogonalBackhaul
from ...optimizers.problems import AmplifyProblem, CompressProblem
from ..building.system import System


def amplify_problem(system: System) -> AmplifyProblem:
    problem = system.setup.problem(system.known)
    assert isinstance(problem, AmplifyProblem)
    return problem


def compress_problem(system: System) -> CompressProblem:
    """With the links' true capacities."""
    problem = system.setup.problem(system.known)
    assert isinstance(problem, CompressProblem)
    return problem


def compress_problem_to_solve(system: System) -> CompressProblem:
    """As the solver gets it. For votes and energies, a capacity only says who may send."""
    problem = system.setup.problem_to_solve(system.known)
    assert isinstance(problem, CompressProblem)
    return problem


def forwarding_of(system: System) -> str | None:
    """None on a shared channel."""
    backhaul = system.setup.backhaul
    return backhaul.forwarding if isinstance(backhaul, OrthogonalBackhaul) else None


def designs_each_channel(system: System) -> bool:
    """With free control, `adaptive` does as `short` does."""
    return system.settings.design.policy in ("short", "adaptive")


def has_spiky_clutter(system: System) -> bool:
    """Whether there is clutter that isn't Gaussian."""
    return bool(system.air.clutter and system.known.clutter_var.any())
