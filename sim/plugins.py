"""The policy and the solver that a scenario names: ours, or a user's `module:Class`."""

import importlib
import inspect
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.fading_laws import FadingLaw
from ..nodes.adaptive import Adaptive
from ..nodes.policies import Fixed, Long, Policy, Short
from ..optimizers.checks import checked, protect
from ..optimizers.fast import FastSolver
from ..optimizers.problems import AmplifyProblem, CompressProblem, Design, Solver
from .scenario.loading import Scenario

POLICIES = ("fixed", "short", "long", "adaptive")
PLUGIN_KEYS = ("design.policy", "design.solver")
_SOLVER_METHODS = ("compress", "short_term", "long_term")


def make_policy(scenario: Scenario) -> Policy:
    design = scenario.settings.design
    if design.policy in ("long", "adaptive"):
        learner = Long if design.policy == "long" else Adaptive
        return learner(design.resolve_s, design.window_intervals, design.drift_db)
    if design.policy in ("fixed", "short"):
        return Fixed() if design.policy == "fixed" else Short()
    own = _import("design.policy", design.policy, POLICIES, scenario.folder)
    if not issubclass(own, Policy) or inspect.isabstract(own):
        raise InputError(
            f"design.policy: {design.policy} must be a cloudradar.nodes.Policy with `decide`"
        )
    try:
        inspect.signature(own).bind(**design.options)
    except TypeError as error:
        raise InputError(f"design.options don't fit {design.policy}: {error}") from None
    return own(**design.options)


def make_solver(scenario: Scenario, progress: bool = False) -> Solver:
    design = scenario.settings.design
    if design.solver == "fast":
        return FastSolver()
    if design.solver == "paper":
        from ..optimizers.paper.solver import PaperSolver  # cvxpy takes a second to import

        return PaperSolver(design.paper, progress=progress)
    own = _import("design.solver", design.solver, ("fast", "paper"), scenario.folder)
    if not any(hasattr(own, method) for method in _SOLVER_METHODS):
        methods = ", ".join(_SOLVER_METHODS)
        raise InputError(f"design.solver: {design.solver} has none of the methods {methods}")
    return _CheckedSolver(own(), design.solver)


def own_code(scenario: Scenario) -> dict[str, bytes]:
    """The source of the module behind each key that names a user's class, where it has one."""
    found = {}
    for key, own in _own_classes(scenario).items():
        # A script or a notebook holds much else, so there only the class counts.
        with suppress(OSError, TypeError):
            owner = own if own.__module__ == "__main__" else sys.modules[own.__module__]
            found[key] = inspect.getsource(owner).encode()
    return found


def own_sources(scenario: Scenario) -> dict[str, bytes]:
    """The modules that came from beside the scenario or the working folder, by relative path."""
    found = {}
    for name, module in list(sys.modules.items()) if _own_classes(scenario) else ():
        file, parts = getattr(module, "__file__", None), name.split(".")
        for relative in (f"{'/'.join(parts)}.py", "/".join([*parts, "__init__.py"])):
            places = (scenario.folder / relative, Path.cwd() / relative)
            if file and Path(file) in places and parts[0] != "cloudradar":
                found[relative] = Path(file).read_bytes()
    return found


def _own_classes(scenario: Scenario) -> dict[str, type]:
    design = scenario.settings.design
    names = zip(PLUGIN_KEYS, (design.policy, design.solver), strict=True)
    return {key: _import(key, name, (), scenario.folder) for key, name in names if ":" in name}


class _CheckedSolver:
    """A user's solver, held to the problem's limits."""

    def __init__(self, solver: Any, name: str) -> None:
        self._solver = solver
        self._name = name

    def compress(self, problem: CompressProblem) -> Design:
        return self._solve("compress", problem)

    def short_term(self, problem: AmplifyProblem, channel_power: Floats) -> Design:
        return self._solve("short_term", problem, channel_power)

    def long_term(self, problem: AmplifyProblem, law: FadingLaw) -> Design:
        return self._solve("long_term", problem, law)

    def _solve(self, method: str, problem: AmplifyProblem | CompressProblem, *rest: Any) -> Design:
        if not hasattr(self._solver, method):
            raise InputError(f"{self._name} has no `{method}`: add it, or subclass FastSolver")
        protect(problem, *rest)
        return checked(getattr(self._solver, method)(problem, *rest), problem, self._name)


def _import(key: str, name: str, built_in: tuple[str, ...], folder: Path) -> type:
    module_name, _, class_name = name.partition(":")
    if not (module_name and class_name) or module_name.startswith("."):
        raise InputError(f"{key} is {name!r}: use one of {', '.join(built_in)}, or module:Class")
    places = [str(folder), str(Path.cwd())]
    sys.path[:0] = places
    try:
        importlib.invalidate_caches()
        module = importlib.import_module(module_name.removesuffix(".py"))
    except (ImportError, SyntaxError) as error:
        raise InputError(
            f"{key}: {module_name} can't be imported ({error}). Put it beside the scenario or "
            "in the working folder, or install it"
        ) from None
    finally:
        for place in places:
            sys.path.remove(place)
    own = getattr(module, class_name, None)
    if not isinstance(own, type):
        raise InputError(f"{key}: {module_name} has no class {class_name}")
    return own
