"""A search's plots and packets, against theory."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import toeplitz
from search_scenarios import busy_search
from test_blocks import assert_same_bits, tables_of

from cloudradar.sim import design, load_scenario

pytestmark = pytest.mark.filterwarnings(
    "ignore:an override replaces", "ignore:the links can't", "ignore:world.link_down_s"
)
LIGHT, DWELL_S, PFA, CELLS = 299_792_458, 0.2, 1e-4, 32
THRESHOLD = CELLS * (PFA ** (-1 / CELLS) - 1)
CELL = np.array([LIGHT * 1e-6, 5])
ANGLES = 2 * np.pi * np.arange(5) / 5
SENSORS = np.column_stack([1000 * np.cos(ANGLES), 1000 * np.sin(ANGLES), np.full(5, 5)])
TRANSMITTER = np.array([0, 0, 10])
PLACE = np.array([300, 200, 50])


def search(**keys):
    dotted = {key.replace("__", "."): value for key, value in keys.items()}
    return tables_of(load_scenario("airfield_search", dotted))


def passing(velocity, duration_s=DWELL_S, place=PLACE):
    """It is at `place` in the middle of the time."""
    half = np.multiply(velocity, duration_s / 2)
    return {"waypoints": [[0, *(place - half)], [duration_s, *(place + half)]]}


def pd_of(sinr):
    return (1 + THRESHOLD / CELLS / (1 + sinr)) ** -CELLS


def measured(places, velocity):
    """Range and Doppler shift (..., 5, 2), the latter by a difference in time."""

    def path(at):
        inward = np.linalg.norm(at[..., None, :] - SENSORS, axis=-1)
        return np.linalg.norm(at - TRANSMITTER, axis=-1)[..., None] + inward

    step = np.multiply(velocity, 1e-4)
    doppler = (path(places - step) - path(places + step)) / 2e-4 * 3e9 / LIGHT
    return np.stack([path(places) - np.linalg.norm(SENSORS - TRANSMITTER, axis=1), doppler], -1)


@pytest.fixture(scope="module")
def long_pass():
    return search(duration_s=400, targets=[passing([2, -1, 0], 400)], backhaul__capacity_bps=1e6)


def test_plots_come_as_often_as_predicted_and_scatter_by_their_sigma(long_pass):
    scans, plots = long_pass["scans"], long_pass["plots"]
    true = {name: values[plots["target"] == 1] for name, values in plots.items()}
    pd = scans["pd_predicted"][:, 0]
    excess = np.bincount(true["sensor"] - 1) - pd.sum(axis=0)
    assert (abs(excess) < 4 * np.sqrt((pd * (1 - pd)).sum(axis=0))).all()
    assert scans["target_m"][1000, 0] == pytest.approx(PLACE + np.array([0.2, -0.1, 0]))
    exact = measured(scans["target_m"][:, 0], [2, -1, 0])[true["scan"], true["sensor"] - 1]
    variance = 3 * CELL**2 / (2 * np.pi**2 * 10 ** (true["snr_db"][:, None] / 10))
    variance += (CELL * (20, 401) / 2**13) ** 2 / 12
    errors = (np.column_stack([true["range_m"], true["doppler_hz"]]) - exact) / np.sqrt(variance)
    errors = errors[exact[:, 0] > 150]  # nearer to the direct path a range may be clipped
    assert abs(errors.mean(axis=0)).max() < 4 / math.sqrt(len(errors))
    assert errors.std(axis=0) == pytest.approx(1, abs=4 / math.sqrt(2 * len(errors)))
    assert abs(np.corrcoef(errors.T)[0, 1]) < 4 / math.sqrt(len(errors))


def test_false_plots_are_poisson_and_uniform_with_the_tail_of_cell_averaging(long_pass):
    plots = long_pass["plots"]
    false = {name: values[plots["target"] == 0] for name, values in plots.items()}
    counts, mean = np.bincount(false["scan"] * 5 + false["sensor"] - 1, minlength=10_000), 0.8019
    assert counts.mean() == pytest.approx(mean, abs=4 * math.sqrt(mean / 10_000))
    assert counts.var() == pytest.approx(mean, abs=4 * math.sqrt((mean + 2 * mean**2) / 10_000))
    assert stats.kstest(false["range_m"], "uniform", (0, 20 * CELL[0])).pvalue > 1e-3
    assert stats.kstest(false["doppler_hz"], "uniform", (-1002.5, 2005)).pvalue > 1e-3
    for level_db in (10, 11, 12):
        share = (1 + 10 ** ((level_db + 0.5) / 10) / CELLS) ** -CELLS / PFA
        above = np.count_nonzero(false["snr_db"] > level_db)
        assert stats.binomtest(above, len(false["snr_db"]), share).pvalue > 1e-3


def test_a_targets_snr_is_an_exponential_over_a_gamma():
    plots = search(duration_s=400, targets=[passing([0, 0, 0], 400)])["plots"]
    snr_db = plots["snr_db"][(plots["target"] == 1) & (plots["sensor"] == 4)]
    for level_db in (14, 19, 24):
        share = stats.f.sf(10 ** ((level_db + 0.5) / 10) / (1 + 10**1.9262), 2, 2 * CELLS)
        assert stats.binomtest(np.count_nonzero(snr_db > level_db), 2000, share).pvalue > 1e-3


def test_targets_in_one_cell_become_one_and_those_outside_the_window_give_nothing():
    strong, weak = passing([0, 0, 0], 40), passing([0, 0, 0], 40, np.array([306, 200, 50]))
    others = [passing([0, 0, 0], 40, np.array([5000, 0, 50])), passing([90, 60, 0], 0.2, 2 * PLACE)]
    targets = [weak | {"rcs_dbsm": 14}, strong | {"rcs_dbsm": 20}, *others]
    too_far = pytest.warns(UserWarning, match="target 3 go beyond the range cells")
    with too_far, pytest.warns(UserWarning, match="target 4 take up to 108.2 m/s"):
        found = search(duration_s=40, targets=targets, targets__3__rcs_dbsm=60)
    plots = found["plots"]
    assert set(plots["target"][plots["sensor"] == 4]) == {0, 2}
    pd = found["scans"]["pd_predicted"][0, :, 3]
    places = np.array([[306, 200, 50], PLACE])
    paths = measured(places, [0, 0, 0])[:, 3, 0]
    ranges = np.linalg.norm(places[:, None] - [TRANSMITTER, SENSORS[3]], axis=2)
    sinr = 10 ** (1.92621 + np.array([3.4, 4])) * (np.prod(ranges[1]) / np.prod(ranges, 1)) ** 2
    assert (1 - pd[1]) / (1 - pd_of(sinr.sum())) == pytest.approx(1, rel=1e-3)
    assert pd[[0, 2, 3]].tolist() == [0, 0, 0]
    seen = plots["range_m"][(plots["sensor"] == 4) & (plots["target"] == 2)]
    assert np.median(seen) == pytest.approx(sinr @ paths / sinr.sum(), abs=0.37)  # half a step


def test_the_horizon_and_antenna_patterns_count(tmp_path):
    rows = (f"{azimuth},{16 if azimuth <= 100 else -4}\n" for azimuth in range(0, 360, 10))
    (tmp_path / "sector.csv").write_text("azimuth,gain\n" + "".join(rows))
    keys = {"duration_s": 4, "targets": [passing([0, 0, 0], 4)]}
    plain = search(**keys)["scans"]["pd_predicted"][0, 0]
    pattern = {"geometry.receive_pattern": str(tmp_path / "sector.csv")}
    turned = search(**keys, **pattern)["scans"]["pd_predicted"][0, 0]
    # In place of 6 dBi: sensor 1 looks north-west at the target, and sensor 4 north-east.
    assert turned[[0, 3]] == pytest.approx(pd_of(10 ** np.array([1.46804, 2.92621])), rel=1e-4)
    keys["geometry.sensor_layout"] = None
    keys["geometry.sensors_m"] = [*SENSORS[:4], [60_000, 0, 5]]
    keys |= {"radar.power_dbm": 90, "geometry.horizon": True}
    with pytest.warns(UserWarning, match="horizon of sensor 5"):
        found = search(**keys)
    assert (found["scans"]["pd_predicted"][0, 0] > [*plain[:4], 0]).tolist() == [True] * 4 + [False]
    assert set(found["plots"]["sensor"][found["plots"]["target"] == 1]) == {1, 2, 3, 4}


CLUTTER = {
    "dwell.pulses": 16,
    "duration_s": 0.2,
    "radar.prf_hz": 80,
    "radar.code_length": 5,
    "radar.power_dbm": 54,
    "geometry.pulse_s": 5e-6,
    "search.max_speed_mps": 1.9,
    "sensors.cnr_db": 12,
    "sensors.clutter_spread_hz": 2,
}


@pytest.mark.parametrize("is_told", [True, False])
@pytest.mark.parametrize("adjacent", [0, 0.3])
@pytest.mark.parametrize("speed", [0, 0.4, 1.8])
def test_clutter_and_a_jammer_leave_the_sinr_of_the_literal_samples(speed, adjacent, is_told):
    """All 16 × 5 samples of a dwell. A sensor that isn't told of the jammer keeps its filter."""
    jammer = {"kind": "jammer", "at_s": 0, "power_db": 3, "rho": 0.8, "frequency": 0.1}
    keys = CLUTTER | {"targets": [passing([speed, 0, 0])], "events": [jammer]}
    keys |= {"sensors.adjacent_clutter": adjacent, "world.notice_delay_s": 0 if is_told else 9}
    found = search(**keys)["scans"]["pd_predicted"][0, 0]

    power, chips, slots = 10**2.4, np.arange(5), np.arange(16)
    code, clutter = np.array([1, 1, 1, -1, 1]) * math.sqrt(power / 5), 10**1.2 / power
    jammed = np.eye(5) + 10**0.3 * toeplitz(0.8**chips * np.exp(0.2j * np.pi * chips))
    shifted = [np.eye(5, k=shift) @ code for shift in range(-4, 5) if shift]
    leak = adjacent * sum(np.outer(each, each) for each in shifted)
    pulses = toeplitz(np.exp(-2 * (np.pi * 2 / 80 * slots) ** 2))
    samples = np.kron(np.eye(16), jammed) + clutter * np.kron(pulses, np.outer(code, code) + leak)
    believed = jammed if is_told else np.eye(5)
    for sensor, (_, doppler_hz) in enumerate(measured(PLACE, [speed, 0, 0])):
        ranges = np.linalg.norm(PLACE - [TRANSMITTER, SENSORS[sensor]], axis=1)
        echo = 10**1.8 * (LIGHT / 3e9) ** 2 * 0.01 * 5e-6 / (4 * np.pi) ** 3 / ranges.prod() ** 2
        echo /= 1.380649e-23 * 290 * 10**0.3
        steering = np.exp(2j * np.pi * doppler_hz / 80 * slots)
        level = clutter * power / np.linalg.eigvalsh(believed)[0]
        taps = np.linalg.solve(np.eye(16) + level * pulses, steering)
        passed = (np.vdot(taps, pulses @ taps) / np.vdot(taps, taps)).real
        weights = np.kron(taps, np.linalg.solve(believed + clutter * passed * leak, code))
        signal = echo * abs(np.vdot(weights, np.kron(steering, code))) ** 2
        sinr = signal / np.vdot(weights, samples @ weights).real
        assert found[sensor] == pytest.approx(pd_of(sinr), rel=1e-5)


