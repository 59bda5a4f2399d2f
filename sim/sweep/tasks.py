"""A run as a task for a worker. If it fails, the sweep gets a message and goes on."""

import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ...model.text.wording import on_the_command_line
from ..plugins.modules import Modules
from ..running.runner import run
from ..scenario.loading import Scenario
from ..scenario.own_code import kept_code
from ..scenario.python_values import bare
from .folder import SweepFolder
from .grid import replicated

POLL_S = 0.2
"""The longest wait before a stop request is seen."""


@dataclass(frozen=True, eq=False)
class Task:
    scenario: Scenario
    log: Path


@dataclass(frozen=True)
class Outcome:
    error: str | None = None
    warnings: tuple[str, ...] = ()
    """A worker's standard error may lead nowhere, so they go back to the sweep."""


DIED = Outcome("its process died: it was killed, crashed, or ran out of memory")
Outcomes = Iterator[tuple[Path, Outcome]]
"""Each task's log, as the task ends."""
ScenarioAt = Callable[[Mapping[str, Any]], Scenario]
"""Loads the scenario of a grid's point."""
Poll = Callable[[], None]
"""Raises if the user has asked to stop."""


def _sealed(scenario: Scenario) -> Scenario:
    """The scenario as a worker gets it: with its arrays and code, but without its files' bytes."""
    assert scenario._modules
    sources = replace(scenario._modules.sources, sealed=True, kept=kept_code(scenario))
    return replace(scenario, tables=bare(scenario.tables), _files={}, _modules=Modules(sources))


def tasks_of(folder: SweepFolder, scenario_at: ScenarioAt, names: set[str]) -> Iterator[Task]:
    """The tasks that make the logs `names`. They come one at a time, since each holds arrays."""
    for point in folder.grid.points():
        own = folder.grid.log_names(point)
        if names.intersection(own):
            scenario = _sealed(scenario_at(point))
            for replication, name in enumerate(own, 1):
                if name in names:
                    yield Task(replicated(scenario, replication), folder.log(name).absolute())


def attempt(task: Task) -> Outcome:
    """Finish the task's log, from where it stands."""
    # Messages keep their flags until they are shown, since a folder is read from both sides.
    with on_the_command_line(), warnings.catch_warnings(record=True) as caught:
        error = _error_of(task)
    return Outcome(error, tuple(dict.fromkeys(str(each.message) for each in caught)))


def _error_of(task: Task) -> str | None:
    try:
        run(task.scenario, task.log, resume=True)
    except (InputError, OSError) as error:
        # A sweep has no such flag: it always resumes.
        return str(error).replace(" with --resume", "")
    except (Exception, SystemExit) as error:
        first = error
        while type(first.__cause__) is type(error):  # SimPy raises a copy
            first = first.__cause__ or first
        place = traceback.extract_tb(first.__traceback__)[-1]
        return f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
    return None


def run_here(tasks: Iterable[Task], poll: Poll) -> Outcomes:
    for task in tasks:
        poll()
        yield task.log, attempt(task)
