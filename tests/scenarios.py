"""Seeded random scenarios, small enough to run many times."""

import numpy as np

POLICIES = ("fixed", "short", "long", "adaptive")
FADINGS = ("block", "rician", "jakes", "hold", "follow")
FORWARDINGS = ("compress", "vote", "energy", "samples")


DETECTORS = (
    {"kind": "ca", "reference_cells": 5},
    {"kind": "os", "reference_cells": 7},
    {"kind": "ca", "reference_cells": 4, "regulate": True},
    {"kind": "os", "reference_cells": 9, "rank": 4, "regulate": True},
    {"kind": "known", "regulate": True},
)

# Keys for fading_limited: Jakes fading, a learning policy, noisy pilots, lost feedback, failures
# and messages in flight.
BUSY = {
    "duration_s": 1.5,
    "fading.kind": "jakes",
    "design.policy": "adaptive",
    "backhaul.delay_s": 0.0025,
    "control.pilot_s": 1e-5,
    "control.pilot_snr_db": 15,
    "control.feedback_loss": 0.1,
    "world.sensor_up_s": 3.0,
    "world.sensor_down_s": 0.2,
    "world.notice_delay_s": 0.03,
    "log.checkpoint_s": 0.05,
    "log.level": "samples",  # enough to fill several segments
}


def write_trace(path, rng, count, duration_s):
    times = np.append(0, np.sort(rng.uniform(0, duration_s, 60)))
    rows = np.column_stack([[*times, duration_s], rng.rayleigh(0.7, (len(times) + 1, count))])
    header = ",".join(["time_s", *(f"amplitude_{n + 1}" for n in range(count))])
    np.savetxt(path, rows, delimiter=",", header=header, comments="")
    return path


def _common(rng):
    count, prf_hz = int(rng.integers(2, 5)), float(rng.choice([10_000, 7001.3, 2500]))
    duration_s = rng.uniform(150, 250) / prf_hz

    def spell():
        at_s, until_s = np.sort(rng.uniform(0, duration_s, 2)).tolist()
        return {"at_s": at_s, "until_s": until_s, "sensors": [int(rng.integers(count)) + 1]}

    scenario = {
        "seed": int(rng.integers(1000)),
        "duration_s": duration_s,
        "warmup_s": duration_s * rng.uniform(0, 0.2),
        "radar": {"code_length": 4, "power": rng.uniform(2, 20), "prf_hz": prf_hz, "pfa": 0.05},
        "target": {"mean_on_s": 30 / prf_hz, "mean_off_s": 5 / prf_hz, "presence": 0.7},
        "sensors": {
            "count": count,
            "clutter_var": rng.uniform(0, 0.3, count),
            "noise_rho": rng.uniform(-0.8, 0.8, count),
        },
        "fading": {"coherence_s": rng.uniform(12, 45) / prf_hz},
        "control": {
            "solve_s": rng.uniform(0, 6) / prf_hz,
            "feedback_latency_s": rng.uniform(0, 6) / prf_hz,
            "feedback_bps": prf_hz * rng.uniform(20, 100),
            "feedback_loss": float(rng.choice([0, 0.25])),
            "while_updating": str(rng.choice(["pause", "continue"])),
            "frame_pulses": int(rng.choice([1, 1, 4])),
        },
        "world": {"notice_delay_s": rng.uniform(0, 30) / prf_hz, "step_s": 17.3 / prf_hz},
        "events": [
            {"kind": "jammer", "power": rng.uniform(1, 9), "frequency": 0.3, **spell()},
            {"kind": "clutter", "clutter_var": 1.0, "ramp_s": duration_s / 4, **spell()},
        ],
    }
    return scenario, spell


def shared_scenario(seed, folder):
    """Any 20 seeds in a row have every policy with every kind of fading."""
    rng = np.random.default_rng(seed)
    scenario, spell = _common(rng)
    prf_hz, kind = scenario["radar"]["prf_hz"], FADINGS[seed % 5]
    scenario["design"] = {"policy": POLICIES[seed % 4]}
    scenario["backhaul"] = {
        "kind": "mac",
        "gain_budget": 1.0,
        "delay_s": rng.uniform(0, 9) / prf_hz,
    }
    scenario["control"] |= {"pilot_s": rng.uniform(0, 1) / prf_hz, "pilot_snr_db": 10}
    scenario["world"] |= {"sensor_up_s": 600 / prf_hz, "sensor_down_s": 20 / prf_hz}
    scenario["events"].append({"kind": "channel_gain", "gain_db": -6, **spell()})
    if kind in ("hold", "follow"):
        size = scenario["sensors"]["count"], scenario["duration_s"]
        trace = write_trace(folder / f"trace{seed}.csv", rng, *size)
        scenario["fading"] |= {"kind": "trace", "file": trace, "within_interval": kind}
    else:
        scenario["fading"] |= {"kind": kind} | ({"k_factor": 2} if kind == "rician" else {})
    if seed % 7 == 6:
        del scenario["control"]
    return scenario


