"""Run every command once in the working folder, in one process so that it is quick."""

import shlex
import time

import numpy as np
import typer
from distributed import LocalCluster
from scipy.io import savemat
from typer.testing import CliRunner

from cloudradar.cli.main import app

SHORT = "--set duration_s=0.1"
TRACE = f"{SHORT} --set fading.kind=trace --set fading.file="
MAP = "--vary fading.coherence_s=0.003,0.012 --vary control.feedback_bps=160e3,1280e3"
SITE = "--set geometry.origin_deg=[52,4] --set geometry.protect_file=fence.csv"
COMMANDS = f"""
init
init paper_cf
schema
schema -o keys.json
design paper_cf.toml --json
design paper_cf --set design.solver=paper --set radar.code_length=3
design paper_af {TRACE}trace.csv
design paper_af {TRACE}trace.mat
size airfield --key radar.power_dbm --pd 0.5 --channels 16
coverage airfield --points 8 --channels 16 --policies long
place airfield {SITE} --candidates masts.csv --count 2 --points 8 --channels 16 -o plan
report plan
run relay_day --set duration_s=100 --set warmup_s=0 -o relay.h5
run airfield_dwells --set duration_s=2 -o dwells.h5
run jammer_listening {SHORT} -o listening.h5 --json
run airfield_search --set duration_s=6 -o search.h5
track search.h5 -o tracks
summary relay.h5
report relay.h5
export listening.h5 -o pulses.csv
export listening.h5 -o designs.mat --table designs
compare fading_limited --policies short,long --set duration_s=0.5 -o comparison --jobs 1
compare fading_limited --policies short,long --set duration_s=0.3 {MAP} -o map --jobs 1
report comparison
sweep paper_af --vary radar.power_db=0,10 {SHORT} -o sweep --scheduler {{scheduler}}
report sweep
reproduce
""".strip().splitlines()
MISTAKES = ["run", "run paper_cf --bogus", "sweep paper_cf --jobs many"]


def call(line: str, status: int = 0) -> str:
    began = time.perf_counter()
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    print(f"{time.perf_counter() - began:5.1f} s  cloudradar {line}")
    if result.exit_code != status:
        raise SystemExit(f"it exited with {result.exit_code}:\n{result.output}")
    return result.output


def main() -> None:
    known = typer.main.get_command(app).commands
    if missing := known.keys() - {line.split()[0] for line in COMMANDS}:
        raise SystemExit(f"add {', '.join(missing)} to COMMANDS")
    trace = np.column_stack([np.arange(11) / 100, np.linspace([1, 2, 1], [2, 1, 1], 11)])
    np.savetxt("trace.csv", trace, delimiter=",", header="time_s,f1,f2,f3")
    corners = [[51.998, 3.997], [52.003, 3.998], [52.002, 4.004], [51.997, 4.003]]
    for name, rows in (("fence.csv", corners), ("masts.csv", np.c_[corners, [10] * 4])):
        header = ["latitude", "longitude", "height_m"][: len(rows[0])]
        np.savetxt(name, rows, delimiter=",", header=",".join(header), comments="")
    savemat("trace.mat", {"time_s": trace[:, 0], "H": trace[:, 1:]})
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        for line in COMMANDS:
            call(line.format(scheduler=cluster.scheduler_address))
    for line in MISTAKES:
        if not call(line, status=2).startswith("Usage"):
            raise SystemExit("a mistake in the command must get its usage")


if __name__ == "__main__":
    main()
