"""Running policies on the same draws, and saving what comes of it."""

import os
from collections.abc import Iterable, Mapping, Sequence, Sized
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from ..sim.plugins.given import Given
from ..sim.scenario.loading import Scenario, ScenarioLike, freeze, load_scenario, with_overrides
from ..sim.scenario.overrides import snapshot
from ..sim.scenario.parsing import fold
from ..sim.scenario.policy_and_solver import POLICIES
from ..sim.sweep.folder import SweepFolder
from ..sim.sweep.grid import Grid, Vary, normal_key
from ..sim.sweep.running import run_sweep
from .plots.figure_formats import Formats, checked_formats
from .studies.break_even_search import checked_range, search
from .studies.comparison import POLICY_KEY, SEARCH, Comparison
from .studies.tables import write_csv

TABLE, DIFFERENCES, WINNERS = "comparison.csv", "differences.csv", "winners.csv"
FIGURE, COSTS, MAP = "comparison", "comparison_costs", "winners"


def compare(
    scenario: ScenarioLike,
    output: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    policies: Sequence[Any] | None = None,
    vary: Vary | None = None,
    replications: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
    between: Mapping[str, Iterable[float]] | None = None,
    figures: Formats = "png",
) -> Comparison:
    """Run `policies` on the same draws, and save the tables and figures in the folder `output`.

    The policies are names, classes or objects: by default ours, and the scenario's own. A name may
    have literal arguments, as in "own:Mine(margin_db=3)".

    `vary` has one key with the values at which to compare, or two for a map of winners. Keys that
    step together count as one, and the first of them names each point.

    The rest is as in `sweep`; the default folder is results/NAME_comparison.

    `between`, in place of `vary`, has one key with two values. Runs are then placed around the
    point between them at which two policies break even: by default short and long.

    `figures` is "png", "pdf" or "svg", or several.
    """
    formats = checked_formats(figures)
    pictures = [f"{stem}.{kind}" for stem in (FIGURE, COSTS, MAP) for kind in {"png", *formats}]
    if between is not None:
        vary = checked_range(between, vary, policies)
        policies = ["short", "long"] if policies is None else policies
    grid = _checked_grid(vary or {}, replications)
    overrides = {normal_key(key): value for key, value in snapshot(overrides or {}).items()}
    own = overrides.pop(POLICY_KEY, None)
    scenario = freeze(scenario, overrides)
    if with_overrides(scenario, overrides | next(grid.points(), {})).get("search") is not None:
        raise InputError(
            f"{scenario.source}: compare ranks policies by the net Pd of a cued network, which a "
            "search doesn't have: use `sweep`, with design.policy as a key"
        )
    if policies is None:
        policies = list(
            dict.fromkeys(
                [
                    *POLICIES,
                    *_tidy([own or _own_policy(_loaded(scenario, overrides, grid))]),
                ]
            )
        )
    if isinstance(policies, str) or not isinstance(policies, Sized) or len(policies) < 2:
        raise InputError(
            f"--policies is {policies!r}: list at least two, as in --policies short,long"
        )
    names = _tidy(policies)
    for name in names:
        if name not in POLICIES and ":" not in name:
            hint = ". Ours take no arguments: their settings are keys of [design]" * ("(" in name)
            raise InputError(
                f"{name!r} is no policy: use {', '.join(POLICIES)} or module:Class{hint}"
            )

    def run(axes: dict[str, list[Any]], overwrite: bool) -> SweepFolder:
        folder, _ = run_sweep(
            scenario,
            Grid.checked(axes | {POLICY_KEY: names}, replications),
            output,
            overrides,
            kind="comparison",
            results=(TABLE, DIFFERENCES, WINNERS, *pictures, SEARCH),
            jobs=jobs,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
        return folder

    if between is None:
        folder = run(grid.axes, overwrite)
        (folder.path / SEARCH).unlink(missing_ok=True)
    else:
        name = _loaded(scenario, overrides, grid).name
        path = Path(output or Path("results", f"{name}_comparison")).expanduser()
        folder = search(run, path, grid, overwrite)
    found = Comparison(folder.path)
    if not found.table.empty:
        _save(found, formats)
    return found


def _checked_grid(vary: Vary, replications: int) -> Grid:
    grid = Grid.checked(vary, replications)
    if POLICY_KEY in grid.keys or len(grid.axes) > 2:
        raise InputError(
            "compare varies one key or two, and takes its policies from --policies: use sweep for "
            "a larger grid"
        )
    for axis, rows in grid.axes.items():
        if "," in axis:  # its first key names the points, so that must not have a value twice
            Grid.checked({axis.partition(",")[0]: [row[0] for row in rows]}, 1)
    return grid


def _loaded(scenario: ScenarioLike, overrides: dict[str, Any], grid: Grid) -> Scenario:
    """The scenario may need the varied key to be whole."""
    try:
        return load_scenario(scenario, overrides)
    except InputError:
        return load_scenario(scenario, overrides | next(grid.points()))


def _own_policy(scenario: Scenario) -> str:
    """From the tables, where a name carries its class."""
    return scenario.tables.get("design", {}).get("policy", scenario.settings.design.policy)


def _tidy(policies: Iterable[Any]) -> list[str]:
    names = [fold(policy, f"{POLICY_KEY}.") for policy in policies]
    names = [name if isinstance(name, Given) else str(name).strip() for name in names]
    return [name if ":" in name else name.lower() for name in names]


def _save(found: Comparison, formats: list[str]) -> None:
    # matplotlib loads only once the runs are done.
    from .plots.comparison import comparison_figure, costs_figure
    from .plots.saving import save_as
    from .plots.winners import winners_figure

    write_csv(found.table, found.path / TABLE)
    write_csv(found.differences, found.path / DIFFERENCES)
    write_csv(found.winners, found.path / WINNERS)
    if found.second_key:
        save_as(winners_figure(found), found.path / MAP, formats)
    save_as(comparison_figure(found), found.path / FIGURE, formats)
    save_as(costs_figure(found), found.path / COSTS, formats)
