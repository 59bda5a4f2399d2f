"""How time and peak memory grow with N and K: each solver and the run, in a process of its own."""

import json
import sys
from functools import partial

from measuring import in_own_process, median_seconds, seconds, simulate, sized

SIZES = [
    (3, 13),
    (16, 13),
    (64, 13),
    (256, 13),
    (3, 32),
    (3, 128),
    (3, 512),
    (256, 128),
    (256, 512),
]
WORKS = ("CF design", "AF short", "AF long", "CF burst", "AF burst")


def measure(work, count, length):
    """Seconds for one design, or for one burst of 100 pulses with every sensor forwarding."""
    from cloudradar.optimizers import FastSolver
    from cloudradar.sim import load_scenario
    from cloudradar.sim.running.network import Network

    name, keys = f"paper_{work[:2].lower()}", sized(count, length)
    if work.endswith("burst"):
        keys["radar.pulses_per_burst"] = 100
        keys.update(
            {"design.optimize": "backhaul"} if name == "paper_cf" else {"design.policy": "fixed"}
        )
        bursts = max(6, 40_000 // (count * length))
        runs = [partial(simulate, name, keys | {"duration_s": n / 100}) for n in (2, 2 + bursts)]
        runs[0]()
        start_s, whole_s = map(seconds, runs)
        return (whole_s - start_s) / bursts
    network, solver = Network(load_scenario(name, keys)), FastSolver()
    problem = network.setup.problem(network.known)
    if work == "CF design":
        return seconds(partial(solver.compress, problem))
    law = network.setup.backhaul.fading.law(network.known.channel_gain)
    channels = iter(law.sample(32, seed=0))
    if work == "AF long":
        return seconds(partial(solver.long_term, problem, law))
    return median_seconds([lambda: solver.short_term(problem, next(channels))], 31)[0]


def cell(work, count, length):
    output, _, peak_mb = in_own_process(
        [sys.executable, __file__, json.dumps([work, count, length])]
    )
    return f"{float(f'{float(output) * 1000:.2g}'):,g} ms, {peak_mb:,.0f} MB"


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(measure(*json.loads(sys.argv[1])))
    else:
        print(f"| N | K | {' | '.join(WORKS)} |\n|{' ---: |' * (len(WORKS) + 2)}")
        for size in SIZES:
            cells = [*map(str, size), *(cell(work, *size) for work in WORKS)]
            print(f"| {' | '.join(cells)} |", flush=True)
