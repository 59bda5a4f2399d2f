"""The processor time and peak memory of simulating and of tracking an hour of `airfield_search`."""

import sys
import tempfile
from pathlib import Path

from measuring import in_own_process, report

RUN_GOAL_S, TRACK_GOAL_S = 60, 120
RUN = """
import sys, time
from cloudradar.cli.main import app
app(["run", "airfield_search", *sys.argv[1:]], standalone_mode=False)
print(time.process_time())
"""
TRACK = """
import sys, time
from cloudradar.analysis import track
found = track(sys.argv[1], sys.argv[2])
print(time.process_time(), min(each.tracked_share for each in found.targets))
"""


def patrols(duration_s):
    """Its three drones fly their paths to and fro, since they would leave after a minute."""
    from cloudradar.sim import load_scenario

    for number, target in enumerate(load_scenario("airfield_search").tables["targets"], 1):
        ends = target["waypoints"][0][1:], target["waypoints"][-1][1:]
        waypoints = [[60 * leg, *ends[leg % 2]] for leg in range(duration_s // 60 + 1)]
        yield from ("--set", f"targets.{number}.waypoints={waypoints}")


def simulate(duration_s, log):
    """The processor time in s with imports and summary; peak MB."""
    keys = ["--set", f"duration_s={duration_s}", *patrols(duration_s), "-o", log, "--overwrite"]
    output, _, peak_mb = in_own_process([sys.executable, "-c", RUN, *keys])
    return float(output.split()[-1]), peak_mb


def measure(duration_s, log):
    """The processor time in s with imports, table and map; the least tracked share; peak MB."""
    simulate(duration_s, log)
    with tempfile.TemporaryDirectory() as folder:
        output, _, peak_mb = in_own_process([sys.executable, "-c", TRACK, log, folder])
    return *map(float, output.split()), peak_mb


def simulating(log):
    hour_s, _ = simulate(3600, log)
    report("simulating an hour of search, over its goal", hour_s, RUN_GOAL_S, 1, at_most=True)
    # The writer's buffers take about two hours of rows to fill.
    (_, short_mb), (_, long_mb) = simulate(7200, log), simulate(28_800, log)
    report("the memory of 8 hours, over that of 2", long_mb, short_mb, 1.2, at_most=True, unit="MB")


def tracking(log):
    (_, _, short_mb), (hour_s, share, hour_mb) = measure(600, log), measure(3600, log)
    note = f"each drone is tracked for at least {share:.1%} of it"
    report("tracking an hour, over its goal", hour_s, TRACK_GOAL_S, 1, note, True, share > 0.9)
    report("its memory, over that of ten minutes", hour_mb, short_mb, 1.2, at_most=True, unit="MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as logs:
        for part in (simulating, tracking):
            part(str(Path(logs, "run.h5")))
