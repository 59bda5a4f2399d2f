"""Checks every point of a grid before any run starts."""

from collections.abc import Mapping
from typing import Any

from ...model.errors import InputError
from ...model.text.wording import warn
from ..scenario.data_sheet import POWER_KEYS, cnr_follows_power
from ..scenario.loading import Scenario, blamed_on
from ..scenario.own_code import code_digests
from ..scenario.policy_and_solver import make_policy, make_solver
from .grid import Grid, point_text
from .tasks import ScenarioAt


def check_points(grid: Grid, scenario_at: ScenarioAt) -> tuple[Scenario, dict[str, str], bool]:
    """A good point's scenario, the errors of the bad ones, and whether any names `__main__`.

    A grid may cross values that don't go together, so only a grid without a good point is refused.
    """
    first, is_named, faults, errors = None, False, [], {}
    for point in grid.points():
        try:
            scenario = scenario_at(point)
            with blamed_on(scenario.source):
                _check_clutter(scenario, point)
                make_policy(scenario)
                if ":" in scenario.settings.design.solver:
                    make_solver(scenario)
                code_digests(scenario)
        except InputError as error:
            faults.append((point, error))
            errors |= dict.fromkeys(grid.log_names(point), str(error))
            continue
        first, design = first or scenario, scenario.tables.get("design", {})
        is_named |= any(type(name) is str and "__main__:" in name for name in design.values())
    if first is None:
        raise faults[0][1]
    for point, error in faults[:1]:
        others = f", nor can {len(faults) - 1} more" * (len(faults) > 1)
        warn(f"the point {point_text(point)} can't run{others}: {error}")
    return first, errors, is_named


def _check_clutter(scenario: Scenario, point: Mapping[str, Any]) -> None:
    is_stepped = any(key.endswith(".cnr_db") for key in point)
    if point.keys() & POWER_KEYS and cnr_follows_power(scenario.settings) and not is_stepped:
        raise InputError(
            "the power is varied, and cnr_db would stay the same where real clutter grows with it: "
            "say at which power the CNR holds, with sensors.cnr_at_power"
        )
