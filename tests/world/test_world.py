"""A changing world: events, random failures, targets and geometry."""

import numpy as np
import pytest
from problems import by_slot, errors_off, predicted

from cloudradar.analysis import summarize
from cloudradar.sim import bundled_scenarios, load_scenario
from cloudradar.sim.building.script import make_failures
from cloudradar.sim.running.network import Network

pytestmark = pytest.mark.usefixtures("solved_once", "unmerged")
QUICK = {"radar__fidelity": "projected"}


def events_of(log, kind):
    events = log.read("events")
    return {name: values[events["kind"] == kind] for name, values in events.items()}


def test_a_jammer_does_damage_until_it_is_known_and_a_redesign_recovers(simulate):
    times = {"events__1__at_s": 0.2, "events__1__until_s": 0.9, "world__notice_delay_s": 0.2}
    log = simulate("jammer_attack", duration_s=1.5, control__solve_s=0.15, **times)
    pd, pfa = by_slot(log, "pd_predicted"), by_slot(log, "pfa_predicted")
    before, unknown, known, redesigned, after = 1999, 2000, 4000, 7000, 14999
    assert pfa[unknown:known].min() > 0.2
    assert pfa[[before, known, redesigned, after]] == pytest.approx(0.01, rel=1e-6)
    assert pd[known] < pd[redesigned] - 0.1
    assert pd[after] == pytest.approx(pd[before])
    assert events_of(log, "jammer_over")["time_ns"].tolist() == [900_000_000]
    assert errors_off(log) < 4


def test_a_tone_jams_the_chosen_sensor_at_its_frequency(simulate):
    tone = [{"kind": "jammer", "at_s": 0, "power": 100, "frequency": 0.25, "sensors": [2]}]
    pulses = simulate("paper_cf", duration_s=0.1, events=tone, log__level="samples").read("pulses")
    samples = pulses["samples_re"] + 1j * pulses["samples_im"]
    step = (samples[..., 1:] * samples[..., :-1].conj()).mean(axis=(0, 2))
    assert step[1] == pytest.approx(100j, abs=4 * 100 / np.sqrt(1000))
    assert np.abs(step[[0, 2]]).max() < 2


