# The public names. Type checkers read this file, and so does `lazy_names`.

from ..model.errors import InputError as InputError
from .log.revival import init as init
from .planning.design import design as design
from .planning.design_result import DesignResult as DesignResult
from .planning.sizing.size import Size as Size
from .planning.sizing.size import size as size
from .running.runner import run as run
from .scenario.bundled import bundled_scenarios as bundled_scenarios
from .scenario.json_schema import scenario_schema as scenario_schema
from .scenario.loading import Scenario as Scenario
from .scenario.loading import load_scenario as load_scenario

__version__: str
