"""The script against its literal meaning, and how its cost grows."""

import gc
import weakref

import numpy as np
import pytest
from problems import by_slot

from cloudradar.analysis import open_log
from cloudradar.model.echoes.covariance import exponential_covariance
from cloudradar.sim import InputError, load_scenario
from cloudradar.sim.running.network import Network
from cloudradar.sim.scenario import rules
from cloudradar.world import timeline
from cloudradar.world.jammers import Jammer, Jamming

STEP_MS = 7
JAMMER = exponential_covariance(13, 0.7, 0.1)


def random_events(rng, count):
    """In whole milliseconds, so that many share an instant."""
    for _ in range(count):
        at = int(rng.integers(200))
        event = {"at_s": at / 1000, "sensors": rng.choice([1, 2, 3], rng.integers(1, 4)).tolist()}
        if rng.random() < 0.8:
            event["until_s"] = (at + int(rng.integers(1, 80))) / 1000
        if rng.random() < 0.3:
            yield event | {
                "kind": "jammer",
                "power": rng.uniform(0, 9),
                "frequency": 0.1,
                "rho": 0.7,
            }
        else:
            ramp_s = int(rng.choice([0, 20, 50])) / 1000
            yield event | {"kind": "clutter", "clutter_var": rng.uniform(), "ramp_s": ramp_s}


def literally(events, now_ms):
    clutter, jamming = np.array([0.25, 0.5, 1.0]), np.zeros((3, 13, 13), complex)
    for event in sorted(events, key=lambda event: event["at_s"]):
        since = now_ms - round(event["at_s"] * 1000)
        if since < 0 or now_ms >= round(event.get("until_s", 9) * 1000):
            continue
        sensors = np.array(list(set(event["sensors"]))) - 1
        if event["kind"] == "jammer":
            jamming[sensors] += event["power"] * JAMMER
            continue
        ramp = round(event["ramp_s"] * 1000)
        done = 1 if since >= ramp else since // STEP_MS * STEP_MS / ramp
        clutter[sensors] += done * (event["clutter_var"] - clutter[sensors])
    return clutter, jamming


@pytest.mark.parametrize("seed", range(3))
def test_overlapping_events_mean_what_the_manual_says(seed):
    events = list(random_events(np.random.default_rng(seed), 40))
    keys = {"events": events, "world.step_s": STEP_MS / 1000, "design.policy": "fixed"}
    network = Network(load_scenario("paper_af", keys | {"duration_s": 0.3, "radar.prf_hz": 1000}))
    network.start()
    network.advance(299 * 10**6 + 1)
    for now_ms in range(300):
        scene, (clutter, jamming) = (
            network.air.scenery.scene(
                network.nodes["sounder"].conditions.at(now_ms * 10**6, "conditions")
            ),
            literally(events, now_ms),
        )
        assert np.allclose(scene.clutter_var, clutter)
        added = [
            now.matrix - old.matrix
            for now, old in zip(scene.noise, network.setup.noise, strict=True)
        ]
        assert np.allclose(added, jamming)


def test_a_strong_jammer_leaves_no_rounding_behind():
    jamming, weak, strong = Jamming(1, 3), Jammer(1e-9, 0.5, 0.2), Jammer(1e12, 1, 0.3)
    jamming.switch(weak, [0], on=True)
    alone = jamming.columns
    for on in (True, False):
        jamming.switch(strong, [0], on)
    assert np.array_equal(jamming.columns, alone)


@pytest.mark.parametrize("ending", ["never", "at once", "last to first"])
def test_a_change_looks_at_few_events_however_many_there_are(ending, monkeypatch):
    count, looks = 1000, []
    ends = {"at once": lambda n: (n + 0.5) / 1e4, "last to first": lambda n: (2 * count - n) / 1e4}
    events = [
        {"kind": "clutter", "at_s": n / 1e4, "clutter_var": n, "sensors": [1]}
        | ({"until_s": ends[ending](n)} if ending in ends else {})
        for n in range(count)
    ]
    network = Network(load_scenario("paper_cf", {"events": events, "duration_s": 0.3}))
    line = timeline.Timeline(network.script, network.setup.timing)

    def counted(change, name):
        looks.append(name)
        return object.__getattribute__(change, name)

    monkeypatch.setattr(timeline.Change, "__getattribute__", counted, raising=False)
    while (time_ns := line.next_change_ns()) < timeline.NEVER_NS:
        line.advance(time_ns)
    assert count < len(looks) < 60 * count


def test_the_log_of_many_jammers_has_no_flag_for_each_and_still_tells_them_apart(simulate):
    events = [
        {"kind": "jammer", "at_s": n / 1000, "until_s": (n + 1.5) / 1000, "power": 1 + n}
        for n in range(70)
    ]
    log = simulate("paper_af", duration_s=0.08, events=events, design__policy="fixed")
    assert "jamming" not in log.read("conditions")
    conditions = open_log(log.path).dataset("conditions")
    since_ms = conditions["time_ns"].values[:, None] / 1e6 - np.arange(70)
    assert np.array_equal(conditions["jamming"], (since_ms >= 0) & (since_ms < 1.5))


def test_steps_shorter_than_a_slot_are_taken_once_a_slot(simulate):
    ramp = {
        "kind": "clutter",
        "at_s": 0.00205,
        "ramp_s": 0.005,
        "clutter_var": 5.25,
        "sensors": [1],
    }
    log = simulate("paper_af", duration_s=0.01, events=[ramp], world__step_s=1e-9)
    assert log.rows["conditions"] == 53
    met = log.read("conditions")["clutter_var"][by_slot(log, "conditions"), 0]
    assert met == pytest.approx(0.25 + 5 * np.clip((np.arange(100) - 20.5) / 50, 0, 1))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"events": [{"kind": "clutter", "at_s": 0, "ramp_s": 1, "clutter_var": 1}] * 65},
            "limit of 64",
        ),
        (
            {"events": [{"kind": "sensor_failure", "at_s": 0}] * 101},
            "101 events, above the limit of 100",
        ),
        ({"world.sensor_up_s": 1e-6, "world.sensor_down_s": 1e-6}, "less than one pulse"),
    ],
)
def test_a_script_past_the_limits_is_refused(keys, message, monkeypatch):
    assert rules.MAX_EVENTS == 100_000
    monkeypatch.setattr(rules, "MAX_EVENTS", 100)
    with pytest.raises(InputError, match=message):
        Network(load_scenario("paper_cf", keys))


def test_a_large_network_frees_the_one_before_it():
    keys = {"sensors.count": 32, "radar.code_length": 256, "sensors.clutter_var": 0.1}
    scenario = load_scenario("paper_af", keys | {"sensors.noise_rho": 0.5})
    gc.disable()
    try:
        network = Network(scenario)
        network.start()
        noise = weakref.ref(network.setup.noise[0])
        del network
        Network(scenario)
        assert noise() is None
    finally:
        gc.enable()
