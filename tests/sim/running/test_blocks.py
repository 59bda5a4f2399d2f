"""A block's length, and a resume, move no bit of the log."""

import json

import numpy as np
import pytest
from releases.predictions import PINNED, SEEDS, TIES, totals
from scenarios import BUSY, changing_scenario, mixed_scenario

from cloudradar.model.timing import Timing
from cloudradar.sim import load_scenario
from cloudradar.sim.log.rows import join_rows
from cloudradar.sim.running import network as network_module
from cloudradar.sim.running.checkpoint import pack, unpack
from cloudradar.sim.running.network import Network

pytestmark = [
    pytest.mark.filterwarnings("ignore:the trace moves", "ignore:the regulator may not"),
    pytest.mark.usefixtures("solved_once"),
]
STICKY = """
from cloudradar.nodes import Policy
class Sticky(Policy):
    sensor = 0
    def decide(self, view):
        if view.changed or view.channel_power.max() > 6 * view.channel_power[self.sensor]:
            design = view.solve()
            self.sensor = int(design.gains.argmax())
            return design
"""
BRIEF = {"duration_s": 0.3, "radar.code_length": 4}
SENDABLE = {"radar.code_length": 5, "radar.max_papr": 1, "sensors.adjacent_clutter": 0.5}
RELAYS = {
    "duration_s": 700,
    "radar.code_length": 4,
    "radar.pulses_per_burst": 50,
    "backhaul.loss": 0.05,
    "world.link_up_s": 2000,
    "world.link_down_s": 100,
    "world.notice_delay_s": 20,
    "target.mean_on_s": 30,
    "target.mean_off_s": 30,
    "control.solve_s": 7,
    "control.feedback_loss": 0.2,
    "events": [{"kind": "capacity", "at_s": 100, "until_s": 400, "capacity_nats": 3}],
}


