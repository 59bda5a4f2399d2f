"""A key or a value in another unit is given its conversion, never just another name."""

import math
import re

import pytest

from cloudradar.sim import InputError, load_scenario
from cloudradar.sim.scenario.parsing import parse_value
from cloudradar.sim.scenario.unit_hints import hint


def refusal(key, value, scenario="drone_crossing"):
    with pytest.raises(InputError) as caught:
        load_scenario(scenario, {key: value})
    return str(caught.value)


@pytest.mark.parametrize(
    ("key", "value", "right_key", "right_value"),
    [
        ("radar.prf_khz", 2.5, "radar.prf_hz", 2500),
        ("radar.prff_kHz", 2.5, "radar.prf_hz", 2500),
        ("backhaul.delay_ms", 5, "backhaul.delay_s", 0.005),
        ("radar.pulse_us", 5, "geometry.pulse_s", 5e-6),
        ("duration_min", 0.5, "duration_s", 30),
        ("geometry.carrier_ghz", 3, "geometry.carrier_hz", 3e9),
        ("geometry.transmitter_km", [1, 0.5], "geometry.transmitter_m", [1000, 500]),
        ("geometry.noise_temperature_c", 17, "geometry.noise_temperature_k", 290.15),
        ("geometry.transmit_gain_lin", 100, "geometry.transmit_gain_db", 20),
        ("sensors.clutter_var_db", -10, "sensors.clutter_var", 0.1),
        ("radar.pfa_percent", 1, "radar.pfa", 0.01),
        ("radar.power_kw", 2, "radar.power", 2000),
        ("radar.prf_hz", "2.5 kHz", "radar.prf_hz", 2500),
        ("backhaul.delay_s", "5ms", "backhaul.delay_s", 0.005),
    ],
)
def test_the_hint_converts_and_can_be_followed(key, value, right_key, right_value):
    advised, text = re.search(r"write (\S+) = (.*)", refusal(key, value)).groups()
    assert (advised, parse_value(text)) == (right_key, pytest.approx(right_value))
    load_scenario("drone_crossing", {advised: parse_value(text)})


def test_decibel_units_have_their_references():
    assert hint("rcs_dbsm", -20, ["rcs_m2"]).endswith("rcs_m2 = 0.01")
    assert hint("power_dbm", 40, ["power", "power_db"], "radar.").endswith("power_db = 10")
    assert hint("capacity_bytes", 1, ["capacity_nats"]).endswith(f"{8 * math.log(2):.10g}")


@pytest.mark.parametrize(
    ("scenario", "key", "value", "advice"),
    [
        ("paper_cf", "backhaul.capacity_mbps", 2, "backhaul.capacity_bps = 2000000"),
        ("paper_cf", "backhaul.sum_capacity_kbps", 2, "backhaul.sum_capacity_bps = 2000"),
        ("paper_cf", "backhaul.capacity_bits", "2 Mbps", "backhaul.capacity_bps = 2000000"),
        ("airfield", "backhaul.power_mw", 100, "backhaul.power_w = 0.1"),
        ("airfield", "backhaul.power_dbw", 0, "backhaul.power_dbm = 30"),
        ("airfield", "radar.power_w", 50, "radar.power = 50"),
        ("airfield", "radar.power_dbm", "1 kW", "radar.power_dbm = 60"),
        ("airfield", "target.rcs_cm2", 100, "target.rcs_m2 = 0.01"),
        ("airfield", "geometry.nf_db", 3, "did you mean geometry.noise_figure_db?"),
        ("airfield", "geometry.noise_factor", 2, "noise_figure_db, which is in dB? Convert"),
        ("airfield", "sensors.clutter_db", 3, "sensors.cnr_db, the clutter-to-noise ratio"),
        ("airfield", "sensors.clutter_to_noise_db", 3, "did you mean sensors.cnr_db?"),
        ("airfield", "geometry.sensor_layout.radius_km", 2, "sensor_layout.radius_m = 2000"),
        (
            "airfield",
            "backhaul.power_db",
            20,
            "backhaul.power_dbm is in dBm, and dB can't stand for that",
        ),
    ],
)
def test_hints_know_the_keys_from_data_sheets(scenario, key, value, advice):
    assert advice in refusal(key, value, scenario)


@pytest.mark.parametrize("key", ["radar.prf", "radar.prf_rpm", "radar.prf_ms", "radar.prfkhz"])
def test_without_a_conversion_the_unit_is_named(key):
    assert re.search(r"radar\.prf_hz(, which)? is in Hz", refusal(key, 1))


def test_a_mere_slip_is_only_corrected():
    assert refusal("radar.prff_hz", 1).endswith("did you mean radar.prf_hz?")