def test_a_cued_network_has_the_same_sinr():
    jammer = {"kind": "jammer", "at_s": 0, "power_db": 9, "rho": 0.8, "sensors": [2]}
    keys = CLUTTER | {"events": [jammer], "sensors.adjacent_clutter": 0.2}
    cued = {"search": None, "targets": None, "backhaul.capacity_bps": math.inf}
    cued |= {"radar.range_cells": 33}
    cued |= {"target.position_m": PLACE, "target.velocity_mps": [1, -1, 0]}
    found = search(**keys, targets=[passing([1, -1, 0])])["scans"]["pd_predicted"][0, 0]
    assert found == pytest.approx(pd_of(design("airfield_search", keys | cued).sinr), rel=1e-6)


def sent_of(plots, fates=(0, 2)):
    """How many plots each sensor sent in each dwell, (dwells, 5)."""
    cell = (plots["scan"] * 5 + plots["sensor"] - 1)[np.isin(plots["fate"], fates)]
    return np.bincount(cell, minlength=5 * plots["scan"].max() + 5).reshape(-1, 5)


CROWDED = {"radar.pfa": 3e-3, "targets": None}
"""24 false plots a dwell at each sensor, which fill any share of these links."""


def test_sensors_send_their_strongest_plots_within_max_min_shares():
    links = [{"between": [f"s{n}", "mast"], "capacity_bps": 9000} for n in (2, 3)]
    links += [{"between": ["s1", "mast"], "capacity_bps": 320}]
    links += [{"between": ["mast", "fusion"], "capacity_bps": 1700}]
    links += [{"between": ["s4", "fusion"]}, {"between": ["s5", "fusion"], "capacity_bps": 159}]
    failure = {"kind": "sensor_failure", "at_s": 2, "sensors": [3]}
    found = search(**CROWDED, duration_s=4, backhaul__links=links, events=[failure])
    plots = found["plots"]
    # Sensor 1 leaves 1,380 of the mast's 1,700 bit/s, and a plot a dwell takes 160.
    assert sent_of(plots).tolist() == [[2, 4, 4, 6, 0]] * 10 + [[2, 8, 0, 6, 0]] * 10
    # Only the packet that was under way fails with its sensor.
    assert np.argwhere(sent_of(plots, [2])).tolist() == [[9, 2]]
    assert not ((plots["sensor"] == 3) & (plots["scan"] >= 10)).any()
    own = (plots["scan"] == 7) & (plots["sensor"] == 4)
    kept, cut = (plots["snr_db"][own & (plots["fate"] == fate)] for fate in (0, 1))
    assert kept.min() >= cut.max() and kept.max() > cut.max()


