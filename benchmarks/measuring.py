"""What the benchmarks share. Import it first: it holds the linear algebra to one thread."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = str(Path(sys.executable).with_name("cloudradar"))


def run_groups(*groups):
    """Those that the command line names, or else all."""
    for group in groups:
        if group.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            group()


def report(work, ours, baseline, goal, note="", at_most=False, holds=True, unit="s"):
    ratio = ours / baseline if at_most else baseline / ours
    is_met = holds and (ratio <= goal if at_most else ratio >= goal)
    shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.2f}"
    reach = f"{'≤' if at_most else '≥'} {goal:,} {'met' if is_met else 'MISSED'}"
    both = " against ".join(f"{float(f'{each:.3g}'):g} {unit}" for each in (ours, baseline))
    print(f"{work:72}{shown:>8}   {reach:16}{both}{note and '; '}{note}", flush=True)


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def cpu_s(work, *arguments):
    """Its processor time, and its result."""
    started = time.process_time()
    result = work(*arguments)
    return time.process_time() - started, result


def median_seconds(works, repeats):
    """Each work's median time. They take turns, so that a busy spell slows them alike."""
    rounds = [[seconds(work) for work in works] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def simulate(scenario, keys):
    """A whole run: loading, solving, logging, and the verified merge."""
    from cloudradar.sim import run

    with tempfile.TemporaryDirectory() as folder:
        run(scenario, Path(folder, "run.h5"), keys)


def in_own_process(words, environment=None):
    """A command's output, wall time in s and peak memory in MB (on Linux)."""
    started = time.perf_counter()
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=environment) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(words)}")
    return output, time.perf_counter() - started, usage.ru_maxrss / 1024


def sized(count, length):
    """Keys for N sensors, each with a covariance of its own, and a code of K chips."""
    return {
        "sensors.count": count,
        "sensors.clutter_var": 0.25,
        "sensors.noise_rho": [0.88 - 0.36 * sensor / count for sensor in range(count)],
        "radar.code_length": length,
    }
