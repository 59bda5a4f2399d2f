"""Runs a sweep: every run that its folder lacks, and no other."""

import os
from collections.abc import Mapping
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ...model.progress import progress_bar
from ...model.text.wording import warn
from ..files.outputs import refuse_to_replace
from ..log.provenance import flatten
from ..running.stopping import StopRequests
from ..scenario.loading import Frozen, Scenario, ScenarioLike, freeze, load_scenario
from ..scenario.overrides import normal_key, snapshot
from . import cluster, frozen_copies
from .checking import check_points
from .folder import MANIFEST, SweepFolder
from .grid import Grid
from .local import run_locally
from .missing_runs import make_ready
from .tasks import run_here, tasks_of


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
    frozen = freeze(scenario, overrides)

    def scenario_at(point: Mapping[str, Any]) -> Scenario:
        return load_scenario(frozen, {**overrides, **point})

    first, errors, is_named = check_points(grid, scenario_at)
    # A class that is named as __main__:Mine may count on sharing its program's variables.
    stays = is_named and not scheduler and (jobs or 1) == 1
    stays = stays or not _can_travel(frozen, is_needed=bool(scheduler))
    path = Path(output or Path("results", f"{first.name}_{kind}")).expanduser()
    folder = SweepFolder(path, kind, first.name, grid, errors)
    folder.own_values = _own_values(frozen, overrides, grid)
    with ExitStack() as stack:
        if scheduler:
            client = stack.enter_context(cluster.connect(scheduler))
            execute = partial(cluster.run_on_cluster, client=client)
        else:
            execute = run_here if stays else partial(run_locally, jobs=jobs)
        kept = frozen_copies.contents(frozen, overrides)
        _refuse_inputs(folder, frozen, results, kept)
        _refuse_other_files(folder, (*results, *kept), overwrite)
        stack.enter_context(folder.locked())
        missing = make_ready(folder, scenario_at, results, overwrite)
        frozen_copies.store(folder, kept, _inputs(frozen))
        stop = stack.enter_context(StopRequests(f"stopped: run again to finish {path}"))
        outcomes = execute(tasks_of(folder, scenario_at, missing), stop.poll)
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


def _can_travel(scenario: Frozen, is_needed: bool) -> bool:
    """Whether the classes and objects that have no file can be sent to workers."""
    try:
        return all(kept.packed for kept in scenario.code.kept.values())
    except InputError as error:
        if is_needed:
            raise
        warn(f"the runs are made one by one in this process, since {error}")
        return False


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