def test_packets_wait_at_a_relay_as_in_a_queue_that_serves_them_in_turn():
    links = [{"between": [f"s{n}", "mast"], "delay_s": 0.011 * n} for n in range(1, 6)]
    links += [{"between": ["mast", "fusion"], "capacity_bps": 4000, "delay_s": 0.05}]
    found = search(duration_s=20, backhaul__links=links)
    bits = 32 * sent_of(found["plots"])
    assert bits.max() == 5 * 32
    at_mast = DWELL_S * np.arange(1, 101)[:, None] + bits / 960 + 0.011 * np.arange(1, 6)
    free_s, arrived = 0, np.zeros(500)
    for packet in at_mast.ravel().argsort():
        free_s = max(free_s, at_mast.flat[packet]) + bits.flat[packet] / 4000
        arrived[packet] = free_s + 0.05
    assert (arrived.reshape(-1, 5) > at_mast + bits / 4000 + 0.06).mean() > 0.3
    closed_s = found["scans"]["closed_ns"] / 1e9
    assert closed_s == pytest.approx(arrived.reshape(-1, 5).max(axis=1), abs=1e-7)


@pytest.mark.parametrize("deadline_s", [None, 0.65])
def test_a_link_that_slows_unnoticed_fills_its_queue_and_then_drops(deadline_s):
    slower = {"kind": "capacity", "at_s": 1, "capacity_bps": 500, "sensors": [2]}
    keys = {"world.notice_delay_s": 99, "backhaul.deadline_s": deadline_s, "events": [slower]}
    found = search(**CROWDED, **keys, duration_s=12)
    free_s, heard = 0, []
    for ready_s in DWELL_S * np.arange(1, 61):
        left_s = max(free_s, ready_s) + 192 / (500 if ready_s > 0.99 else 960)
        heard.append(left_s - ready_s <= (deadline_s or 5 * DWELL_S) + 1e-9)
        free_s = left_s if heard[-1] else free_s
    assert found["scans"]["heard"][:, 1].tolist() == heard and 0.5 < np.mean(heard) < 0.65
    assert sent_of(found["plots"], [2])[:, 1].tolist() == [6 * (not each) for each in heard]
    assert (sent_of(found["plots"], [0])[:, [0, 2, 3, 4]] == 6).all()


