"""Scenarios, runs and designs."""

from ..model.errors import InputError
from .designing import DesignResult, design
from .planning.sizing import Size, size
from .runner import run
from .scenario.bundled import bundled_scenarios, init
from .scenario.loading import Scenario, load_scenario

__all__ = [
    "DesignResult",
    "InputError",
    "Scenario",
    "Size",
    "bundled_scenarios",
    "design",
    "init",
    "load_scenario",
    "run",
    "size",
]