def test_a_ramp_moves_in_steps_and_is_undone(simulate):
    ramp = {"kind": "clutter", "at_s": 0.1, "ramp_s": 0.2, "until_s": 0.45, "clutter_var": 1.125}
    fade = {"kind": "channel_gain", "at_s": 0.1, "ramp_s": 0.2, "gain_db": -20, "sensors": [3]}
    keys = {"events": [ramp | {"sensors": [1]}, fade], "sensors__clutter_var": 0.125}
    conditions = simulate("paper_af", duration_s=0.5, **keys).read("conditions")
    assert (conditions["time_ns"] // 10**7).tolist() == [0, 10, 20, 30, 45]
    assert conditions["clutter_var"][:, 0] == pytest.approx([0.125, 0.125, 0.625, 1.125, 0.125])
    assert conditions["channel_gain"][:, 2] == pytest.approx([1, 1, 0.1, 0.01, 0.01])


def test_a_long_term_design_leaves_a_failed_sensor_once_it_knows(simulate):
    failure = [{"kind": "sensor_failure", "at_s": 0.1, "until_s": 0.4, "sensors": [1]}]
    keys = {"events": failure, "world__notice_delay_s": 0.1, "design__policy": "long"}
    log = simulate("paper_af", duration_s=0.6, **keys)
    used = log.read("bursts")["sensor_used"]
    assert used[:, 0].tolist() == [True] * 10 + [False] * 40 + [True] * 10
    assert predicted(log, "pd", slice(10, 20)) == pytest.approx(
        predicted(log, "pfa", slice(10, 20))
    )
    assert used[20:50, 1].all()


def test_random_failures_have_their_mean_times(simulate):
    keys = {"world.link_up_s": 0.03, "world.link_down_s": 0.01, "design.policy": "fixed"}
    network = Network(load_scenario("paper_cf", keys))
    failures = make_failures(network.settings, network.draws, network.setup.topology)
    times_ns, link_up = [0], [[True] * 3]
    while (time_ns := failures.next_change_ns()) < 4 * 10**9:
        failures.advance(time_ns)
        times_ns.append(time_ns)
        link_up.append(failures.working[3:].tolist())
    logged = simulate("paper_cf", duration_s=0.2, **keys, **QUICK).read("conditions")
    rows = np.searchsorted(times_ns, 2 * 10**8)
    assert rows > 10 and logged["time_ns"].tolist() == times_ns[:rows]
    assert logged["link_up"].tolist() == link_up[:rows]
    spells = {True: [], False: []}
    for up in np.transpose(link_up):
        flips = np.flatnonzero(np.diff(up)) + 1
        for state, spell_ns in zip(up[flips], np.diff(np.take(times_ns, flips)), strict=False):
            spells[state].append(spell_ns / 1e9)
    for state, mean_s in ((True, 0.03), (False, 0.01)):
        assert np.mean(spells[state]) == pytest.approx(mean_s, rel=4 / np.sqrt(len(spells[state])))


def test_a_target_comes_and_goes_and_its_first_detections_are_timed(simulate):
    keys = {"target__presence": None, "target__mean_on_s": 0.004, "target__mean_off_s": 0.012}
    log = simulate("paper_af", duration_s=4, design__policy="fixed", **keys, **QUICK)
    pulses, summary = log.read("pulses"), summarize(log.path)
    edges = np.flatnonzero(np.diff(pulses["target_present"], prepend=False, append=False))
    visits = edges.reshape(-1, 2)
    assert np.diff(visits).mean() == pytest.approx(40, rel=4 / np.sqrt(len(visits)))
    assert summary.target_visits == len(visits) == pytest.approx(250, abs=4 * np.sqrt(250))
    waits = [
        ((start + pulses["detected"][start:end].argmax()) // 100 + 1) * 100 - start
        for start, end in visits
        if pulses["detected"][start:end].any()
    ]
    assert summary.visits_detected == len(waits)
    assert summary.time_to_first_detection_s == pytest.approx(np.mean(waits) / 10_000)


@pytest.mark.filterwarnings("ignore:the target is beyond the radio horizon")
def test_the_bistatic_radar_equation(simulate):
    """The example of MATLAB's radareqsnr gives 9.0547 dB."""
    geometry = {"transmitter_m": [-50e3, 0], "sensors_m": [[0, 75e3]], "fusion_m": [0, 76e3]}
    geometry.update(carrier_hz=10e9, pulse_s=1e-6, transmit_gain_db=40, receive_gain_db=20)
    scenario = {
        "duration_s": 0.1,
        "radar": {"code_length": 13, "power": 1e6, "prf_hz": 1000},
        "target": {"position_m": [0, 0]},
        "sensors": {"count": 1},
        "geometry": geometry,
    }
    wired = simulate(scenario | {"backhaul": {"kind": "orthogonal", "capacity_nats": "inf"}})
    assert 10 * np.log10(wired.read("laws")["h1_means"].item()) == pytest.approx(9.0547, abs=5e-5)
    assert wired.read("bursts")["latency_ns"].item() == 100_000_000 + round(125e12 / 299_792_458)
    shared = {"backhaul": {"kind": "mac", "gain_budget": 1}, "fading": {"coherence_s": 0.1}}
    gain = simulate(scenario | shared).read("conditions")["channel_gain"].item()
    assert 10 * np.log10(gain) == pytest.approx(-(92.45 + 20), abs=0.005)  # Friis, 1 km at 10 GHz


def test_the_gain_follows_a_moving_target(simulate):
    way = [[0.5, -450, -100, 60], [2.5, 440, 30, 60]]
    log = simulate("drone_crossing", duration_s=3, target__waypoints=way, **QUICK)
    present, conditions = log.read("pulses")["target_present"], log.read("conditions")
    assert present.tolist() == [False] * (len(present) // 6) + [True] * (len(present) * 4 // 6) + [
        False
    ] * (len(present) // 6)
    assert conditions["target_m"][conditions["time_ns"] == 1_500_000_000].tolist() == [
        [-5, -35, 60]
    ]
    chosen = log.read("designs")["gains"].argmax(axis=1)
    assert chosen[1] < chosen[-1]
    assert errors_off(log) < 4


@pytest.mark.parametrize("name", sorted(bundled_scenarios().keys() - {"airfield_search"}))
@pytest.mark.on_disk
def test_every_cued_bundled_scenario_runs_as_predicted(simulate, name):
    log = simulate(
        name, duration_s=load_scenario(name).settings.duration_s / 8, target__presence=0.5
    )
    assert errors_off(log) < 4
