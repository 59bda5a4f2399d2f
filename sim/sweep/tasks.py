"""One run as a piece of work, whose failure is a message and stops nothing else."""

import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ...model.errors import InputError
from ..runner import run
from ..scenario.loading import Scenario

POLL_S = 0.2
"""The longest wait before a stop request is seen."""


@dataclass(frozen=True, eq=False)
class Task:
    scenario: Scenario
    log: Path


Outcomes = Iterator[tuple[Task, str | None]]
"""Each task as it ends, with why it failed."""
Poll = Callable[[], None]
"""Raises if the user has asked to stop."""


def attempt(task: Task) -> str | None:
    """Finish the task's log, from where it stands. Gives the reason if that fails."""
    try:
        run(task.scenario, task.log, resume=True)
    except (InputError, OSError) as error:
        return str(error)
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
        yield task, attempt(task)
