"""Sets a grid against the logs that its folder holds, to find the runs that are still to make."""

from pathlib import Path

from ...model.errors import InputError
from ..log.parts import Parts
from ..log.provenance import first_difference, package_versions
from ..log.source import LogSource
from ..log.writer import LogWriter
from .folder import MANIFEST, SweepFolder
from .tasks import ScenarioAt, tasks_of


def make_ready(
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
    for task in tasks_of(
        folder, scenario_at, set(filter(lambda n: _exists(folder.log(n)), missing))
    ):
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