def test_losses_multiply_along_a_route_and_a_lost_packet_is_awaited_until_the_deadline():
    links = [{"between": [f"s{n}", "fusion"]} for n in (1, 3, 4, 5)] + [{"between": ["s2", "s1"]}]
    keys = {"backhaul.links": links, "backhaul.loss": 0.2, "backhaul.deadline_s": 1.5}
    found = search(**keys, duration_s=200, targets=None)
    scans, plots = found["scans"], found["plots"]
    for heard, chance in zip(scans["heard"].T, [0.8, 0.64, 0.8, 0.8, 0.8], strict=True):
        assert stats.binomtest(int(heard.sum()), 1000, chance).pvalue > 1e-3
    waited_ns = scans["closed_ns"] - scans["time_ns"] - 10**8
    assert ((waited_ns == 1.5e9) == ~scans["heard"].all(axis=1)).all()
    is_heard, is_sent = scans["heard"][plots["scan"], plots["sensor"] - 1], plots["fate"] != 1
    assert ((plots["fate"] == 0) == is_heard)[is_sent].all()


def test_plots_without_a_route_are_lost_and_a_paused_dwell_has_none():
    events = [{"kind": "link_failure", "at_s": 2, "sensors": [1]}]
    keys = {"design.policy": "long", "design.optimize": "waveform", "radar.max_sidelobe_db": -13}
    keys |= {"radar.phases": 2, "control": {"solve_s": 0.25, "while_updating": "pause"}}
    found = search(**CROWDED, **keys, duration_s=4, events=events, fading__coherence_s=9)
    scans, plots = found["scans"], found["plots"]
    assert scans["complete"].tolist() == [False] * 2 + [True] * 18
    assert plots["scan"].min() == 2 and not scans["heard"][:2].any()
    assert set(plots["fate"][(plots["sensor"] == 1) & (plots["scan"] >= 10)]) == {2}


