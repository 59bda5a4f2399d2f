"""`kill -9` at a checkpoint, and a resume, on random scenarios."""

import forked
import pytest
from scenarios import mixed_scenario
from test_blocks import assert_same_bits, tables_of

from cloudradar.sim import load_scenario, run
from cloudradar.sim.log.source import LogSource

pytestmark = pytest.mark.filterwarnings("ignore:the trace moves", "ignore:the regulator may not")
KILLED = """
import os, sys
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
run(mixed_scenario(int(sys.argv[1]), Path.cwd()), "run.h5", {"log.checkpoint_s": 1e-9})
"""


@pytest.mark.usefixtures("solved_once")
@pytest.mark.parametrize("seed", [16, 17, 20, 23])
def test_a_killed_run_resumes_to_the_same_bits(seed, tmp_path):
    status, errors = forked.run(KILLED, seed, cwd=tmp_path)
    assert status == -9, errors
    scenario, path = load_scenario(mixed_scenario(seed, tmp_path)), tmp_path / "run.h5"
    assert not LogSource(path).complete
    log = LogSource(run(scenario, path, resume=True))
    found = {table: log.read(table) for table, rows in log.rows.items() if rows}
    assert_same_bits(found, tables_of(scenario))
