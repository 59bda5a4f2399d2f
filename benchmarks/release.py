"""Runs beside those of version 0.1.0, each on its own bundled `fading_limited`.

That version is installed from this repository's history into a folder of the environment.
Times are processor times. Name some groups to run only those.
"""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from measuring import in_own_process, report, run_groups, sized

COMMIT = "2454fdd"
INSTALLED = Path(sys.prefix, f"release-{COMMIT}")
LEAN = {"radar.fidelity": "projected", "log.level": "bursts"}
RUNS = """
import json, os, sys, tempfile, time
from cloudradar import sim

scenario, runs, home = json.loads(sys.argv[1])
assert sim.__file__.startswith(home), sim.__file__
for keys in runs:
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        log = sim.run(scenario, os.path.join(folder, "run.h5"), keys)
        print(json.dumps([time.process_time() - started, os.path.getsize(log)]))
"""


def install():
    if INSTALLED.exists():
        return
    git = ["git", "-C", str(Path(__file__).parents[1]), "archive", COMMIT]
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(git))) as archive:
            archive.extractall(folder, filter="data")
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
        subprocess.run([*pip, str(INSTALLED), folder], check=True)


def runs(is_release, scenario, each_keys):
    """Each run's time in s and its log's size in bytes, and the process's peak memory in MB."""
    home = str(INSTALLED) if is_release else ""
    words = [sys.executable, "-c", RUNS, json.dumps([scenario, each_keys, home])]
    output, _, peak_mb = in_own_process(words, os.environ | {"PYTHONPATH": home})
    return [json.loads(line) for line in output.splitlines()], peak_mb


def one_more_second(is_release, keys, seconds):
    """Its time and its bytes. The first run loads every module."""
    lengths = [keys | {"duration_s": length} for length in (0.1, 1, 1 + seconds)]
    _, short, long = runs(is_release, "fading_limited", lengths)[0]
    return [(more - less) / seconds for less, more in zip(short, long, strict=True)]


def speed():
    for work, keys, goal in (
        ("projected, bursts logged", LEAN, 10),
        ("full samples, short", {}, 8),
        ("full samples, long", {"design.policy": "long"}, 10),
    ):
        rounds = [
            (one_more_second(False, keys, 100)[0], one_more_second(True, keys, 20)[0])
            for _ in range(3)
        ]
        ours_s, release_s = map(statistics.median, zip(*rounds, strict=True))
        report(f"a simulated second, times faster than 0.1.0: {work}", ours_s, release_s, goal)


def size():
    ours, release = (one_more_second(is_release, LEAN, 120)[1] for is_release in (False, True))
    work = "a day's log at level bursts, share of 0.1.0's"
    report(work, ours * 86_400e-6, release * 86_400e-6, 0.2, at_most=True, unit="MB")


def memory():
    keys = sized(256, 512) | {"radar.pulses_per_burst": 100, "duration_s": 0.01}
    for scenario, design in (("paper_cf", "optimize=backhaul"), ("paper_af", "policy=fixed")):
        key, value = design.split("=")
        peak_mb = runs(False, scenario, [keys | {f"design.{key}": value}])[1]
        work = f"N 256, K 512, one burst of {scenario}: peak memory over 3 GB"
        report(work, peak_mb, 3000, 1, at_most=True, unit="MB")


if __name__ == "__main__":
    install()
    run_groups(speed, size, memory)
