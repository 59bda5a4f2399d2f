"""The processor time and peak memory of tracking an hour of `airfield_search`."""

import sys
import tempfile
from pathlib import Path

from measuring import COMMAND, in_own_process, report

GOAL_S = 120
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


def measure(duration_s):
    """The processor time in s with imports, table and map; the least tracked share; peak MB."""
    with tempfile.TemporaryDirectory() as folder:
        log = str(Path(folder, "run.h5"))
        keys = ["--set", f"duration_s={duration_s}", *patrols(duration_s)]
        in_own_process([COMMAND, "run", "airfield_search", *keys, "-o", log])
        output, _, peak_mb = in_own_process([sys.executable, "-c", TRACK, log, folder])
    return *map(float, output.split()), peak_mb


if __name__ == "__main__":
    (_, _, short_mb), (hour_s, share, hour_mb) = measure(600), measure(3600)
    note = f"each drone is tracked for at least {share:.1%} of it"
    report("tracking an hour, over its goal", hour_s, GOAL_S, 1, note, True, share > 0.9)
    report("its memory, over that of ten minutes", hour_mb, short_mb, 1.2, at_most=True, unit="MB")
