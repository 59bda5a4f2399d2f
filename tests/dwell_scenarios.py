"""Scenarios with dwells: seeded random ones, and three sensors whose Pd is known."""

import numpy as np
from scenarios import mixed_scenario

SHARED = {
    "backhaul": {"kind": "mac", "gain_budget": 3.0},
    "fading": {"kind": "rician", "k_factor": 1e16, "coherence_s": 0.08},
}
CLUTTER = {"sensors.cnr_db": [10, 13, 16], "sensors.clutter_spread_hz": 392.8207578}
"""A correlation of 0.97 between neighbouring pulses."""


def three_sensors(**tables):
    """At 3, 0 and −3 dB a pulse, on lossless links."""
    return {
        "seed": 1,
        "duration_s": 8.0,
        "radar": {"code_length": 4, "power": 1.0, "prf_hz": 10_000, "pfa": 1e-4},
        "dwell": {"pulses": 8},
        "target": {"doppler_hz": 2500},
        "sensors": {"count": 3, "target_var": [1.995262315, 1.0, 0.5011872336]},
        "backhaul": {"kind": "orthogonal", "capacity_nats": "inf"},
        "design": {"policy": "fixed"},
    } | tables


def dwell_scenario(seed, folder):
    """`mixed_scenario` with dwells, and whatever else they may have. Odd seeds are on links."""
    scenario, rng = mixed_scenario(seed, folder), np.random.default_rng([seed, 4])
    scenario.pop("listening", None)
    sensors, backhaul, radar = (scenario[name] for name in ("sensors", "backhaul", "radar"))
    detector, has_links = dict(scenario.get("detector", {"kind": "known"})), bool(seed % 2)
    is_coherent = rng.random() < 0.55 or backhaul.get("forwarding") == "samples"
    is_cfar, is_spread = detector["kind"] != "known", rng.random() < 0.6
    if is_cfar and not is_coherent:
        detector.pop("rank", None)
        detector, is_spread = detector | {"kind": "ca"} if has_links else {}, False
    if backhaul.get("forwarding") == "compress" and detector.get("regulate"):
        detector["fusion"] = "log" if is_cfar or is_coherent else "energy"
    if is_spread:
        spreads = rng.uniform(0, 0.05, sensors["count"] if rng.random() < 0.5 else None)
        sensors["clutter_spread_hz"] = spreads * radar["prf_hz"]
    if rng.random() < 0.3 and (has_links or not is_spread):
        sensors["adjacent_clutter"], scenario["design"]["optimize"] = 0.3, "backhaul"
    cases = range(5 - (is_coherent or is_spread)) if has_links else (1, 1, 2)
    scenario["target"]["swerling"] = int(rng.choice(cases))
    scenario["target"]["doppler_hz"] = rng.uniform(-1, 1, sensors["count"]) * radar["prf_hz"]
    scenario["dwell"] = {
        "pulses": int(rng.choice([2, 3, 5, 9])),
        "integration": "coherent" if is_coherent else "noncoherent",
        "gaps": str(rng.choice(["keep", "keep", "drop"])),
    }
    radar["power"] /= 4
    for table in (backhaul, *scenario["events"], *backhaul.get("links", ())):
        if "capacity_bits" in table:  # a report's stays as it was: finer quantizers take long
            table["capacity_bits"] /= scenario["dwell"]["pulses"]
    if has_links:
        radar["pulses_per_burst"] *= 2
    return scenario | {"detector": detector}
