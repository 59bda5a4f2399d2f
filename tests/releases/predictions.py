"""Writes 0.2.0_predictions.json. Run it with that version installed, from the folder tests/:

python -m releases.predictions
"""

import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scenarios import mixed_scenario

PINNED = Path(__file__).with_name("0.2.0_predictions.json")
SEEDS = range(16)
TIES = {
    "paper_cf": {"duration_s": 0.4, "backhaul.forwarding": "vote", "control.feedback_loss": 0.5}
    | {"events": [{"kind": "sensor_failure", "sensors": [3], "at_s": 0.2, "until_s": 0.21}]},
    "relay_day": {"duration_s": 9000, "world.link_up_s": 9000, "world.sensor_up_s": 9000}
    | {"world.link_down_s": 300, "world.sensor_down_s": 300}
    | {
        "events": [
            {"kind": "link_failure", "link": ["north", "fusion"], "at_s": 2000, "until_s": 4000}
        ]
    },
}
"""Equal links, on which packets tie. Their sums follow those of the seeds."""


def totals(tables):
    """Sums over a run: its exact predictions, its counts and its overhead."""
    bursts, intervals, links = tables["bursts"], tables["intervals"], tables.get("links", {})
    quiet = bursts["pulses"] - bursts["targets"]
    sums = {
        "expected_detections": np.nansum(bursts["targets"] * bursts["pd_predicted"]),
        "expected_false_alarms": np.nansum(quiet * bursts["pfa_predicted"]),
        "unpredicted": bursts["pulses"] @ np.isnan(bursts["pd_predicted"]),
        "statistic": tables["pulses"]["statistic"].sum(),
        **{f"status_{n}": bursts["pulses"] @ (bursts["status"] == n) for n in range(5)},
        **{name: np.sum(bursts.get(name, 0)) for name in ("radiated_energy", "regulator")},
        **{name: bursts[name].sum() for name in ("detections", "false_alarms", "latency_ns")},
        **{name: bursts[name].sum() for name in ("stale", "sensor_design", "sensor_used")},
        **{name: intervals[name].sum() for name in ("solves", "feedback_bits", "arrival_ns")},
        **{name: links[name].sum() for name in ("busy_ns", "sent", "dropped") if links},
    }
    return {name: float(value) for name, value in sums.items()}


if __name__ == "__main__":
    from cloudradar.sim import run
    from cloudradar.sim.log.source import LogSource

    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        cases = [*((mixed_scenario(n, Path(folder)), {}) for n in SEEDS), *TIES.items()]
        logs = [run(each, Path(folder, f"{n}.h5"), keys) for n, (each, keys) in enumerate(cases)]
        found = [
            totals({name: log.read(name) for name in log.rows}) for log in map(LogSource, logs)
        ]
    PINNED.write_text("[\n" + ",\n".join(map(json.dumps, found)) + "\n]\n")
