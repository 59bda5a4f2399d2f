"""Scenarios, runs and designs."""

from ..model.errors import InputError
from .designing import DesignResult, design
from .runner import run
from .scenario.bundled import bundled_scenarios, init
from .scenario.loading import Scenario, load_scenario

__all__ = [
    "DesignResult",
    "InputError",
    "Scenario",
    "bundled_scenarios",
    "design",
    "init",
    "load_scenario",
    "run",
]
