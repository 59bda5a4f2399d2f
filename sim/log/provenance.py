"""What a log records about its scenario, and whether a scenario is the one that it recorded."""

import hashlib
import json
import platform
import uuid
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from ...model.arrays import Array
from ...model.text.wording import warn
from ...nodes.policies.setup import Setup, SharedBackhaul
from ..scenario.bundled import changed_keys
from ..scenario.input_keys import FILE_KEYS, GRAPH_FILE_KEYS, PLUGIN_KEYS, file_key, input_name
from ..scenario.loading import Scenario
from ..scenario.own_code import code_digests, code_folder, kept_code
from .header import Header, Layout

_PACKAGES = ("cloudradar-sim", "numpy", "scipy", "simpy", "cvxpy", "networkx", "h5py")
_WITHOUT_EFFECT = {"log.checkpoint_s"}


@cache
def package_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}


def make_header(
    scenario: Scenario, setup: Setup, layout: Layout, log: Path | None = None
) -> Header:
    resolved = scenario.resolved()
    given = to_jsonable_python(scenario.tables, inf_nan_mode="strings")
    if scenario.inputs.links:
        for key in ("graph_file", *GRAPH_FILE_KEYS):
            given["backhaul"].pop(key, None)
        given["backhaul"]["links"] = _graph(scenario)
    digests = _digests(scenario)
    code = {key: kept.text for (key, _), kept in kept_code(scenario).items()}
    return Header(
        run_id=uuid.uuid4().hex,
        name=scenario.name,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        versions=package_versions(),
        scenario=resolved,
        given=given,
        input_digests=digests,
        pulses=setup.timing.pulses,
        coherence_ns=setup.timing.coherence_ns,
        layout=layout,
        files=scenario.inputs.accounts,
        code=code,
        code_folder=code_folder(scenario, log.parent) if log else "",
    )


def input_arrays(scenario: Scenario, setup: Setup) -> dict[str, Array]:
    distinct = {noise: place for place, noise in enumerate(dict.fromkeys(setup.noise))}
    arrays = {
        "baseline_waveform": setup.baseline,
        "sensor_noise": np.array([noise.matrix for noise in distinct]),
        "sensor_covariance": np.array([distinct[noise] for noise in setup.noise]),
    }
    if isinstance(setup.backhaul, SharedBackhaul):
        arrays["backhaul_noise"] = setup.backhaul.noise.matrix
    given = scenario.inputs.arrays
    return arrays | {
        "given_" * (not name.startswith("trace")) + name: given[name] for name in given
    }


def first_difference(header: Header, scenario: Scenario) -> str | None:
    """How `scenario` differs from the log's, in words that name the key; None if it doesn't.

    A file counts by what it holds, so it may move. A key that the log lacks is newer than the
    log, and counts only if it is given. A bundled scenario's own changes since the log's release
    don't count, and get a warning.
    """
    old, new = flatten(header.scenario), flatten(scenario.resolved())
    given = flatten(scenario.tables)
    release = header.versions.get("cloudradar-sim", "")
    for key, (was, now) in changed_keys(scenario.source, release).items():
        if (old.get(key), new.get(key)) == (was, now):
            new[key] = was
            warn(
                f"the runs that cloudradar {release} made of {scenario.name} have {key} = {was:g}, "
                f"and the bundled scenario now has {now:g}. For new runs, choose another output"
            )
    digests = _digests(scenario)
    both = header.input_digests.keys() & digests.keys()
    # What was given comes first: the keys that follow from it differ too.
    for key in (*(key for key in new if key in given), *old):
        if input_name(key) and key in both and header.input_digests[key] != digests[key]:
            return f"{key} holds other data than it did"
        if key not in _WITHOUT_EFFECT and not input_name(key):
            before, after = (json.dumps(values.get(key)) for values in (old, new))
            if before != after and not (key in old and old[key] is None and key not in new):
                return f"{key} was {before:.60} and is now {after:.60}"
    for table in ("control", "listening", "geometry"):
        if (header.scenario.get(table) is None) != (getattr(scenario.settings, table) is None):
            return f"the [{table}] table has been added or removed"
    for key in sorted(header.input_digests.keys() | digests.keys()):
        if input_name(key) and header.input_digests.get(key) != digests.get(key):
            return f"{key} holds other data than it did"
        plugin, _, file = key.partition(" imports ")
        is_recorded = not file or release != "0.1.0"
        if (
            plugin in PLUGIN_KEYS
            and is_recorded
            and header.input_digests.get(key) != digests.get(key)
        ):
            what = f"{file}, which {new[plugin]} imports" if file else new[plugin]
            return f"the code of {plugin} has been edited ({what})"
    return None


def _graph(scenario: Scenario) -> list[dict[str, Any]]:
    return [link.model_dump(mode="json", exclude_none=True) for link in scenario.inputs.links]


def _digests(scenario: Scenario) -> dict[str, str]:
    hashes: dict[str, Any] = {}
    for name, values in scenario.inputs.arrays.items():
        hashes.setdefault(file_key(name), hashlib.sha256()).update(values.tobytes())
    if scenario.inputs.links:
        hashes[FILE_KEYS["links"]] = hashlib.sha256(json.dumps(_graph(scenario)).encode())
    return {key: digest.hexdigest() for key, digest in hashes.items()} | code_digests(scenario)


def flatten(value: Any, path: str = "") -> dict[str, Any]:
    """Nested tables as dotted keys."""
    if isinstance(value, list) and all(isinstance(item, dict) for item in value):
        value = {str(number): item for number, item in enumerate(value, 1)}
    if not isinstance(value, dict):
        return {path[:-1]: value}
    return {
        key: leaf
        for name, item in value.items()
        for key, leaf in flatten(item, f"{path}{name}.").items()
    }