@pytest.mark.parametrize("seed", range(4))
def test_no_bit_moves_with_blocks_resumes_or_the_length_of_a_burst(seed):
    keys, rng = busy_search(seed), np.random.default_rng(seed)
    whole = tables_of(load_scenario("airfield_search", keys))
    assert set(whole["plots"]["fate"]) == {0, 1, 2}
    at_dwells = 25_000_000 * rng.integers(1, 40, 6)
    pauses_ns = sorted({*at_dwells.tolist(), *rng.integers(1, 10**9, 6).tolist()})
    other = load_scenario("airfield_search", keys | {"radar.pulses_per_burst": 7 + 300 * seed})
    assert_same_bits(tables_of(other, pauses_ns, resumes=3), whole)


def test_what_happens_later_or_untold_moves_no_plot_and_no_share_before_it():
    keys = busy_search(3) | {"world.notice_delay_s": 0.3}
    later = [{"kind": "capacity", "at_s": 0.5, "capacity_bps": 1300}]
    later += [{"kind": "link_failure", "at_s": 0.6, "link": ["s2", "mast"]}]
    one, other = (
        search(**keys | {"events": keys["events"] + more})["plots"] for more in ([], later)
    )
    # The links change at 0.5 s, and the sensors hear of it at 0.8 s, in dwell 32.
    assert np.array_equal(one["range_m"], other["range_m"])
    is_cut, is_told = (one["fate"] == 1) != (other["fate"] == 1), one["scan"] >= 32
    assert is_cut[is_told].any() and not is_cut[~is_told].any()


def test_another_target_changes_none_of_the_first_ones_plots():
    def first_ones(*others):
        plots = search(duration_s=10, targets=[passing([9, 0, 0], 10), *others])["plots"]
        return [plots[name][plots["target"] == 1].tolist() for name in ("range_m", "snr_db")]

    assert first_ones(passing([-30, 9, 0], 6, -PLACE * (1, 1, -1))) == first_ones()
