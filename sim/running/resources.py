"""Forecasts a run's disk space and time, early enough for the user to change the scenario."""

import shutil
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ...model.errors import InputError
from ..log.provenance import make_header
from ..log.source import LogSource
from ..log.writer import LogWriter
from ..scenario.loading import Scenario, load_scenario
from .network import Network

LONG_RUN_S = 600.0
_COMPRESSED_SHARE = 1 / 3
"""The most of a table's bytes that compression is taken to leave. /pulses hardly shrinks."""
_TRIAL_S = 1.0
_TRIALS_SHARE = 0.005
"""The most of a run that setting up one trial may take."""
_WORTH_SAYING = 0.15
"""A smaller saving is within the scatter of so short a trial."""
_LONG_BURST = 1000
"""In pulses. A longer burst saves little more time."""


def warn_of_small_disk(network: Network, folder: Path, old: LogSource | None) -> None:
    layout, timing = network.layout, network.setup.timing
    rows: dict[str, int] = dict.fromkeys(("intervals", "links"), timing.intervals)
    if "links" not in layout.tables:
        rows.update(designs=timing.intervals, laws=timing.intervals)
    rows.update(pulses=timing.pulses // timing.dwell_pulses, bursts=timing.bursts)
    if window := (setup := network.setup).search:
        a_sensor = setup.pfa * window.cells + len(network.script.targets)
        rows.update(scans=rows["pulses"], plots=round(rows["pulses"] * setup.count * a_sensor))
    size = sum(
        count * layout.row_bytes(table) * (1 if table == "pulses" else _COMPRESSED_SHARE)
        for table, count in rows.items()
    )
    # The merged file stands beside the segments until it is verified.
    needed = size * (2 - (old.rows["intervals"] / timing.intervals if old else 0))
    free = shutil.disk_usage(folder).free
    if needed > free:
        advice = ', or keep less with log.level = "bursts"' * ("pulses" in layout.tables)
        warnings.warn(
            f"this run may need {needed / 1e9:.3g} GB of disk, and {free / 1e9:.3g} GB is free. "
            f"Make room{advice}",
            stacklevel=3,
        )


class TimeForecast:
    """Takes a run's pace from its first seconds, and speaks once if it will be long."""

    def __init__(self, scenario: Scenario, set_up_s: float) -> None:
        """`set_up_s` is what building the network took."""
        self._scenario = scenario
        self._set_up_s = set_up_s
        self._began = time.perf_counter()
        self._first: tuple[float, int] | None = None
        self._is_done = False

    def watch(self, now_ns: int, duration_ns: int) -> None:
        """Call it after each slice. The first has the first solve, and so isn't typical."""
        clock = time.perf_counter()
        started, started_ns = self._first = self._first or (clock, now_ns)
        if self._is_done or clock - started < 2 * _TRIAL_S:
            return
        self._is_done = True
        ns_a_second = (now_ns - started_ns) / (clock - started)
        left_s = (duration_ns - now_ns) / ns_a_second
        if left_s > LONG_RUN_S:
            can_try = self._set_up_s + started - self._began < _TRIALS_SHARE * left_s
            trial_ns = min(round(ns_a_second * _TRIAL_S), duration_ns) if can_try else None
            advice = _advice(self._scenario, trial_ns)
            tqdm.write(f"This run will take about {_in_words(left_s)}. {advice}", sys.stderr)


def _in_words(time_s: float) -> str:
    for unit, size_s in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if time_s >= 2 * size_s:
            return f"{float(f'{time_s / size_s:.2g}'):g} {unit}"
    return f"{time_s:.0f} s"


def _advice(scenario: Scenario, trial_ns: int | None) -> str:
    """Each key is tried for `trial_ns` of simulated time, if that can be afforded."""
    faster = _faster_settings(scenario, trial_ns or 0)
    if faster and trial_ns is None:
        keys = ", ".join(f"{key}={value}" for key, value in faster.items())
        return f"These may shorten it, and change no prediction: {keys}."
    savings = _savings(scenario, faster, trial_ns) if faster and trial_ns else {}
    worth = [
        f"{key}={faster[key]} would save about {min(5 * round(20 * share), 95)}%"
        for key, share in sorted(savings.items(), key=lambda item: -item[1])
        if share >= _WORTH_SAYING
    ]
    if not worth:
        return "No numerical setting would shorten it much: lower duration_s."
    return f"With the same predictions, {', and '.join(worth)}."


def _faster_settings(scenario: Scenario, trial_ns: int) -> dict[str, Any]:
    """The settings that may save time, move no prediction, and are valid in this scenario."""
    settings, wanted = scenario.settings, {}
    radar = settings.radar
    if settings.search:  # It draws no samples, and logs no pulses.
        return {}
    if radar.fidelity != "projected":
        wanted["radar.fidelity"] = "projected"
    # On links a burst is a packet. And where a trial has few pulses, it is they that cost.
    is_free = settings.backhaul.kind == "mac" and trial_ns * 1e-9 * radar.prf_hz > 5 * _LONG_BURST
    if is_free and radar.pulses_per_burst < _LONG_BURST:
        wanted["radar.pulses_per_burst"] = _LONG_BURST
    if settings.log.level != "bursts":
        wanted["log.level"] = "bursts"
    allowed = {}
    for key, value in wanted.items():
        with suppress(InputError):
            load_scenario(scenario, {key: value})
            allowed[key] = value
    return allowed


def _savings(scenario: Scenario, faster: dict[str, Any], trial_ns: int) -> dict[str, float]:
    """The share of the run's time that each key saves."""
    design, stand_ins = scenario.settings.design, {}
    # A user's code may keep files or counts of its own, so no trial calls it.
    if ":" in design.policy:
        stand_ins.update({"design.policy": "short", "design.options": None})
    if design.solver != "fast":
        stand_ins.update({"design.solver": "fast", "design.paper": None})
    with warnings.catch_warnings(action="ignore"), suppress(InputError, OSError):
        whole_s = _trial(load_scenario(scenario, stand_ins), trial_ns)
        run_s = max(whole_s, _TRIAL_S) if stand_ins else whole_s
        tried = {key: load_scenario(scenario, stand_ins | {key: faster[key]}) for key in faster}
        return {key: (whole_s - _trial(each, trial_ns)) / run_s for key, each in tried.items()}
    return {}


def _trial(scenario: Scenario, trial_ns: int) -> float:
    """The processor time for this much simulated time, with its log, after the first slot."""
    network = Network(scenario)
    with tempfile.TemporaryDirectory() as folder, LogWriter(Path(folder, "trial.h5")) as writer:
        writer.begin(make_header(scenario, network.setup, network.layout), {})
        network.start()
        network.advance(1)
        started = time.process_time()
        network.advance(1 + trial_ns)
        writer.append(network.recorder.take_rows(), 0.0)
        writer.finish(lambda: None)
        return time.process_time() - started
