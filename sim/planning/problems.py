"""The design problem of a system at time 0, and how its policy treats it."""

from dataclasses import replace

from ...model.echoes.statistics import Statistics
from ...model.text.warnings import Caveat
from ...nodes.policies.setup import OrthogonalBackhaul, Setup
from ...optimizers.problems import AmplifyProblem, CompressProblem
from ..building.system import System

OVERSPENT = Caveat(
    "overspent",
    "sensors.expected_target_var",
    "the echo is stronger than the design expects, so these figures rest on passing the backhaul's "
    "limit: raise sensors.expected_target_var",
)


def true_statistics(system: System) -> tuple[Setup, Statistics]:
    """What the nodes would know if they were told the target, with a setup to ask about it."""
    now = system.air.conditions
    if now.expected_target_var is None:
        return system.setup, system.known
    return system.setup.apart(), replace(now, expected_target_var=None).told()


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
