"""The state of a user's policy or solver, saved exactly or not at all.

A resume builds it anew, and then sets the attributes that were saved. That is exact if all
the rest is still as the constructor left it, and shares no memory with what was saved.
"""

import random
import warnings
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from types import MemberDescriptorType, ModuleType
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

from ...model.errors import InputError
from ...nodes.policies import Policy
from ...optimizers.problems import Solver
from ..plugins.fingerprints import Survey, is_own, survey
from ..plugins.modules import Modules
from ..scenario.loading import Scenario
from ..scenario.policy_and_solver import WATCHED, CheckedSolver, modules_of
from .checkpoint import pack

_CACHES = ("_designer",)
"""What a subclass of one of our solvers inherits, and no answer depends on."""
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_BIT_GENERATORS = {
    name: getattr(np.random, name) for name in ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
}
_MUTABLE = (list, dict, set, deque, bytearray, np.random.BitGenerator, *_GENERATORS)
_ADVICE = (
    "Keep what changes in attributes of self: numbers, text, arrays, designs, lists, tuples and "
    "dicts of them, or a random generator"
)


class Unsaved(Exception):
    """No checkpoint can hold the policy as it is now. The message names the attribute."""


class PublicState:
    """For our own policies, which change only their public attributes."""

    def __init__(self, policy: Any) -> None:
        self._policy = policy

    def save(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self._policy).items() if name[0] != "_"}

    def restore(self, state: dict[str, Any]) -> None:
        vars(self._policy).update(state)


class _OwnState:
    _key: str
    _ours: tuple[str, ...]
    """Attributes that we put there."""

    def __init__(self, plugin: Any, name: str, modules: Modules) -> None:
        """`plugin` has just been built."""
        self._plugin, self._name, self._modules = plugin, name, modules
        self._built = self._survey()

    def save(self) -> dict[str, Any]:
        """Data for `pack`, or else `Unsaved`."""
        now, attributes = self._survey(), self._attributes()
        values = {name: value for name, value in attributes.items() if not _fault(value)}
        views = _views({name: now[f"self.{name}"] for name in values})
        while True:
            rest = now.keys() - {f"self.{name}" for name in values}
            held = set().union(*(_memory(now[place]) for place in rest))
            tied = [
                name
                for name in values
                if views.get(name) is False or held & _memory(now[f"self.{name}"])
            ]
            if not tied:
                break
            values = {name: value for name, value in values.items() if name not in tied}
        for place in (*now, *self._built):
            was, is_now = self._built.get(place), now.get(place)
            is_rebuilt = place in rest or not (is_now or place.startswith("self."))
            if is_rebuilt and not (was and is_now and is_now.is_still(was)):
                raise Unsaved(
                    f"{self._name} may have changed {place}, which can't be saved. {_ADVICE}"
                )
        saved = {name: _encoded(value, views.get(name)) for name, value in values.items()}
        return {"saved": saved, "names": list(attributes)}

    def restore(self, state: dict[str, Any]) -> None:
        for name in self._attributes().keys() - set(state["names"]):
            object.__delattr__(self._plugin, name)
        built: dict[int, Any] = {}
        for name, (kind, same, *parts) in state["saved"].items():
            if same not in built:
                built[same] = _decoded(kind, *parts)
            object.__setattr__(self._plugin, name, built[same])

    def _attributes(self) -> dict[str, Any]:
        space = getattr(self._plugin, "__dict__", {})
        found = {name: value for name, value in space.items() if name not in self._ours}
        for kind in type(self._plugin).__mro__[:-1]:
            for name, member in vars(kind).items():
                if isinstance(member, MemberDescriptorType):  # one of __slots__
                    with suppress(AttributeError):
                        found[name] = getattr(self._plugin, name)
        return found

    def _survey(self) -> dict[str, Survey]:
        with self._modules.running(f"{self._key} {self._name}"):  # it may call a __getstate__
            found = {place: survey(value, self._plugin) for place, value in self._places()}
        if any("random" in each.names for each in found.values()):
            found["the state of np.random"] = survey(np.random.get_state())
            found["the state of random"] = survey(random.getstate())
        return found

    def _places(self) -> Iterator[tuple[str, Any]]:
        """Wherever it may keep something, the most telling names first."""
        yield from ((f"self.{name}", value) for name, value in self._attributes().items())
        own = type(self._plugin)
        for home in (*filter(is_own, own.__mro__), *self._modules.in_use):
            for name, value in vars(home).items():
                if not (
                    name.startswith(("__", "_abc"))
                    or callable(value)
                    or hasattr(value, "__get__")
                    or isinstance(value, ModuleType)
                ):
                    yield f"{home.__name__}.{name}", value
        yield f"a value that the code of {own.__name__} uses", own


class PolicyState(_OwnState):
    _key, _ours = "design.policy", WATCHED

    def __init__(self, policy: Any, name: str, modules: Modules) -> None:
        super().__init__(policy, name, modules)
        for attribute, value in self._attributes().items():
            if attribute[0] != "_" and (fault := _fault(value)):
                raise InputError(
                    f"design.policy: {name} keeps {fault} in self.{attribute}, which a checkpoint "
                    f"can't hold. {_ADVICE}. If it never changes, call it self._{attribute}"
                )


