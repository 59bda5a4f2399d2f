"""Keys in a data sheet's units, against conversions that are written out by hand."""

import math
import warnings

import numpy as np
import pytest

from cloudradar.sim import InputError, design, load_scenario, size
from cloudradar.sim.running.network import Network

BOLTZMANN, LIGHT = 1.380649e-23, 299_792_458
QUICK = {"duration_s": 0.1, "radar.max_papr": None, "radar.max_sidelobe_db": None}
LINKS = {"fading": None, "radar.range_cells": 50}
pytestmark = [
    pytest.mark.filterwarnings("ignore:an override replaces"),
    pytest.mark.usefixtures("solved_once", "unmerged"),
]
RING = [
    [1000 * math.cos(0.4 * math.pi * n), 1000 * math.sin(0.4 * math.pi * n), 5] for n in range(5)
]


def echo_per_watt(sensor):
    out, back = math.dist([0, 0, 10], [300, 200, 50]), math.dist(sensor, [300, 200, 50])
    caught = 10**1.2 * 10**0.6 * (LIGHT / 3e9) ** 2 * 0.01 * 13e-6
    return caught / ((4 * math.pi) ** 3 * out**2 * back**2 * BOLTZMANN * 290 * 10**0.3)


def by_hand():
    """The bundled airfield in the keys of the first release, with a backhaul of -10 dBm."""
    power = 10**6.7 / 1000
    energy = 1e-4 * 10**0.3 * 10**0.3 * 13e-6 / (BOLTZMANN * 290 * 10**0.5)
    caps = [energy / (13 + 10**-0.3 + power * echo_per_watt(sensor)) for sensor in RING]
    return {
        "radar.power": power,
        "target.rcs_m2": 0.01,
        "geometry.sensors_m": RING,
        "geometry.noise_temperature_k": 290 * 10**0.3,
        "sensors.clutter_var": 10**-0.3 / power,
        "backhaul.gain_budget": 2 * sum(caps),
        "backhaul.gain_cap": caps,
    }


@pytest.mark.parametrize("policy", ["fixed", "short", "long"])
def test_the_airfield_equals_its_hand_conversion(policy):
    keys = QUICK | {"design.policy": policy}
    ours = design("airfield", keys | {"backhaul.power_dbm": -10}, channels=16)
    theirs = design("airfield", keys | by_hand(), channels=16)
    assert ours.sinr == pytest.approx(theirs.sinr, rel=1e-3 if policy == "long" else 1e-7)
    assert ours.pd < design("airfield", keys, channels=16).pd - 0.01, "the backhaul must matter"


def test_a_run_equals_that_of_its_hand_conversion(simulate):
    keys = QUICK | {"design.policy": "short"}
    ours = simulate("airfield", **keys, backhaul__power_w=1e-4)
    theirs = simulate("airfield", **keys | by_hand())
    one, other = (log.read("pulses", ["statistic"])["statistic"] for log in (ours, theirs))
    assert one == pytest.approx(other, rel=1e-4)
    assert ours.header.given["radar"]["power_dbm"] == ours.header.scenario["radar"]["power_dbm"]
    assert ours.header.scenario["radar"]["power"] == pytest.approx(5011.872)


def test_a_jammed_sensor_radiates_no_more_than_its_transmitter_can():
    jammer = {"kind": "jammer", "at_s": 0, "power_db": 30, "sensors": [1]}
    keys = QUICK | {"events": [jammer], "backhaul.power_dbm": -40}
    gain = design("airfield", keys, channels=1).design.gains[0]
    heard = 13 * 1001 + 10**-0.3 + 10**3.7 * echo_per_watt(RING[0])
    watts = gain * heard * BOLTZMANN * 290 * 10**0.5 / 13e-6 / 10**0.6
    assert watts == pytest.approx(1e-7, rel=1e-6)


def test_bits_a_second_are_shared_by_pulses_and_range_cells(simulate):
    def capacities(unit, scale, **more):
        links = [{"between": ["s1", "fusion"], f"capacity_{unit}": 3 * scale}]
        links += [{"between": [sensor, "fusion"]} for sensor in ("s2", "s3")]
        backhaul = {f"capacity_{unit}": 5 * scale, f"sum_capacity_{unit}": 9 * scale}
        event = {"kind": "capacity", "at_s": 0.05, "sensors": [2], f"capacity_{unit}": 2 * scale}
        backhaul |= {"kind": "orthogonal", "links": links}
        log = simulate("paper_cf", duration_s=0.2, backhaul=backhaul, events=[event], **more)
        return log.read("conditions")["capacity_nats"], log.read("designs")["rate_nats"]

    ours, theirs = capacities("bps", 10_000 * 40, radar__range_cells=40), capacities("bits", 1)
    assert ours[0] / math.log(2) == pytest.approx(np.array([[3, 5, 5], [3, 2, 5]]))
    assert ours[1] == pytest.approx(theirs[1])


def test_graphml_gives_bits_a_second_and_parallel_links_add_up(tmp_path):
    edges = [("s1", 2e5), ("s1", 1e5), ("s2", 4e5), ("s3", None)]
    (tmp_path / "g.graphml").write_text(
        '<graphml><key id="c" for="edge" attr.name="capacity_bps" attr.type="double"/>'
        '<graph edgedefault="undirected">'
        + "".join(f'<node id="{node}"/>' for node in ("s1", "s2", "s3", "fusion"))
        + "".join(
            f'<edge source="{node}" target="fusion">'
            + f'<data key="c">{bps}</data>' * bool(bps)
            + "</edge>"
            for node, bps in edges
        )
        + "</graph></graphml>"
    )
    keys = {"backhaul.graph_file": tmp_path / "g.graphml", "backhaul.capacity_bps": 5e5}
    rates = design("paper_cf", keys | {"radar.range_cells": 10}).design.rates
    assert rates / math.log(2) == pytest.approx([3, 4, 5])


