"""Scenarios, runs and designs."""

from importlib.metadata import version as _version

from ..model.errors import InputError
from .planning.design import design
from .planning.design_result import DesignResult
from .planning.sizing.size import Size, size
from .running.runner import run
from .scenario.bundled import bundled_scenarios, init
from .scenario.json_schema import scenario_schema
from .scenario.loading import Scenario, load_scenario

__version__ = _version("cloudradar-sim")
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
    "scenario_schema",
    "size",
]