class SolverState(_OwnState):
    """What a solver can't save is mostly a compiled program, which must not bar checkpoints."""

    _key, _ours = "design.solver", _CACHES

    def save(self) -> dict[str, Any]:
        try:
            return super().save()
        except Unsaved as error:
            return {"unsaved": str(error)}

    def restore(self, state: dict[str, Any]) -> None:
        if "unsaved" not in state:
            return super().restore(state)
        warnings.warn(
            "the solver is built anew, so the rest of the run differs if its answers depend on "
            f"what it kept: {state['unsaved']}",
            stacklevel=1,
        )


def _fault(value: Any) -> str | None:
    """What in `value` no checkpoint holds."""
    if type(value) in _GENERATORS:
        engine = getattr(value, "bit_generator", None)
        is_known = engine is None or type(engine) in _BIT_GENERATORS.values()
        return None if is_known else f"a {type(engine).__name__}"
    try:
        pack(value)
    except InputError:
        return f"a {type(value).__name__}" + " with objects" * (type(value) in (list, tuple, dict))
    except RecursionError:
        return "something that contains itself"
    return None


def _root(array: np.ndarray) -> np.ndarray:
    base: Any = array
    while (base := getattr(base, "base", None)) is not None:
        array = base if isinstance(base, np.ndarray) else array
    return array


def _arrays(found: Survey) -> list[np.ndarray]:
    return [each for each in found.objects if isinstance(each, np.ndarray)]


def _memory(found: Survey) -> set[int]:
    """What can be changed in place through this value."""
    roots = {id(root) for root in map(_root, _arrays(found)) if root.flags.writeable}
    return roots | {id(each) for each in found.objects if isinstance(each, _MUTABLE)}


def _views(attributes: dict[str, Survey]) -> dict[str, bool]:
    """The attributes whose arrays overlap another array in memory, or are of a subclass.

    The value is True if the attribute is a plain view, which can be saved, and else False.
    """
    groups: dict[int, dict[int, np.ndarray]] = defaultdict(dict)
    for found in attributes.values():
        for array in _arrays(found):
            groups[id(_root(array))][id(array)] = array
    shared: set[int] = set()
    for root, arrays in groups.items():
        spans = sorted(map(byte_bounds, arrays.values()))
        overlap = any(later[0] < earlier[1] for earlier, later in pairwise(spans))
        if overlap and any(array.flags.writeable for array in arrays.values()):
            shared |= arrays.keys() - {root}
    views = {}
    for name, found in attributes.items():
        arrays = _arrays(found)
        if any(type(array) is not np.ndarray for array in arrays):
            views[name] = False  # a masked array or a matrix would come back as a plain one
        elif shared & set(map(id, arrays)):
            views[name] = isinstance(found.value, np.ndarray) and _root(found.value).flags.forc
    return views


def _encoded(value: Any, is_view: bool | None) -> list[Any]:
    """Its kind, a number that it shares with any other name for it, and its parts."""
    if is_view:
        root = _root(value)
        offset = value.ctypes.data - root.ctypes.data
        return ["view", id(value), root, value.shape, value.dtype.str, offset, value.strides]
    if type(value) is np.random.Generator:
        seeds: Any = value.bit_generator.seed_seq  # `spawn` goes by these
        return ["Generator", id(value), value.bit_generator.state, getattr(seeds, "state", None)]
    if type(value) is np.random.RandomState:
        return ["RandomState", id(value), value.get_state(legacy=False)]
    if type(value) is random.Random:
        return ["Random", id(value), value.getstate()]
    return ["plain", id(value), value]


def _decoded(kind: str, data: Any, *parts: Any) -> Any:
    if kind == "view":
        shape, dtype, offset, strides = parts
        return np.ndarray(shape, dtype, data, offset, strides)
    if kind == "Generator":
        engine = _BIT_GENERATORS[data["bit_generator"]](np.random.SeedSequence(**parts[0] or {}))
        engine.state = data
        return np.random.Generator(engine)
    if kind == "RandomState":
        legacy = np.random.RandomState(_BIT_GENERATORS[data["bit_generator"]]())
        legacy.set_state(data)
        return legacy
    if kind == "Random":
        generator = random.Random()
        generator.setstate(data)
        return generator
    return data


def state_of(policy: Policy, scenario: Scenario) -> PolicyState | PublicState:
    """What saves and restores a policy that has just been made."""
    name = scenario.settings.design.policy
    return PolicyState(policy, name, modules_of(scenario)) if ":" in name else PublicState(policy)


def solver_state(solver: Solver) -> SolverState | None:
    """What saves and restores a user's solver. Ours keep nothing that an answer depends on."""
    if not isinstance(solver, CheckedSolver):
        return None
    return SolverState(solver.solver, solver.name, solver.modules)