def tables_of(scenario, pauses_ns=(), resumes=0):
    """It is rebuilt from its checkpoint at about `resumes` of the pauses."""
    network, pieces = Network(scenario), []
    network.start()
    for number, pause_ns in enumerate(pauses_ns, 1):
        network.advance(pause_ns)
        if resumes and number % (len(pauses_ns) // resumes) == 0:
            pieces.append(network.recorder.take_rows())
            saved, network = pack(network.state()), Network(scenario)
            network.start(unpack(saved, network.air))
    network.finish()
    pieces.append(network.recorder.take_rows())
    names = {name for piece in pieces for name in piece}
    return {name: join_rows([piece[name] for piece in pieces if name in piece]) for name in names}


def random_pauses_ns(timing, seed, pairs):
    """Half are at any instant, and half where a slot starts and much happens at once."""
    rng = np.random.default_rng(seed)
    at_slots = timing.slot_start_ns(rng.integers(1, timing.pulses, pairs))
    return sorted({*at_slots.tolist(), *rng.integers(1, timing.duration_ns, pairs).tolist()})


def even_pauses_ns(scenario, count):
    return np.linspace(0, scenario.settings.duration_s * 1e9, count + 2)[1:-1].astype(int).tolist()


def bits_of(tables):
    return {
        (table, name): values.tolist() if values.dtype == object else values.tobytes()
        for table, columns in tables.items()
        for name, values in columns.items()
        if name != "solve_wall_s"
    }


def assert_same_bits(found, expected):
    found, expected = bits_of(found), bits_of(expected)
    assert found.keys() == expected.keys()
    assert [name for name in expected if found[name] != expected[name]] == []


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_scenario_gives_what_0_2_0_gave_in_any_blocks_and_through_resumes(seed, tmp_path):
    scenario = load_scenario(mixed_scenario(seed, tmp_path))
    whole = tables_of(scenario)
    assert totals(whole) == pytest.approx(json.loads(PINNED.read_text())[seed], rel=1e-6)
    pauses_ns = random_pauses_ns(Network(scenario).setup.timing, seed, 12)
    assert_same_bits(tables_of(scenario, pauses_ns, resumes=3), whole)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("fading_limited", BUSY | BRIEF),
        ("fading_limited", BUSY | BRIEF | {"design.policy": "long"}),
        ("jakes_fading", BRIEF | {"duration_s": 0.5, "design.policy": "adaptive"}),
        ("jakes_fading", {"duration_s": 0.75, "control.pilot_s": 0.003}),  # rounds of 3 intervals
        ("fading_limited", BUSY | SENDABLE | {"duration_s": 0.2, "design.policy": "short"}),
        ("relay_day", RELAYS),
        ("relay_day", RELAYS | {"backhaul.forwarding": "energy", "duration_s": 300}),
        ("jammer_attack", {"duration_s": 0.5, "events.1.at_s": 0.1, "world.notice_delay_s": 0.1}),
        ("drone_crossing", {"duration_s": 1, "target.waypoints.1.1": 0.1}),
    ],
)
@pytest.mark.filterwarnings("ignore:all the sensors' pilots take")
def test_a_network_rebuilt_from_its_state_again_and_again_writes_the_same_rows(name, keys):
    scenario = load_scenario(name, keys)
    duration_ns = round(scenario.settings.duration_s * 1e9)
    # Every other cut is on the grid of bursts, where many events share an instant.
    pauses_ns = [duration_ns * cut // 10 + cut % 2 * 1_234_567 for cut in range(1, 10)]
    assert_same_bits(tables_of(scenario, pauses_ns, resumes=9), tables_of(scenario))


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("fading_limited", {"duration_s": 1, "sensors.noise_rho": [0.9, 0.8, 0.7, 0.7, 0, -0.5]}),
        ("fading_limited", {"duration_s": 1, "design.policy": "sticky:Sticky"}),
        ("jakes_fading", {"duration_s": 0.8, "sensors.target_var": [1, 1, 1, 0.1, 0.01, 0.01]}),
        ("paper_af", {"duration_s": 0.3, "backhaul.gain_cap": 4, "log.level": "samples"}),
        ("airfield", {"duration_s": 0.5}),
        ("drone_crossing", {"duration_s": 3, "target.waypoints.1.1": 0.5}),
        ("paper_cf", {"duration_s": 2, "backhaul.loss": 0.1}),
    ],
)
def test_blocks_of_1_7_and_1024_intervals_give_the_same_bits(name, keys, tmp_path, monkeypatch):
    (tmp_path / "sticky.py").write_text(STICKY)
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario(name, keys)
    whole = tables_of(scenario)
    for intervals in (1, 7):
        monkeypatch.setattr(network_module, "_BLOCK_INTERVALS", intervals)
        assert_same_bits(tables_of(scenario), whole)


@pytest.mark.parametrize("seed", range(4))
def test_updates_that_a_limit_forces_are_the_same_through_resumes(seed, tmp_path):
    keys = {"control.feedback_loss": 0.3, "design.optimize": "waveform", "detector.kind": "ca"}
    scenario = load_scenario(changing_scenario(seed, tmp_path), keys)
    assert_same_bits(
        tables_of(scenario, even_pauses_ns(scenario, 6), resumes=6), tables_of(scenario)
    )


@pytest.mark.parametrize("prf_hz", [10_000, 7001.3, 1234.5678901234567])
def test_the_grids_are_exact_for_arrays_whose_products_would_overflow(prf_hz):
    timing = Timing(1e8, prf_hz, 100, 0.01, frame_pulses=4)
    values = np.array([0, 1, 12_345, 10**11 + 7])
    for grid in (
        timing.slot_start_ns,
        timing.frame_start_ns,
        timing.slots_before,
        timing.next_frame,
    ):
        assert grid(values).tolist() == [grid(value) for value in values.tolist()]


@pytest.mark.parametrize("name", TIES)
def test_packets_that_arrive_at_one_instant_count_as_in_0_2_0(name):
    pinned = json.loads(PINNED.read_text())[len(SEEDS) + list(TIES).index(name)]
    assert totals(tables_of(load_scenario(name, TIES[name]))) == pytest.approx(pinned, rel=1e-6)
