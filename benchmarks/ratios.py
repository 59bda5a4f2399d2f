"""Each speed as a ratio to a baseline from the same run. Name some groups to run only those."""

import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial

from measuring import COMMAND, cpu_s, median_seconds, report, run_groups, seconds, simulate, sized

# isort: split
import numpy as np

from cloudradar.model.detection.sinr import bhattacharyya
from cloudradar.model.detection.tails import tail, threshold_for
from cloudradar.optimizers import FastSolver
from cloudradar.optimizers.paper.solver import PaperSolver
from cloudradar.sim import load_scenario
from cloudradar.sim.running.network import Network

PUBLISHED_PD = 0.7251
LONG_BURSTS = {"radar.pulses_per_burst": 1000, "fading.coherence_s": 0.1}


def problem_of(name):
    """A fresh problem, none of whose covariances has been factored."""
    network = Network(load_scenario(name))
    return network.setup.problem(network.known), network.setup.backhaul, network.known


def compress():
    def has_reached(design):
        sinr = problem.sinr(design)
        return tail(sinr, threshold_for(sinr / (1 + sinr), 0.01)) >= PUBLISHED_PD

    problem, designs = problem_of("paper_cf")[0], {}
    paper_s = seconds(lambda: designs.update(paper=PaperSolver(stop=has_reached).compress(problem)))
    (fast_s,) = median_seconds([lambda: designs.update(fast=FastSolver().compress(problem))], 15)
    fast, paper = (bhattacharyya(problem.sinr(designs[name])).sum() for name in ("fast", "paper"))
    note = f"B {fast:.4f} against {paper:.4f}"
    holds = fast > paper and has_reached(designs["paper"])
    report("CF joint design, times faster", fast_s, paper_s, 1000, note, holds=holds)


def short_term():
    problem, backhaul, conditions = problem_of("paper_af")
    channels = backhaul.fading.law(conditions.channel_gain).sample(4, seed=0)
    solvers, designs = {"fast": FastSolver(), "paper": PaperSolver()}, {}

    def solve(name):
        designs[name] = [solvers[name].short_term(problem, channel) for channel in channels]

    solvers["paper"].short_term(problem, np.ones(3))  # compiles its programs, once for a run
    paper_s = seconds(partial(solve, "paper")) / len(channels)
    fast_s = median_seconds([partial(solve, "fast")], 200)[0] / len(channels)
    fast, paper = (
        bhattacharyya(np.array(list(map(problem.sinr, designs[name], channels))))
        for name in solvers
    )
    note, holds = f"mean B {fast.mean():.4f} against {paper.mean():.4f}", all(fast >= paper)
    report("AF short-term design, times faster", fast_s, paper_s, 10_000, note, holds=holds)


def long_term():
    problem, backhaul, conditions = problem_of("paper_af")
    law, designs = backhaul.fading.law(conditions.channel_gain), {}
    paper_s = seconds(lambda: designs.update(paper=PaperSolver().long_term(problem, law)))
    (fast_s,) = median_seconds(
        [lambda: designs.update(fast=FastSolver().long_term(problem, law))], 7
    )
    fresh = law.sample(4096, seed=9)
    fast, paper = (
        np.mean([bhattacharyya(problem.sinr(designs[name], channel)) for channel in fresh])
        for name in ("fast", "paper")
    )
    note = f"mean B {fast:.4f} against {paper:.4f}"
    report("AF long-term design, times faster", fast_s, paper_s, 50, note, holds=fast >= paper)


def solve_again():
    """Each sensor's echo has moved by up to 5%."""
    for name in ("paper_cf", "paper_af", "fading_limited"):
        (before, backhaul, known), solver = problem_of(name), FastSolver()
        moved = before.scene.target_var * np.linspace(0.95, 1.05, before.scene.count)
        problem = replace(before, scene=replace(before.scene, target_var=moved))
        solve, sinr = solver.compress, problem.sinr
        if name != "paper_cf":
            law = backhaul.fading.law(known.channel_gain)
            solve = partial(solver.long_term, law=law)
            sinr = partial(sinr_over, problem, law.sample(1024, seed=9))
        works = [partial(solve, problem.after(solve(before))), partial(solve, problem)]
        warm, cold = (bhattacharyya(sinr(work())).mean() for work in works)
        note, holds = f"B is {warm / cold:.6f} of the cold one's", warm >= cold * (1 - 1e-4)
        work = f"a solve after a small change, times faster: {name}"
        report(work, *median_seconds(works, 15), 5, note, holds=holds)


def sinr_over(problem, channels, design):
    return np.array([problem.sinr(design, channel) for channel in channels])


def large_pulses():
    """Rates from the difference of two durations, since the first solve outweighs a short run."""
    for backhaul, name, policy, bursts in (
        ("CF", "paper_cf", "short", (20, 1000)),
        ("AF", "paper_af", "fixed", (20, 400)),
        ("AF", "paper_af", "short", (200, 400)),
    ):
        keys = LONG_BURSTS | sized(32, 128) | {"design.policy": policy}
        burst_s = []
        for fidelity, count in zip(("samples", "projected"), bursts, strict=True):
            runs = [
                keys | {"radar.fidelity": fidelity, "duration_s": n / 10} for n in (1, count + 1)
            ]
            start_s, whole_s = (seconds(partial(simulate, name, each)) for each in runs)
            burst_s.append((whole_s - start_s) / count)
        work = f"projected, N 32, K 128, times faster: {backhaul}, {policy}"
        report(work, burst_s[1], burst_s[0], 30, "a burst")


