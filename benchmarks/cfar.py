"""The run time of each CFAR detector over that of `known`, in CPU time."""

import statistics

from measuring import cpu_s, simulate

RUNS = {
    "paper_cf": {"duration_s": 20},
    "paper_af": {"duration_s": 10},
    "fading_limited": {"duration_s": 4, "fading.kind": "jakes"},
}
GOAL = 1.5
"""For `ca`."""


if __name__ == "__main__":
    for name, keys in RUNS.items():
        for fidelity in ("samples", "projected"):
            kinds = [
                keys | {"radar.fidelity": fidelity, "detector.kind": kind}
                for kind in ("known", "ca", "os")
            ]
            rounds = [[cpu_s(simulate, name, each)[0] for each in kinds] for _ in range(5)]
            ca, os = (statistics.median(row[kind] / row[0] for row in rounds) for kind in (1, 2))
            verdict = "met" if ca <= GOAL else "MISSED"
            print(
                f"{name:16}{fidelity:11}ca {ca:.2f} (≤ {GOAL} {verdict})   os {os:.2f}", flush=True
            )
