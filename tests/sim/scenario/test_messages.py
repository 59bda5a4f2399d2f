"""Advice that names a key and a value works, and a hint never names a key of another meaning."""

import re
import warnings

import numpy as np
import pytest

from cloudradar.sim import InputError, load_scenario
from cloudradar.sim.scenario.parsing import parse_value

ADVICE = re.compile(r"""(\w+\.\w+) = ("[^"]*"|\[[^\]]*\]|[-+\w.]*\w)""")
TIMES = np.arange(8) / 100
F = np.random.default_rng(0).rayleigh(0.7, (8, 3))
TRACE = {"duration_s": 0.08, "fading.kind": "trace", "fading.coherence_s": 0.01}
HERMITIAN = np.array([[[2, 0.5], [0.5, 2]], [[3, 0.1], [0.1, 1]]])


def complaints(name, keys):
    try:
        with warnings.catch_warnings(action="ignore"):
            return " ".join(load_scenario(name, keys).inputs.doubts)
    except InputError as error:
        return str(error)


def assert_advice_works(name, keys):
    """Each piece that would change a key, followed alone, leaves no complaint."""
    pieces = [(key, parse_value(text)) for key, text in ADVICE.findall(complaints(name, keys))]
    pieces = [(key, value) for key, value in pieces if keys.get(key) != value]
    assert pieces
    for key, value in pieces:
        assert complaints(name, keys | {key: value}) == "", key


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("paper_cf", {"radar.fidelity": "projected", "log.level": "samples"}),
        ("paper_cf", {"radar.fidelity": "projected", "backhaul.forwarding": "samples"}),
        ("paper_cf", {"control.encoding": "index"}),
        ("paper_cf", {"listening.estimator": "sample", "listening.slots": 5}),
        ("paper_af", {"fading.doppler_hz": 5}),
        ("airfield", {"radar.prf_hz": 15_000, "geometry.pulse_s": 1e-3}),
        ("airfield", {"radar.prf_hz": "2.5 kHz"}),
        (
            "paper_cf",
            {
                "radar.code_length": 2,
                "sensors": {"count": 2},
                "sensors.noise_file": np.moveaxis(HERMITIAN, 0, 2),
            },
        ),
    ],
)
def test_advice_on_keys_works(name, keys):
    assert_advice_works(name, keys)


@pytest.mark.parametrize(
    ("header", "columns", "keys"),
    [
        ("time_s,a_dbm,b_dbm,c_dbm", [TIMES, 20 * np.log10(F)], {}),
        ("time_s,a,b,c,d,e,f", [TIMES, F, F[::-1]], {}),
        ("", [np.vstack([TIMES, F.T])], {"fading.time_unit": "s"}),
        ("time_s,x,h", [TIMES.repeat(3), np.tile([1, 2, 3], 8), F.ravel()], {}),
    ],
)
def test_advice_on_a_text_trace_works(tmp_path, header, columns, keys):
    path = tmp_path / "trace.csv"
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    assert_advice_works("paper_af", TRACE | keys | {"fading.file": path})


def test_both_pieces_of_advice_on_day_numbers_work():
    keys = TRACE | {"fading.file": {"t": 739_000.5 + TIMES, "H": F}, "fading.time_column": "t"}
    days = {"duration_s": 6000, "radar.prf_hz": 1, "fading.coherence_s": 864}
    pieces = ADVICE.findall(complaints("paper_af", keys))
    for (key, text), run in zip(pieces, ({}, days), strict=True):
        assert complaints("paper_af", keys | run | {key: parse_value(text)}) == ""


@pytest.mark.parametrize(
    "arrays",
    [{"time_s": TIMES, "H": np.stack([F, F], -1)}, {"time_s": TIMES, "t_s": TIMES + 1, "H": F}],
)
def test_advice_on_a_traces_variables_works(arrays):
    assert_advice_works("paper_af", TRACE | {"fading.file": arrays})


@pytest.mark.parametrize(
    "key",
    """target.waypoints_file target.waypoints_km target.mean_rcs target.presence_s radar.code_file
    radar.range_m radar.power_file radar.loss sensors.snr_db sensors.inr_db sensors.clutter_rho
    sensors.count_max backhaul.delay_file design.policy_file geometry.terrain_file
    geometry.receiver_m log.file backhaul.loss_pct backhaul.carrier_hz backhaul.noise_db radar.range
    radar.fidelity_db radar.bandwidth_hz radar.delay_us detector.rank_pct sensors.power_dbm
    n_sensors sensors.clutter control.bits
    sensors.position_m target.variance control.delay_s fading.sensors log.period_s""".split(),  # noqa: SIM905
)
def test_a_key_that_we_lack_gets_the_list_and_no_hint(key):
    assert f"unknown key {key}: the keys here are " in complaints("airfield", {key: 3})


@pytest.mark.parametrize(
    ("key", "hinted"),
    [
        ("detector.cells", ["detector.reference_cells"]),
        ("radar.paf", ["radar.pfa"]),
        ("fading.column", ["fading.columns"]),
        ("control.latency_s", ["control.feedback_latency_s"]),
        ("sensors.file", ["sensors.clutter_file", "sensors.noise_file"]),
        ("backhaul.loss_db", []),  # our `loss` is a chance
    ],
)
def test_a_hint_names_every_key_that_may_be_meant_and_no_other(key, hinted):
    assert re.findall(r"\w+\.\w+", complaints("paper_cf", {key: 3})) == [key, *hinted]


def test_a_message_names_the_key_that_was_given_and_only_keys_that_fit():
    assert "fading.doppler_hz gives" in complaints("airfield", {"fading.doppler_hz": 1e6})
    assert "power_dbm" not in complaints("paper_cf", {"radar.power_db": None})