def maps():
    """Both maps of 100 × 100 points round a ring of 8 sensors, with the figure and the tables."""
    from cloudradar.analysis import coverage

    gone = dict.fromkeys(load_scenario("airfield").tables["backhaul"])
    links = {"backhaul": gone | {"kind": "orthogonal", "capacity_bits": 12}, "fading": None}
    for work, changes in (
        ("AF, fixed", {"design.policy": "fixed"}),
        ("AF, short", {"design.policy": "short"}),
        ("AF, long", {"design.policy": "long"}),
        ("CF", links),
    ):
        with tempfile.TemporaryDirectory() as folder:
            taken_s = seconds(partial(coverage, "airfield", folder, {"sensors.count": 8} | changes))
        report(f"coverage, share of ten seconds: {work}", taken_s, 10, 1, at_most=True)


def placing():
    """8 of 200 scattered masts for 10 km², with the true coverage, the figure and the tables."""
    import pandas as pd

    from cloudradar.analysis import place

    places = np.random.default_rng(0).uniform(-2000, 2000, (2, 200))
    masts = pd.DataFrame({"x_m": places[0], "y_m": places[1], "height_m": 10})
    fence = {
        "latitude": [51.985, 51.985, 52.015, 52.015],
        "longitude": [3.978, 4.022, 4.022, 3.978],
    }
    keys = {"geometry.origin_deg": [52, 4], "geometry.protect_file": pd.DataFrame(fence)}
    for name in ("airfield", "airfield_dwells", "airfield_search"):
        with tempfile.TemporaryDirectory() as folder:
            taken_s = seconds(partial(place, name, masts, 8, folder, keys))
        report(f"place 8 of 200, share of a minute: {name}", taken_s, 60, 1, at_most=True)


def dwells():
    """A coherent dwell of 100 pulses against one pulse, and maps with and without dwells."""
    from cloudradar.analysis import coverage

    def run_of(pulses):
        """Two million decisions at one rate, in bursts of 1,000."""
        keys = {"dwell.pulses": pulses, "radar.prf_hz": 1e4 * pulses, "duration_s": 200}
        keys |= {"radar.pulses_per_burst": 1000 * pulses, "radar.fidelity": "projected"}
        keys |= {"target.doppler_hz": 2500, "sensors.clutter_spread_hz": 100}
        return partial(simulate, "paper_cf", keys)

    times = median_seconds([run_of(100), run_of(1)], 3)
    report("a coherent dwell of 100 pulses on links, times one pulse", *times, 1.5, at_most=True)
    single = {"dwell.pulses": 1, "radar.power_dbm": 67, "backhaul.capacity_bps": 6.6e6}
    single |= {"sensors.cnr_db": -3, "sensors.cnr_at_power_dbm": 67}
    moving = {"dwell.pulses": 64, "radar.power_dbm": 49, "target.velocity_mps": [-12, -9, 0]}
    moving |= {"sensors.clutter_spread_mps": 0.3, "sensors.cnr_db": 20}
    summed = {"dwell.pulses": 16, "dwell.integration": "noncoherent", "radar.power_dbm": 58}
    white = {"sensors.clutter_spread_mps": None, "sensors.cnr_db": -25}
    on_links = {"coherent": {}, "Swerling 0": {"target.swerling": 0}}
    on_links["non-coherent"] = summed | white | {"backhaul.capacity_bps": 6.6e6}
    known = {"detector.kind": "known", "detector.reference_cells": None}
    for name, without, maps in (
        ("airfield_dwells", single, on_links),
        ("airfield", {}, {"coherent": moving}),
        ("airfield", known, {"no CFAR": moving | known, "non-coherent": summed | known}),
    ):
        coverage(name, None, without, points=2)  # imports
        without_s = cpu_s(coverage, name, None, without)[0]
        for kind, keys in maps.items():
            work = f"a map with dwells, times one without: {name}, {kind}"
            report(work, cpu_s(coverage, name, None, keys)[0], without_s, 3, at_most=True)


def command(*words):
    subprocess.run(words, check=True, capture_output=True)


def sweep():
    def run_with(jobs):
        with tempfile.TemporaryDirectory() as folder:
            grid = ("--vary", "radar.power_db=0,5,10,15", "--set", "duration_s=100")
            command(COMMAND, "sweep", "paper_af", *grid, "-o", folder, "--jobs", str(jobs))

    def spin(count):
        """Processes that share nothing, to show what a second core is worth on this machine."""
        words = (sys.executable, "-c", "sum(len({n: str(n)}) for n in range(8_000_000))")
        for process in [subprocess.Popen(words) for _ in range(count)]:
            process.wait()

    two_s, one_s = median_seconds([partial(run_with, 2), partial(run_with, 1)], 1)
    pair_s, alone_s = median_seconds([partial(spin, 2), partial(spin, 1)], 3)
    note = f"two bare loops reach {2 * alone_s / pair_s:.2f}"
    report("sweep with two jobs, times faster", two_s, one_s, 1.7, note)


def start_up():
    works = [
        partial(command, COMMAND, "--help"),
        partial(command, sys.executable, "-c", "import numpy"),
    ]
    help_s, numpy_s = median_seconds(works, 9)
    report("--help, times the time of importing NumPy", help_s, numpy_s, 2, at_most=True)


if __name__ == "__main__":
    simulate("paper_af", {"duration_s": 0.1})  # loads every module
    designs = (compress, short_term, long_term, solve_again)
    run_groups(*designs, large_pulses, maps, placing, dwells, sweep, start_up)
