"""Bringing a sweep's folder up to date: every run that is missing, and no other."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ...model.progress import progress_bar
from ...model.text.wording import warn
from ..files.outputs import refuse_to_replace
from ..log.parts import Parts
from ..log.provenance import first_difference, flatten, package_versions
from ..log.source import LogSource
from ..log.writer import LogWriter
from ..plugins.modules import Modules
from ..running.stopping import StopRequests
from ..scenario.data_sheet import POWER_KEYS, cnr_follows_power
from ..scenario.loading import Frozen, Scenario, ScenarioLike, blamed_on, freeze, load_scenario
from ..scenario.overrides import normal_key, snapshot
from ..scenario.policy_and_solver import code_digests, kept_code, make_policy, make_solver
from ..scenario.python_values import bare
from . import cluster, frozen_copies
from .folder import MANIFEST, SweepFolder
from .grid import Grid, point_text, replicated
from .local import run_locally
from .tasks import Task, run_here

ScenarioAt = Callable[[Mapping[str, Any]], Scenario]


def run_sweep(
    scenario: ScenarioLike,
    grid: Grid,
    output: str | os.PathLike[str] | None,
    overrides: Mapping[str, Any] | None,
    *,
    kind: str,
    results: tuple[str, ...],
    jobs: int | None,
    scheduler: str | None,
    overwrite: bool,
    progress: bool,
) -> tuple[SweepFolder, int]:
    """The folder, and how many runs were made. `results` are the files that the caller adds.

    Calls that are given the same `Frozen` see the same files and code.
    """
    if jobs is not None and (jobs < 1 or scheduler):
        mend = "leave it out with --scheduler" if scheduler else "give at least 1"
        raise InputError(f"--jobs is {jobs}: {mend}")
    overrides = snapshot(overrides or {})
    for key in set(map(normal_key, overrides)) & set(grid.keys):
        raise InputError(f"{key} is both set and varied: keep one")
    scenario = freeze(scenario, overrides)
    scenario_at = partial(_scenario_at, scenario, overrides)
    first, errors, is_named = _check_points(grid, scenario_at)
    # A class that is named as __main__:Mine may count on sharing its program's variables.
    stays = is_named and not scheduler and (jobs or 1) == 1
    stays = stays or not _can_travel(scenario, is_needed=bool(scheduler))
    path = Path(output or Path("results", f"{first.name}_{kind}")).expanduser()
    folder = SweepFolder(path, kind, first.name, grid, errors)
    folder.own_values = _own_values(scenario, overrides, grid)
    with ExitStack() as stack:
        if scheduler:
            client = stack.enter_context(cluster.connect(scheduler))
            execute = partial(cluster.run_on_cluster, client=client)
        else:
            execute = run_here if stays else partial(run_locally, jobs=jobs)
        kept = frozen_copies.contents(scenario, overrides)
        _refuse_inputs(folder, scenario, results, kept)
        _refuse_other_files(folder, (*results, *kept), overwrite)
        stack.enter_context(folder.locked())
        missing = _make_ready(folder, scenario_at, results, overwrite)
        frozen_copies.store(folder, kept, _inputs(scenario))
        stop = stack.enter_context(StopRequests(f"stopped: run again to finish {path}"))
        outcomes = execute(_tasks(folder, scenario_at, missing), stop.poll)
        stack.enter_context(closing(outcomes))  # pyright: ignore[reportArgumentType]
        said: set[str] = set()
        for log, outcome in progress_bar(progress, outcomes, total=len(missing), unit=" runs"):
            for message in outcome.warnings:
                if message not in said:
                    said.add(message)
                    warn(message)
            if outcome.error:
                folder.errors[log.name] = outcome.error
                folder.save()
    return folder, len(missing - set(folder.errors))


def _scenario_at(
    scenario: ScenarioLike, overrides: Mapping[str, Any], point: Mapping[str, Any]
) -> Scenario:
    return load_scenario(scenario, {**overrides, **point})


def _check_points(grid: Grid, scenario_at: ScenarioAt) -> tuple[Scenario, dict[str, str], bool]:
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
        warnings.warn(f"the point {point_text(point)} can't run{others}: {error}", stacklevel=4)
    return first, errors, is_named


def _can_travel(scenario: Frozen, is_needed: bool) -> bool:
    """Whether the classes and objects that have no file can be sent to workers."""
    try:
        return all(kept.packed for kept in scenario.code.kept.values())
    except InputError as error:
        if is_needed:
            raise
        warn(f"the runs are made one by one in this process, since {error}")
        return False


def _check_clutter(scenario: Scenario, point: Mapping[str, Any]) -> None:
    is_stepped = any(key.endswith(".cnr_db") for key in point)
    if point.keys() & POWER_KEYS and cnr_follows_power(scenario.settings) and not is_stepped:
        raise InputError(
            "the power is varied, and cnr_db would stay the same where real clutter grows with it: "
            "say at which power the CNR holds, with sensors.cnr_at_power"
        )


def _own_values(scenario: ScenarioLike, overrides: dict[str, Any], grid: Grid) -> dict[str, object]:
    try:
        values = flatten(load_scenario(scenario, overrides).resolved())
    except InputError:  # it may need a varied key to be whole
        return {}
    return {key: values[key] for key in grid.keys if key in values}


def _inputs(scenario: Frozen) -> list[Path]:
    return [*scenario.files, *(source.path for source in scenario.code.files())]


def _refuse_inputs(
    folder: SweepFolder, scenario: Frozen, results: tuple[str, ...], kept: dict[str, bytes]
) -> None:
    written = [
        folder.path / name for name in (MANIFEST, *results, *frozen_copies.changed(folder, kept))
    ]
    refuse_to_replace(_inputs(scenario), [*written, *(folder.path / "logs").glob("*.h5")])


def _refuse_other_files(folder: SweepFolder, results: tuple[str, ...], overwrite: bool) -> None:
    if folder.path.exists() and not folder.path.is_dir():
        raise InputError(f"{folder.path} is a file: name a folder")
    for name in () if overwrite or (folder.path / MANIFEST).exists() else results:
        if (folder.path / name).exists():
            raise InputError(f"{folder.path / name} exists: choose another folder, or --overwrite")


def _make_ready(
    folder: SweepFolder, scenario_at: ScenarioAt, results: tuple[str, ...], overwrite: bool
) -> set[str]:
    """Write the manifest, and give the names of the logs to make. A refusal changes nothing."""
    old = SweepFolder.read(folder.path) if (folder.path / MANIFEST).exists() else None
    names, folder.copies = set(folder.grid.every_log_name()), old.copies if old else []
    old_names, failed = (set(old.grid.every_log_name()), set(old.errors)) if old else (set(), set())
    if overwrite:
        spent, missing = names | old_names, names - set(folder.errors)
    else:
        if old and (
            old.kind != folder.kind
            or any(map(_exists, map(folder.log, old_names - failed - names)))
        ):
            raise InputError(
                f"{folder.path} holds a {old.kind} with other runs than these: "
                "choose another folder, or pass --overwrite"
            )
        spent, missing = _survey(folder, scenario_at, failed)
    for log in filter(_exists, map(folder.log, spent)):
        with LogWriter(log) as writer:
            writer.parts.clear()
            log.unlink(missing_ok=True)
    for name in results if missing else ():  # they would pass for this sweep's
        (folder.path / name).unlink(missing_ok=True)
    folder.save()
    return missing


def _survey(
    folder: SweepFolder, scenario_at: ScenarioAt, failed: set[str]
) -> tuple[set[str], set[str]]:
    """The logs to remove, and those to make. A failed run starts anew once it has been mended."""
    spent, missing = set(), set(folder.grid.every_log_name()) - set(folder.errors)
    made_by = set()
    for task in _tasks(folder, scenario_at, set(filter(lambda n: _exists(folder.log(n)), missing))):
        log = LogSource(task.log)
        difference = first_difference(log.header, task.scenario)
        if difference and (log.complete or task.log.name not in failed):
            raise InputError(
                f"{folder.path} holds runs of another scenario: {difference}. "
                "Restore that, choose another folder, or pass --overwrite"
            )
        if difference:
            spent.add(task.log.name)
            continue
        made_by.add(log.header.versions["cloudradar-sim"])
        if log.complete:
            missing.remove(task.log.name)
    own = package_versions()["cloudradar-sim"]
    if missing and (others := sorted(made_by - {own})):
        finish = f"Add them with {others[0]}, or make" if len(made_by) == 1 else "Make"
        raise InputError(
            f"{folder.path} holds runs of cloudradar {' and '.join(others)}, and this is {own}, "
            f"whose results differ, so no run can be added. {finish} the whole study in another "
            "folder"
        )
    return spent, missing


def _exists(log: Path) -> bool:
    return log.exists() or Parts(log).header.exists()


def _sealed(scenario: Scenario) -> Scenario:
    """With all that a run needs, wherever it is made, and without the text of its files."""
    assert scenario._modules
    sources = replace(scenario._modules.sources, sealed=True, kept=kept_code(scenario))
    sources.is_from_log = False  # its files have been named already
    return replace(scenario, tables=bare(scenario.tables), _files={}, _modules=Modules(sources))


def _tasks(folder: SweepFolder, scenario_at: ScenarioAt, names: set[str]) -> Iterator[Task]:
    """One at a time, since each scenario holds its own arrays."""
    for point in folder.grid.points():
        own = folder.grid.log_names(point)
        if names.intersection(own):
            scenario = _sealed(scenario_at(point))
            for replication, name in enumerate(own, 1):
                if name in names:
                    yield Task(replicated(scenario, replication), folder.log(name).absolute())
