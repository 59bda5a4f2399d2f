"""Random searches in which much goes wrong at once."""

import numpy as np

RELAYS = [
    {"between": ["s1", "mast"]},
    {"between": ["s2", "mast"]},
    {"between": ["s3", "s2"]},
    {"between": ["s3", "fusion"], "delay_s": 0.3},
    {"between": ["s4", "fusion"]},
    {"between": ["s5", "s4"]},
    {"between": ["mast", "fusion"]},
]


def busy_search(seed):
    """Overrides of `airfield_search`: 40 dwells of 25 ms, of which a plot takes 1,280 bit/s."""
    rng = np.random.default_rng(seed)

    def at_s():
        return float(rng.uniform(0, 0.9))

    def path():
        start = rng.uniform([-500, -500, 50], [500, 500, 1050])
        return [[time_s, *(start + rng.uniform(-5, 5, 3))] for time_s in (at_s() / 2, 0.7, 1.2)]

    twins = path()
    keys = {
        "seed": seed,
        "duration_s": 1,
        "radar": {"code_length": 5, "power_dbm": 55, "prf_hz": 1280, "range_cells": 8, "pfa": 5e-3},
        "dwell.pulses": 32,
        "geometry.carrier_hz": 1e9,
        "geometry.pulse_s": 5e-6,
        "targets": [{"waypoints": each} for each in (path(), twins, twins)],
        "targets.3.rcs_dbsm": -23,
        "sensors.cnr_db": 5,
        "sensors.noise_rho": 0.3,
        "sensors.adjacent_clutter": float(rng.choice([0, 0.5])),
        "sensors.clutter_spread_hz": [None, 8.0][seed // 2 % 2],
        "backhaul.capacity_bps": float(rng.uniform(4000, 9000)),
        "backhaul.loss": 0.1,
        "backhaul.delay_s": float(rng.choice([0, 0.04])),
        "backhaul.queue_bursts": int(rng.integers(3)),
        "backhaul.deadline_s": [None, 0.12, 0.03][seed % 3],
        "backhaul.links": RELAYS if seed % 2 else None,
        "world": {"notice_delay_s": float(rng.choice([0, 0.11])), "step_s": 0.07},
        "world.link_up_s": 2,
        "world.link_down_s": 0.2,
        "events": [
            {"kind": "jammer", "at_s": at_s(), "power_db": 15, "rho": 0.9, "sensors": [1, 2]},
            {"kind": "clutter", "at_s": at_s(), "cnr_db": 15, "ramp_s": 0.2},
            {"kind": "capacity", "at_s": at_s(), "until_s": 0.95, "capacity_bps": 2000},
            {"kind": "sensor_failure", "at_s": at_s(), "until_s": 0.97, "sensors": [4]},
        ],
    }
    if seed % 4 == 1:
        keys |= {"design.policy": "short", "design.optimize": "waveform", "radar.phases": 2}
        keys |= {"radar.max_sidelobe_db": -7, "fading.coherence_s": 0.21}
        keys["control"] = {"solve_s": 0.03, "feedback_loss": 0.3, "while_updating": "pause"}
    return keys
