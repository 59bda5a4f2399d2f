"""Designs within waveform limits against SciPy's SLSQP, and what the limits cost a run.

Times are CPU times. Name some groups to run only those.
"""

import sys
from pathlib import Path

from measuring import cpu_s, report, run_groups, simulate

# isort: split
import numpy as np

from cloudradar.optimizers import FastSolver
from cloudradar.sim import design, load_scenario
from cloudradar.sim.running.network import Network

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from general_optimizer import distance_on_links, local_optimum

STARTS = 16
FLAT, ADJACENT = {"radar.max_papr": 1}, {"sensors.adjacent_clutter": 1}
RESOLVING = {"radar.max_sidelobe_db": -13}


def designs():
    for label, keys in (
        ("constant modulus", FLAT),
        ("constant modulus, -13 dB", FLAT | RESOLVING),
        ("PAPR 1.5, -13 dB", {"radar.max_papr": 1.5} | RESOLVING),
        ("constant modulus, adjacent clutter", FLAT | ADJACENT),
        ("constant modulus, -13 dB, K 32", FLAT | RESOLVING | {"radar.code_length": 32}),
    ):
        network, rng = Network(load_scenario("paper_cf", keys)), np.random.default_rng(0)
        problem = network.setup.problem(network.known)
        distance = distance_on_links(problem)
        times, found = zip(*(cpu_s(FastSolver().compress, problem) for _ in range(5)), strict=True)
        ours_s, ours = np.median(times), distance(found[0].waveform)
        starts = np.array([cpu_s(local_optimum, distance, problem, rng) for _ in range(STARTS)])
        theirs_s, theirs = starts[:, 0].sum(), starts[:, 1].max()
        hits = np.count_nonzero(starts[:, 1] >= ours * (1 - 1e-4))
        note = f"B {ours:.5f} against {theirs:.5f}; {hits} of {STARTS} starts reach ours"
        work = f"{label}: times faster than SLSQP"
        report(work, ours_s, theirs_s, 10, note, holds=ours >= theirs * (1 - 1e-4))


def runs():
    cases = {"constant modulus": FLAT, "binary": {"radar.phases": 2}}
    cases["constant modulus, -13 dB"] = FLAT | RESOLVING
    rounds = [
        [cpu_s(simulate, "fading_limited", keys)[0] for keys in ({}, *cases.values())]
        for _ in range(3)
    ]
    free_s, *limited_s = np.median(rounds, axis=0)
    for label, time_s in zip(cases, limited_s, strict=True):
        report(f"fading_limited, {label}: times the free run", time_s, free_s, 3, at_most=True)


def long_codes():
    for keys in (FLAT, FLAT | RESOLVING, {"radar.phases": 2} | RESOLVING, FLAT | ADJACENT):
        time_s, found = cpu_s(design, "paper_cf", keys | {"radar.code_length": 256})
        print(f"K 256, {keys}: {time_s:.2g} s for B {found.bhattacharyya:.4f}", flush=True)


if __name__ == "__main__":
    simulate("paper_af", {"duration_s": 0.1})  # loads every module
    run_groups(designs, runs, long_codes)
