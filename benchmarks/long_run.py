"""Time, peak memory and file size of runs of 1, 10 and 100 million pulses at full samples."""

import tempfile
from pathlib import Path

from measuring import COMMAND, in_own_process

if __name__ == "__main__":
    print("| pulses | time | peak memory | file |\n| ---: | ---: | ---: | ---: |")
    for pulses in (10**6, 10**7, 10**8):
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "run.h5")
            keys = [f"--set=duration_s={pulses / 10_000}", "--set=radar.pulses_per_burst=1000"]
            _, wall_s, peak_mb = in_own_process([COMMAND, "run", "paper_cf", *keys, "-o", str(log)])
            size_mb = log.stat().st_size / 1e6
        print(f"| {pulses:,} | {wall_s:.1f} s | {peak_mb:.0f} MB | {size_mb:,.1f} MB |", flush=True)
