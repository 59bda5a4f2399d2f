import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import compileall
import gc
import itertools
import math
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

COMMAND = str(Path(sys.executable).with_name("cloudradar"))
MEMORY = "/dev/shm"
FOLDERS = ("model", "optimizers", "world", "nodes", "sim", "analysis", "cli")
gc.set_threshold(20_000)  # at Python's 700, collecting takes a twentieth of the tests' time


def pytest_configure(config):
    # Every run waits for the disk several times. In memory that costs nothing.
    if os.access(MEMORY, os.W_OK) and shutil.disk_usage(MEMORY).free > 4e9:
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", MEMORY)
    config.addinivalue_line("markers", "on_disk: its logs are real files, despite `unmerged`")
    config.addinivalue_line("markers", "resumes: its runs write checkpoints, despite `unmerged`")


def pytest_sessionstart(session):
    """Under PYTHONDONTWRITEBYTECODE, every process that a test starts would compile the code."""
    if sys.dont_write_bytecode and not hasattr(session.config, "workerinput"):
        for folder in FOLDERS:
            compileall.compile_dir(Path(__file__).parents[1] / folder, quiet=2)


def pytest_collection_finish():
    gc.freeze()  # so that no collection of garbage goes through all modules and tests again


@pytest.fixture
def simulate(tmp_path):
    """Runs a scenario and opens its log. `radar__pfa=0.1` stands for the key `radar.pfa`."""
    from cloudradar.sim import run
    from cloudradar.sim.log.source import LogSource

    numbers = itertools.count()

    def simulate(scenario, **overrides):
        dotted = {key.replace("__", "."): value for key, value in overrides.items()}
        return LogSource(run(scenario, tmp_path / f"run{next(numbers)}.h5", dotted))

    return simulate


@cache
def command_of(app):
    """Typer would read every command's signature again for each call."""
    from typer.main import get_command

    return get_command(app)


@pytest.fixture
def cloudradar(tmp_path, monkeypatch):
    """Calls the command in this process, in an empty folder: (exit_code, stdout, stderr)."""
    from typer.testing import CliRunner

    from cloudradar.cli.main import app

    monkeypatch.setattr("typer.testing._get_command", command_of, raising=False)
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def in_process(monkeypatch):
    """A study's runs are made in this process, which saves starting workers."""
    from cloudradar.sim.sweep import running

    monkeypatch.setattr(
        running, "run_locally", lambda tasks, poll, **_: running.run_here(tasks, poll)
    )


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are plotted and saved empty, for tests that read only a result's text and numbers."""
    from cloudradar.analysis.plots.canvas import ColumnFigure

    monkeypatch.setattr(ColumnFigure, "savefig", lambda *_, **__: None)


@pytest.fixture
def unplotted(monkeypatch, unrendered):
    """Nor are a comparison's curves and a page's panels plotted. Other tests plot their like."""
    from cloudradar.analysis.pages.panels import Panels
    from cloudradar.analysis.plots import canvas, comparison

    for name in ("comparison_figure", "costs_figure"):
        monkeypatch.setattr(comparison, name, lambda _: canvas.ColumnFigure())
    monkeypatch.setattr(Panels, "plot", lambda *_, **__: "")


@pytest.fixture
def unmerged(monkeypatch, request):
    """A run's rows are read from its writer, and its file stays empty. Not for tests of logs.

    Merging a short run into HDF5, and reading it back, take longer than simulating it.
    A test that is marked `on_disk` is left alone. One marked `resumes` keeps its checkpoints.
    """
    if request.node.get_closest_marker("on_disk"):
        return
    from cloudradar.sim.log.source import LogSource
    from cloudradar.sim.log.writer import LogWriter

    finished, open_file = {}, LogSource._open_file

    def finish(writer, *_):
        source = LogSource.of_writer(writer.parts, writer._header, writer._segments)
        finished[source.path.resolve()] = vars(source) | {"complete": True}
        source.path.touch()
        writer.parts.header.unlink()

    def open_rows(source):
        if kept := finished.get(source.path.resolve()):
            vars(source).update(kept, path=source.path)
        else:
            open_file(source)

    if not request.node.get_closest_marker("resumes"):
        monkeypatch.setattr(LogWriter, "checkpoint", lambda *_: None)
    monkeypatch.setattr(LogWriter, "finish", finish)
    monkeypatch.setattr(LogSource, "_open_file", open_rows)


@pytest.fixture
def solved_once(monkeypatch):
    """A problem that an earlier run has solved is not solved again. Not for tests of a solver."""
    from solved_once import remembering, remembering_weights

    from cloudradar.nodes.policies.plan import Plan
    from cloudradar.optimizers import fast

    for name in ("design_compression", "design_reports", "design_long_term"):
        monkeypatch.setattr(fast, name, remembering(getattr(fast, name)))
    monkeypatch.setattr(Plan, "weigh", remembering_weights(Plan.weigh))


@pytest.fixture
def unbounded(monkeypatch):
    """`design` works out no upper bound on the distance, for tests that don't read it."""
    from cloudradar.sim.planning import design_on_channel, design_on_links

    monkeypatch.setattr(design_on_links, "links_bound", lambda *_, **__: math.inf)
    monkeypatch.setattr(design_on_channel, "channel_bounds", lambda _, rows: [math.inf] * len(rows))


@pytest.fixture
def start(tmp_path):
    """As `spawn`, but forked, and in a group of its own. Gives what `forked.start` gives."""
    import forked

    started, program = [], f"import os; os.setsid(); {forked.COMMAND_LINE}"

    def start(*words):
        started.append(forked.start(program, *words, cwd=tmp_path))
        return started[-1]

    yield start
    for process, errors in started:
        process.kill()
        process.join()
        errors.close()


@pytest.fixture
def spawn(tmp_path):
    """Starts the real command as a process, and kills what is left of it after the test."""
    started = []

    def spawn(*words, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(
            subprocess.Popen([COMMAND, *map(str, words)], cwd=tmp_path, **pipes, **options)
        )
        return started[-1]

    yield spawn
    for process in started:
        process.kill()
        process.communicate()
