"""One run: from a scenario to a finished log, through any crash on the way."""

import errno
import os
import time
import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ...model.progress import progress_bar
from ...model.text.wording import worded
from ...model.threads import one_blas_thread
from ..files.outputs import names_a_folder, refuse_to_replace
from ..log.header import Header
from ..log.parts import Parts
from ..log.provenance import first_difference, input_arrays, make_header, package_versions
from ..log.revival import log_at, to_run_again
from ..log.source import LogSource
from ..log.writer import LogWriter
from ..scenario.input_keys import PLUGIN_KEYS
from ..scenario.loading import Scenario, ScenarioLike, load_scenario
from ..scenario.logged import origin_of
from ..scenario.own_code import modules_of, with_own_code
from .checkpoint import pack, unpack
from .network import Network
from .plugin_state import Unsaved
from .resources import TimeForecast, warn_of_small_disk
from .stopping import StopRequests

_SEGMENT_BYTES = 2**24
_SLICE_S = 0.5
"""About how long the simulation goes on between looks at the clock, the rows and the signals."""


def run(
    scenario: ScenarioLike,
    output: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Path:
    """Simulate `scenario` into the log `output` (default results/NAME.h5), and give its path.

    `resume` finishes a run that was cut off, does nothing for a finished one, and starts one
    that doesn't exist. An `output` that ends in a slash is a folder for NAME.h5. `progress` shows
    a bar in a terminal or a notebook, and says how to shorten a run of over ten minutes.

    `scenario` may be a log, to ask "what if" with `overrides`, into results/NAME_again.h5. A policy
    or solver of its own runs only if `overrides` names it. With `resume` alone, it is finished.
    """
    if resume and overwrite:
        raise InputError("--resume keeps a log and --overwrite replaces it: choose one")
    if earlier := log_at(scenario):
        if resume and not output and set(overrides or ()) <= set(PLUGIN_KEYS):
            output = earlier.path
        scenario, overrides = to_run_again(earlier, overrides or {})
    again = "_again" * bool(origin_of(scenario))
    scenario = with_own_code(load_scenario(scenario, overrides))
    path = Path(output or "results").expanduser()
    if not output or names_a_folder(output):
        path /= f"{scenario.name}{again}.h5"
    if not path.name or path.is_dir():
        raise InputError(f"{path} is a folder: name the log's file, as in {path / 'run.h5'}")
    if earlier and not resume and path.resolve() == earlier.path.resolve():
        raise InputError(f"{path} is the log that this run starts from: choose another output")
    with one_blas_thread():
        began = time.perf_counter()
        network = Network(scenario, progress)
        forecast = TimeForecast(scenario, time.perf_counter() - began) if progress else None
        code = [source.path for source in modules_of(scenario).sources.files()]
        refuse_to_replace([*scenario._files, *code], [path, *Parts(path).folder.glob("*")])
        with LogWriter(path) as writer:
            old = _existing(writer, scenario, resume, overwrite)
            if old and old.complete:
                writer.parts.clear()
                return path
            warn_of_small_disk(network, writer.parts.folder, old)
            try:
                _run_to_the_end(scenario, network, writer, old.header if old else None, forecast)
            except OSError as error:
                if not error.errno:
                    raise
                is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
                mend = "make room" if is_full else "remove the cause"
                raise OSError(
                    error.errno,
                    f"writing {path} failed: {error.strerror}. What was committed is safe: "
                    + worded(f"{mend}, and run again with --resume"),
                ) from error
    return path


def _existing(
    writer: LogWriter, scenario: Scenario, resume: bool, overwrite: bool
) -> LogSource | None:
    """The log to go on with, if there is one."""
    path, is_unfinished = writer.parts.log, writer.parts.header.exists()
    if overwrite or not (is_unfinished or path.exists()):
        return None
    if not resume:
        if is_unfinished:
            if difference := first_difference(LogSource(path).header, scenario):
                raise InputError(
                    f"{path} is an unfinished run of another scenario ({difference}): "
                    "choose another name, or pass --overwrite"
                )
            raise InputError(f"{path} is an unfinished run: pass --resume, or --overwrite")
        raise InputError(f"{path} exists: choose another name, or pass --overwrite")
    old = LogSource(path)
    if difference := first_difference(old.header, scenario):
        raise InputError(
            f"{path} can't be resumed, since the scenario has changed: {difference}. "
            "Restore that, or start again with --overwrite"
        )
    for name, now in package_versions().items() if not old.complete else ():
        before = old.header.versions.get(name)
        if before != now and name == "cloudradar-sim":
            raise InputError(
                f"{path} was started by cloudradar {before}, and this is {now}: finish it with "
                "that version, or start again with --overwrite"
            )
        if before != now:
            message = (
                f"{name} was {before} and is now {now}: the rest of the run may round otherwise"
            )
            warnings.warn(message, stacklevel=3)
    return old


def _run_to_the_end(
    scenario: Scenario,
    network: Network,
    writer: LogWriter,
    old: Header | None,
    forecast: TimeForecast | None,
) -> None:
    """Without a `forecast`, it shows no progress either."""
    saved = {"network": None, "wall_s": 0.0}
    message = f"stopped: run again with --resume to finish {writer.parts.log}"
    with StopRequests(message) as stop:
        if old is None:
            header = make_header(scenario, network.setup, network.layout, writer.parts.log)
            header = replace(header, warnings=list(map(asdict, network.caveats)))
            writer.begin(header, input_arrays(scenario, network.setup))
        else:
            arrays = writer.take_up(old)
            saved = unpack(arrays, network.air) if arrays else saved
        if saved["network"] != "finished":
            network.start(saved["network"])
            period_s = scenario.settings.log.checkpoint_s
            _simulate(network, writer, stop, saved["wall_s"], period_s, forecast)
        writer.finish(stop.poll, bool(forecast))


def _simulate(
    network: Network,
    writer: LogWriter,
    stop: StopRequests,
    earlier_s: float,
    checkpoint_s: float,
    forecast: TimeForecast | None,
) -> None:
    """Advance in slices. Their length follows the wall clock, and has no effect on any result."""
    timing, recorder = network.setup.timing, network.recorder
    started = checkpointed = time.perf_counter()

    def flush() -> float:
        wall_s = earlier_s + time.perf_counter() - started
        writer.append(recorder.take_rows(), wall_s)
        return wall_s

    def commit(state: Any) -> None:
        writer.checkpoint(pack({"network": state, "wall_s": flush()}))

    now_ns, slice_ns = network.now_ns, min(timing.burst_ns, timing.coherence_ns)
    is_warned = False
    with progress_bar(
        bool(forecast),
        total=timing.pulses,
        initial=timing.slots_before(now_ns),
        unit=" pulses",
        unit_scale=True,
        smoothing=0.02,
    ) as bar:
        while now_ns < timing.duration_ns:
            slice_started, waiting = time.perf_counter(), recorder.waiting_bytes()
            now_ns = min(now_ns + max(1, int(slice_ns)), timing.duration_ns)
            network.advance(now_ns)
            bar.update(timing.slots_before(now_ns) - bar.n)
            clock, grown = time.perf_counter(), recorder.waiting_bytes() - waiting
            slice_ns *= min(
                min(_SLICE_S, checkpoint_s / 2) / max(clock - slice_started, 1e-9),
                _SEGMENT_BYTES / 4 / max(grown, 1),
                2,
            )
            slice_ns = max(slice_ns, min(timing.burst_ns, timing.coherence_ns))
            if stop.signal_number or clock - checkpointed >= checkpoint_s:
                try:
                    commit(network.state())
                except Unsaved as error:
                    flush()
                    if not is_warned:
                        message = f"{error}. Until then, a resume goes back to before that change"
                        warnings.warn(message, stacklevel=1)
                    is_warned = True
                checkpointed = time.perf_counter()
                stop.poll()
            elif waiting + grown >= _SEGMENT_BYTES:
                flush()
            if forecast:
                forecast.watch(now_ns, timing.duration_ns)
    network.finish()
    commit("finished")
