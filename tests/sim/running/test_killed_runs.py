"""`kill -9` at a checkpoint, and a resume, on random scenarios."""

import json
import subprocess
import sys

import pytest
from places import ROOT
from scenarios import mixed_scenario
from test_blocks import assert_same_bits, tables_of

from cloudradar.sim import load_scenario, run
from cloudradar.sim.log.source import LogSource

pytestmark = pytest.mark.filterwarnings("ignore:the trace moves", "ignore:the regulator may not")
SEEDS = [16, 17, 20, 23]
# A fork for each run, so that the package is imported once.
KILLED = """
import json, os, sys
from pathlib import Path
from scenarios import mixed_scenario
from cloudradar.sim import run
from cloudradar.sim.log.writer import LogWriter

checkpoint, left = LogWriter.checkpoint, [3]
def fatal(writer, state):
    left[0] -= 1
    if not left[0]:
        os.kill(os.getpid(), 9)
    checkpoint(writer, state)
LogWriter.checkpoint = fatal
for seed in json.loads(sys.argv[2]):
    if not (child := os.fork()):
        scenario = mixed_scenario(seed, Path(sys.argv[1]))
        run(scenario, Path(sys.argv[1], f"{seed}.h5"), {"log.checkpoint_s": 1e-9})
        os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -9
"""


def test_a_killed_run_resumes_to_the_same_bits(tmp_path):
    command = [sys.executable, "-c", KILLED, tmp_path, json.dumps(SEEDS)]
    subprocess.run(command, cwd=ROOT / "tests", check=True)
    for seed in SEEDS:
        scenario, path = load_scenario(mixed_scenario(seed, tmp_path)), tmp_path / f"{seed}.h5"
        assert not LogSource(path).complete
        log = LogSource(run(scenario, path, resume=True))
        found = {table: log.read(table) for table, rows in log.rows.items() if rows}
        assert_same_bits(found, tables_of(scenario))
