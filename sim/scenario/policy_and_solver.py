"""Builds the policy and the solver that a scenario names: ours, or a user's class or object."""

import copy
import inspect
from collections.abc import Callable
from typing import Any

from ...model.arrays import Floats
from ...model.channels.fading_laws import FadingLaw
from ...model.errors import InputError
from ...model.text.wording import warn
from ...nodes.policies import Policy
from ...nodes.policies.adaptive import Adaptive
from ...nodes.policies.long_term import Long
from ...nodes.policies.plain import Fixed, Short
from ...optimizers.checks import checked, protect
from ...optimizers.fast import FastSolver
from ...optimizers.problems import AmplifyProblem, CompressProblem, Design, Solver
from ..plugins.arguments import call_in
from ..plugins.modules import Modules
from ..plugins.sources import module_name
from .loading import Scenario
from .own_code import find_own, modules_of

WATCHED = ("decide", "sensors_to_sound")
"""The methods that are wrapped, so that a failure names the policy."""

POLICIES = ("fixed", "short", "long", "adaptive")
_BUILT_IN = {"design.policy": POLICIES, "design.solver": ("fast", "paper")}
_SOLVER_METHODS = ("compress", "short_term", "long_term")


def make_policy(scenario: Scenario) -> Policy:
    design = scenario.settings.design
    is_ours = design.policy in POLICIES and design.solver in _BUILT_IN["design.solver"]
    if is_ours and design.optimize == "none":
        return Fixed(follows=design.policy != "fixed")
    if design.policy in ("long", "adaptive"):
        learner = Long if design.policy == "long" else Adaptive
        return learner(design.resolve_s, design.window_intervals, design.drift_db)
    if design.policy in ("fixed", "short"):
        return Fixed() if design.policy == "fixed" else Short()
    modules = modules_of(scenario)
    own = _find("design.policy", design.policy, scenario, modules)
    kind = own if isinstance(own, type) else type(own)
    if not issubclass(kind, Policy) or inspect.isabstract(kind):
        raise InputError(
            f"design.policy: {design.policy} must be a cloudradar.nodes.Policy with `decide`"
        )
    if design.options and own is not kind:
        warn(f"design.options have no effect on {design.policy}, which is already built")
    build = _builder("design.policy", own, design.policy, design.options)
    with modules.running(plugin := f"design.policy {design.policy}"):
        policy = build()

    def watched(method: Any) -> Any:
        """The run makes the modules importable for many turns at once, which costs far less."""

        def call(view: Any) -> Any:
            try:
                return method(view)
            except (Exception, SystemExit):
                with modules.running(plugin):
                    raise

        return call

    for name in WATCHED:
        vars(policy)[name] = watched(getattr(policy, name))
    return policy


def make_solver(scenario: Scenario, progress: bool = False) -> Solver:
    design = scenario.settings.design
    if design.solver == "fast":
        return FastSolver()
    if design.solver == "paper":
        from ...optimizers.paper.solver import PaperSolver  # cvxpy takes a second to import

        return PaperSolver(design.paper, progress=progress)
    modules = modules_of(scenario)
    own = _find("design.solver", design.solver, scenario, modules)
    if not any(hasattr(own, method) for method in _SOLVER_METHODS):
        methods = ", ".join(_SOLVER_METHODS)
        raise InputError(f"design.solver: {design.solver} has none of the methods {methods}")
    build = _builder("design.solver", own, design.solver, {})
    with modules.running(f"design.solver {design.solver}"):
        return CheckedSolver(build(), design.solver, modules)


def _builder(key: str, own: Any, name: str, options: dict[str, Any]) -> Callable[[], Any]:
    """It copies an object, or calls a class. A keyword in `name` replaces that of `options`."""
    if not isinstance(own, type):
        return lambda: copy.deepcopy(own)
    _, arguments, keywords = call_in(name)
    has_own = arguments or keywords or key != "design.policy"
    given = "the arguments" + " and design.options" * bool(options) if has_own else "design.options"
    keywords = options | keywords
    try:
        inspect.signature(own).bind(*arguments, **keywords)
    except TypeError as error:
        raise InputError(f"{given} don't fit {name}: {error}") from None
    return lambda: own(*arguments, **copy.deepcopy(keywords))


def _find(key: str, name: str, scenario: Scenario, modules: Modules) -> Any:
    if not (all(module_name(name).split(".")) and name.partition(":")[2].strip()):
        raise InputError(
            f"{key} is {name!r}: use one of {', '.join(_BUILT_IN[key])}, or module:Class for a "
            "module.py that lies beside the scenario or in the working folder"
        )
    return find_own(key, scenario, modules)


class CheckedSolver:
    """A user's solver, held to the problem's limits."""

    def __init__(self, solver: Any, name: str, modules: Modules) -> None:
        self.solver = solver
        self.name = name
        self.modules = modules

    def compress(self, problem: CompressProblem) -> Design:
        return self._solve("compress", problem)

    def short_term(self, problem: AmplifyProblem, channel_power: Floats) -> Design:
        return self._solve("short_term", problem, channel_power)

    def long_term(self, problem: AmplifyProblem, law: FadingLaw) -> Design:
        return self._solve("long_term", problem, law)

    def _solve(self, method: str, problem: AmplifyProblem | CompressProblem, *rest: Any) -> Design:
        if not hasattr(self.solver, method):
            raise InputError(f"{self.name} has no `{method}`: add it, or subclass FastSolver")
        protect(problem, *rest)
        with self.modules.running(f"design.solver {self.name}"):
            design = getattr(self.solver, method)(problem, *rest)
        return checked(design, problem, self.name)