def test_a_cnr_is_over_each_sensors_noise_at_the_stated_power():
    event = {"kind": "clutter", "at_s": 1, "cnr_db": 20, "sensors": [2]}
    keys = {"sensors.cnr_db": [0, 10, 10], "sensors.noise_var": [1, 2, 4], "events": [event]}
    settings = load_scenario("paper_cf", keys).settings
    assert settings.sensors.clutter_var == pytest.approx([0.1, 2, 4])
    assert settings.events[0].clutter_var == pytest.approx(20)
    stronger = load_scenario("paper_cf", keys | {"sensors.cnr_at_power": 10, "radar.power": 99})
    assert stronger.settings.sensors.clutter_var == pytest.approx([0.1, 2, 4])


def test_clutter_grows_with_the_power_that_is_sized():
    with_cnr = size("paper_cf", "radar.power", {"sensors.cnr_db": 10}, pd=0.99)
    by_variance = size("paper_cf", "radar.power", {"sensors.clutter_var": 1}, pd=0.99)
    assert with_cnr.limit == by_variance.limit and with_cnr.limit.startswith("clutter")


def places(kind, count, **more):
    layout = {"kind": kind, "radius_m": 100, **more}
    keys = {"geometry.sensor_layout": layout, "sensors.count": count}
    return np.array(load_scenario("drone_crossing", keys).settings.geometry.sensors_m)


def test_layouts_stand_where_they_say():
    middle = {"center_m": [0, 0]}
    assert places("ring", 2, height_m=4).tolist() == [[100, -350, 4], [-100, -350, 4]]
    line = places("line", 3, rotation_deg=90, center_m=[5, 0])
    assert line[:, :2].tolist() == [[5, -100], [5, 0], [5, 100]]
    grid = {(x, y) for x, y, _ in places("grid", 9, **middle).tolist()}
    assert grid == {(x, y) for x in (-100, 0, 100) for y in (-100, 0, 100)}
    for kind in ("ring", "line", "grid", "random"):
        for count in (1, 2, 7):
            assert len(np.unique(places(kind, count), axis=0)) == count


def test_a_random_layout_is_uniform_seeded_and_grows_by_adding():
    many = places("random", 1000, center_m=[0, 0])
    radii = np.hypot(many[:, 0], many[:, 1])
    assert radii.max() <= 100 and abs((radii < 50).mean() - 0.25) < 4 * math.sqrt(0.25 * 0.75 / 1e3)
    assert (places("random", 5, center_m=[0, 0]) == many[:5]).all()
    assert (places("random", 5, center_m=[0, 0], seed=1) != many[:5]).any()


def test_an_override_inside_a_layout_replaces_the_list_of_places():
    keys = {"geometry.sensor_layout.kind": "line", "geometry.sensor_layout.radius_m": 10}
    assert load_scenario("drone_crossing", keys).settings.geometry.sensors_m[0] == [-10, -350, 0]


@pytest.mark.parametrize(
    ("scenario", "keys", "message"),
    [
        ("airfield", {"geometry.pulse_s": 2e-3}, "duty cycle.* is 20, and can't pass 1"),
        ("airfield", {"geometry.fusion_m": None}, "needs its path loss"),
        ("airfield", {"geometry.sensor_layout": None}, "sensors_m is missing"),
        ("airfield", {"backhaul.power_w": [1, 2]}, "is a list of 2"),
        ("airfield", {"geometry.noise_figure_db": -1}, "greater than or equal to 0"),
        ("airfield", {"radar.power": 1, "radar.power_dbm": 1}, "keep one"),
        ("drone_crossing", {"backhaul.receive_gain_db": 3}, "counts only with backhaul.power_w"),
        ("paper_af", {"backhaul.power_w": 1}, r"needs a \[geometry\]"),
        ("paper_cf", {"radar.power_dbm": 30}, r"needs a \[geometry\]"),
        ("paper_cf", {"backhaul.capacity_bps": 1e6}, "add radar.range_cells"),
        ("paper_cf", {"events": [{"kind": "clutter", "at_s": 1}]}, "clutter_var is missing"),
        (
            "paper_cf",
            {
                "sensors.noise_var": [1, 2, 2],
                "events": [{"kind": "clutter", "at_s": 1, "cnr_db": 3}],
            },
            "whose noise differs",
        ),
    ],
)
def test_what_cannot_be_is_refused(scenario, keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario(scenario, keys)


def wired(bps):
    return LINKS | {"backhaul": {"kind": "orthogonal", "capacity_bps": bps}}


@pytest.mark.parametrize(
    ("fine", "doubtful", "message"),
    [
        ({"target.position_m": [14e3, 0]}, {"target.position_m": [15e3, 0]}, "unambiguous range"),
        ({"backhaul.bandwidth_hz": 1e6}, {"backhaul.bandwidth_hz": 9e5}, "can't carry them"),
        (wired(5e5), wired(4e5), "can't carry one bit for each range cell"),
        (wired(5e5), wired(5e5) | {"radar.range_cells": 2}, "only if a range gate follows"),
        ({}, {"sensors.expected_target_var": 1e-3}, "radiates more than backhaul.power_w"),
        ({}, {"geometry.loss_db": -3}, "is a gain of 3 dB"),
    ],
)
def test_what_a_real_network_could_not_do_gets_a_warning(fine, doubtful, message):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        quiet, warned = (Network(load_scenario("airfield", keys)) for keys in (fine, doubtful))
    assert message not in " ".join(quiet.warnings)
    assert message in " ".join(warned.warnings)