def link_scenario(seed):
    """Nothing is lost on its links. Any 4 seeds in a row have every way of forwarding."""
    rng = np.random.default_rng(seed)
    scenario, _ = _common(rng)
    delay_s = rng.uniform(0, 20, scenario["sensors"]["count"]) / scenario["radar"]["prf_hz"]
    scenario["design"] = {"policy": POLICIES[1 + seed % 3]}
    scenario["backhaul"] = {"kind": "orthogonal", "capacity_bits": 3, "delay_s": delay_s}
    scenario["backhaul"]["forwarding"] = FORWARDINGS[seed % 4]
    return scenario


def cfar_scenario(seed, folder):
    """CFAR or the regulator. Odd seeds are on links, and from 10 on the clutter isn't Gaussian."""
    scenario = link_scenario(seed // 2) if seed % 2 else shared_scenario(seed // 2 + 1, folder)
    scenario["detector"] = DETECTORS[seed % 5]
    if seed % 8 != 7:  # all but `samples` forwarding
        scenario["radar"]["fidelity"] = ("samples", "projected")[seed // 2 % 2]
    if seed >= 10 and seed % 3:
        texture_s = 11 / scenario["radar"]["prf_hz"]
        scenario["sensors"] |= {"clutter_shape": 0.7, "clutter_correlation_s": texture_s}
    elif seed >= 10:
        record = np.random.default_rng(seed).laplace(size=(400, 6)).view(complex)
        np.save(folder / "record.npy", record)
        scenario["sensors"]["clutter_file"] = folder / "record.npy"
    return scenario


def listening_scenario(seed, folder):
    """Even seeds are on a shared channel and odd ones on links. Silences come often."""
    scenario = link_scenario(seed // 2) if seed % 2 else shared_scenario(seed // 2, folder)
    rng, prf_hz = np.random.default_rng([seed, 1]), scenario["radar"]["prf_hz"]
    scenario["design"] = {"policy": POLICIES[(seed // 2 + seed // 8) % 4]}
    scenario["detector"] = {"kind": ("ca", "known", "os")[seed % 3]}
    scenario["listening"] = {
        "slots": int(rng.integers(5, 10)),
        "period_s": rng.uniform(70, 120) / prf_hz,
        "estimator": str(rng.choice(["ar", "sample"])),
        "trigger_db": rng.uniform(0.5, 3),
    }
    if seed % 5 == 4:
        scenario.pop("control", None)
    elif control := scenario.get("control"):
        control["feedback_bps"] *= 5
    return scenario


def needed_pilots_scenario(seed, folder):
    """Many short intervals and unlike sensors, so that a policy comes to leave some unsounded."""
    scenario = shared_scenario(seed, folder)
    prf_hz, count = scenario["radar"]["prf_hz"], scenario["sensors"]["count"]
    scenario["design"] = {"policy": POLICIES[2 + seed % 2]}
    scenario["fading"]["coherence_s"] = 4.3 / prf_hz
    scenario["sensors"]["target_var"] = 0.1 ** np.arange(count)
    scenario["control"] = {"pilots": "needed", "pilot_s": 0.6 / prf_hz, "pilot_snr_db": 10}
    scenario["control"] |= {"solve_s": 1.5 / prf_hz, "feedback_loss": 0.1 * (seed % 3)}
    return scenario


WAVEFORM_LIMITS = (
    {"max_papr": 1},
    {"phases": 2, "max_sidelobe_db": -5},
    {"max_papr": 1.4, "max_sidelobe_db": -9},
    {"phases": 64},
    {},
)


def waveform_scenario(seed, folder):
    """Limits and adjacent clutter. Odd seeds are on links, and from 20 on the network listens."""
    if seed >= 20:
        scenario = listening_scenario(seed, folder)
    else:
        scenario = link_scenario(seed // 2) if seed % 2 else shared_scenario(seed // 2 + 1, folder)
    scenario["radar"] |= WAVEFORM_LIMITS[seed % 5]
    if seed % 5 != 2:
        shares = np.random.default_rng([seed, 2]).uniform(0, 1, scenario["sensors"]["count"])
        scenario["sensors"]["adjacent_clutter"] = shares
    return scenario


def mixed_scenario(seed, folder):
    """Failures, jammers and ramps, with each other feature in or out at random.

    Odd seeds are on links, which lose packets and change their capacity, and may have relays.
    """
    scenario = link_scenario(seed // 2) if seed % 2 else shared_scenario(seed // 2, folder)
    rng, prf_hz = np.random.default_rng([seed, 3]), scenario["radar"]["prf_hz"]
    count, duration_s = scenario["sensors"]["count"], scenario["duration_s"]
    backhaul, control = scenario["backhaul"], scenario.get("control", {})
    scenario["radar"]["pulses_per_burst"] = int(rng.choice([3, 8, 100]))
    scenario["design"]["policy"] = str(rng.choice(POLICIES, p=[0.15, 0.55, 0.15, 0.15]))
    if seed % 2 and scenario["design"]["policy"] == "fixed":
        # In 0.2.0 it passed the links' capacity, and paid for a waveform that never changed.
        scenario["design"]["policy"] = "short"
    elif scenario["design"]["policy"] == "adaptive" and scenario["fading"].get("kind") == "jakes":
        scenario["design"]["policy"] = "long"  # in 0.2.0 it overrated adapting to such a channel
    scenario["world"] |= {"sensor_up_s": 500 / prf_hz, "sensor_down_s": 30 / prf_hz}
    scenario["world"]["step_s"] = 41.3 / prf_hz
    if rng.random() < 0.5 and backhaul.get("forwarding") != "samples":
        scenario["radar"]["fidelity"] = "projected"
    if rng.random() < 0.6:
        scenario["detector"] = DETECTORS[rng.integers(len(DETECTORS))]
    if rng.random() < 0.25:
        scenario["sensors"] |= {"clutter_shape": 0.7, "clutter_correlation_s": 11 / prf_hz}
    if rng.random() < 0.35:
        scenario["listening"] = {"slots": 6, "period_s": 90 / prf_hz, "trigger_db": 2}
        control["feedback_bps"] = 400 * prf_hz
    if seed % 2:
        scenario["radar"]["pulses_per_burst"] = int(rng.choice([3, 8]))
        scenario["world"] |= {"link_up_s": 900 / prf_hz, "link_down_s": 30 / prf_hz}
        backhaul |= {"loss": float(rng.choice([0, 0.1])), "queue_bursts": int(rng.integers(4))}
        squeeze = {"at_s": 0.3 * duration_s, "until_s": 0.6 * duration_s, "capacity_bits": 2}
        scenario["events"].append({"kind": "capacity", **squeeze})
        if rng.random() < 0.5:
            backhaul["deadline_s"] = rng.uniform(25, 60) / prf_hz
        if rng.random() < 0.5:
            ends = [[f"s{n + 1}", "relay"] for n in range(count)] + [["s1", "s2"]]
            backhaul["links"] = [{"between": each} for each in ends]
            backhaul["links"].append({"between": ["relay", "fusion"], "capacity_bits": 2 * count})
            backhaul["delay_s"] = rng.uniform(0, 3) / prf_hz
    elif control:
        control["pilots"] = str(rng.choice(["all", "needed"]))
        control["encoding"] = str(rng.choice(["full", "full", "index"]))
    return scenario


def changing_scenario(seed, folder):
    """Limits that a jammer, rising clutter and a fall of capacity press on. Nothing is lost."""
    scenario = link_scenario(seed // 2) if seed % 2 else shared_scenario(seed // 2, folder)
    rng, duration_s = np.random.default_rng([seed, 5]), scenario["duration_s"]
    scenario["fading"]["coherence_s"] /= 4
    scenario["design"] = {"policy": POLICIES[seed // 2 % 4], "drift_db": 30}
    scenario["design"]["optimize"] = str(rng.choice(["none", "waveform", "backhaul", "joint"]))
    scenario["world"] = {"notice_delay_s": scenario["world"]["notice_delay_s"] / 4}
    scenario["control"] = {"solve_s": duration_s / 200, "feedback_latency_s": duration_s / 200}
    scenario["events"] = [
        {"kind": "jammer", "power": 9, "at_s": 0.1 * duration_s, "until_s": 0.4 * duration_s},
        {"kind": "clutter", "clutter_var": 1.0, "at_s": 0.7 * duration_s},
    ]
    if seed % 2:
        scenario["backhaul"]["forwarding"] = str(rng.choice(["compress", "compress", "energy"]))
        scenario["events"].append(
            {"kind": "capacity", "at_s": 0.4 * duration_s, "capacity_bits": 2}
        )
    else:
        scenario["backhaul"] = {"kind": "mac", "energy_budget": rng.uniform(2, 20)}
        scenario["control"] |= {"encoding": str(rng.choice(["full", "index"])), "pilots": "needed"}
    return scenario
