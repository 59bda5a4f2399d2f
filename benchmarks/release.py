"""The processor time of one more simulated second, beside version 0.2.0's.

Both versions run that version's bundled scenarios, which come from this repository's history.
Lean is projected fidelity at the log's level `bursts`. Full is full samples at the level `pulses`.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import measuring  # noqa: F401
import numpy as np

COMMIT = "d4f8115"
HERE = Path(__file__).resolve().parent
MODES = {"lean": {"radar.fidelity": "projected", "log.level": "bursts"}, "full": {}}
MEASURED_S = 0.4
"""The processor time that a steady scenario's longer run aims at."""
CELL_S = 8.0
"""No further round begins once a figure has taken this long."""
MOST_ROUNDS = 9
WORKER = """
import json, os, sys, tempfile, time, warnings
from cloudradar import sim

warnings.simplefilter("ignore")
print(json.dumps(sim.__file__), flush=True)
for line in sys.stdin:
    scenario, keys = json.loads(line)
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        log = sim.run(scenario, os.path.join(folder, "run.h5"), keys)
        print(json.dumps([time.process_time() - started, os.path.getsize(log)]), flush=True)
"""


@dataclass(frozen=True)
class Row:
    scenario: str
    lean: float | None = 1
    """The goal, in times faster. None leaves the figure out."""
    full: float | None = 1
    keys: dict = field(default_factory=dict)
    lengths_s: tuple[float, float] | None = None
    """The two runs to subtract, where events make one second unlike another."""


UNLIKE = {"sensors.noise_rho": [0.88, 0.82, 0.76, 0.7, 0.64, 0.58]}
ROWS = {
    "short": Row("fading_limited", 12, 4.5),
    "long": Row("fading_limited", 10, 2.2, {"design.policy": "long"}),
    "adaptive": Row("fading_limited", 2, None, {"design.policy": "adaptive"}),
    "64_sensors": Row("fading_limited", 10, 6, {"sensors.count": 64}),
    "own_policy": Row("fading_limited", 10, None, {"design.policy": "sticky:Sticky"}),
    "unlike_noise": Row("fading_limited", 12, 4.5, UNLIKE),
    "paper_af": Row("paper_af", 14, 3.5),
    "paper_cf": Row("paper_cf", 12, 3),
    "airfield": Row("airfield", 6, 3.3),
    "jakes_fading": Row("jakes_fading", 4, 2),
    "drone_crossing": Row("drone_crossing", 4, lengths_s=(1, 100)),
    "jammer_attack": Row("jammer_attack", lengths_s=(1, 30)),
    "jammer_listening": Row("jammer_listening", lengths_s=(1, 30)),
    "relay_day": Row("relay_day", lengths_s=(60, 86_400)),
    "one_second": Row("fading_limited", lengths_s=(0, 1)),  # with its set-up, but no import
}


class Version:
    """A process that has imported the package in `folder`, and runs what it is asked to."""

    def __init__(self, process, folder, configs):
        self._process, self._configs = process, configs
        if not Path(found := self._answer()).resolve().is_relative_to(folder):
            raise SystemExit(f"Python imports {found}, and not the package in {folder}")
        self.run(ROWS["short"], "full", 0.1)  # loads the remaining modules

    def run(self, row, mode, length_s):
        """Its processor time in s, and its log's size in bytes."""
        if not length_s:
            return 0, 0
        keys = row.keys | MODES[mode] | {"duration_s": length_s}
        request = json.dumps([str(self._configs / f"{row.scenario}.toml"), keys])
        print(request, file=self._process.stdin, flush=True)
        return self._answer()

    def lengths_s(self, row, mode):
        """Of two runs whose difference is long enough to time, and is past the first solves."""
        if row.lengths_s:
            return row.lengths_s
        length_s, set_up_s = 4, self.run(row, mode, 1)[0]
        while (taken_s := self.run(row, mode, length_s)[0] - set_up_s) < MEASURED_S / 4:
            length_s *= 4
        length_s = max(4, round(length_s * MEASURED_S / taken_s))
        return length_s // 4, length_s

    def _answer(self):
        return json.loads(self._process.stdout.readline() or sys.exit("a run failed"))


@contextmanager
def started(folder, configs, environment):
    words, pipe = [sys.executable, "-c", WORKER], subprocess.PIPE
    with subprocess.Popen(
        words, stdin=pipe, stdout=pipe, text=True, cwd=HERE, env=environment
    ) as process:
        yield Version(process, folder, configs)


def unpack_release(folder):
    archive = subprocess.check_output(["git", "-C", HERE.parent, "archive", COMMIT])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def one_more_second(versions, row, mode):
    """(rounds, versions, 2): its time in s and its bytes. The versions take turns."""
    began, rounds = time.perf_counter(), []
    lengths_s = [version.lengths_s(row, mode) for version in versions]
    while not rounds or (len(rounds) < MOST_ROUNDS and time.perf_counter() - began < CELL_S):
        turns = zip(versions, lengths_s, strict=True)
        rounds.append([[version.run(row, mode, each) for each in pair] for version, pair in turns])
    return np.diff(rounds, axis=2)[:, :, 0] / np.diff(lengths_s)


def print_line(*cells):
    widths = (16, 4, 9, 7, 12, 14, 10, 10)
    padded = (f"{cell:>{width}}" for cell, width in zip(cells, widths, strict=True))
    print(f"| {' | '.join(padded)} |", flush=True)


def short(figure):
    return f"{float(f'{figure:.3g}'):g}"


def print_table(versions, names, modes):
    """Each figure is the median of the rounds."""
    print_line(
        "row", "mode", "0.2.0, ms", "now, ms", "times faster", "in the rounds", "goal", "MB an hour"
    )
    print_line(*["---:"] * 8)
    for name, mode in product(names, modes):
        if not (goal := getattr(ROWS[name], mode)):
            continue
        rounds = one_more_second(versions, ROWS[name], mode)
        (release_s, _), (ours_s, size) = np.median(rounds, axis=0)
        ratios = rounds[:, 0, 0] / rounds[:, 1, 0]
        ratio = np.median(ratios)
        print_line(
            name,
            mode,
            *map(short, (release_s * 1e3, ours_s * 1e3, ratio)),
            f"{ratios.min():.2f} to {ratios.max():.2f}" if len(rounds) > 1 else "one round",
            f"{goal} {'met' if ratio >= goal else 'MISSED'}",
            short(size * 3600e-6) if name != "one_second" else "",
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"by default all: {', '.join(ROWS)}")
    parser.add_argument("--mode", choices=MODES, help="by default both")
    asked = parser.parse_args()
    if unknown := [name for name in asked.rows if name not in ROWS]:
        parser.error(f"there is no row {unknown[0]}: choose from {', '.join(ROWS)}")
    with tempfile.TemporaryDirectory() as folder:
        release = Path(folder).resolve() / "cloudradar"
        unpack_release(release)
        with (
            started(release, release / "configs", os.environ | {"PYTHONPATH": folder}) as old,
            started(HERE.parent, release / "configs", os.environ) as new,
        ):
            print_table((old, new), asked.rows or ROWS, [asked.mode] if asked.mode else MODES)


if __name__ == "__main__":
    main()
