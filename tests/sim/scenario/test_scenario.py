"""Bad scenarios get a message that names the cause, before anything is written."""

import re

import numpy as np
import pytest

from cloudradar.sim import InputError, design, init, load_scenario, run

JAMMER = {"kind": "jammer", "at_s": 1, "power": 1}
REFUSED = [
    ("paper_cf", {"radar.powr_db": 3}, "unknown key radar.powr_db: did you mean radar.power_db?"),
    ("paper_cf", {"sensor.count": 3}, "unknown key sensor: did you mean sensors?"),
    ("paper_cf", {"radar.seed": 3}, "it belongs in the top of the file"),
    ("paper_cf", {"backhaul.gain_budget": 3}, 'it belongs in backhaul with kind = "mac"'),
    ("paper_cf", {"backhaul.capasity_nats": 3}, "did you mean backhaul.capacity_nats?"),
    ("paper_cf", {"design.paper.tolerence": 1}, "did you mean design.paper.tolerance?"),
    ("paper_cf", {"events": [JAMMER | {"frequncy": 0}]}, "did you mean events.1.frequency?"),
    (
        "paper_cf",
        {"sensors.clutter_var": [1, 2]},
        "clutter_var is a list of 2, but sensors.count is 3",
    ),
    ("paper_cf", {"sensors.target_var": [1]}, "target_var is a list of 1"),
    (
        "paper_cf",
        {"sensors.noise_rho": [0.1, 1.0, 0.1]},
        "sensors.noise_rho.2 is 1.0: it should be less than 1",
    ),
    ("paper_cf", {"sensors.noise_rho": 1 - 1e-15}, "too near ±1"),
    ("paper_cf", {"radar.power": 10, "radar.power_db": 10}, "both power and power_db"),
    ("paper_cf", {"radar.power_db": None}, "radar.power is missing"),
    ("paper_cf", {"radar.prf_hz": None}, "radar.prf_hz is missing"),
    ("paper_cf", {"radar.pfa": "0,01"}, "with a decimal point"),
    ("paper_cf", {"radar.pfa": float("nan")}, "radar.pfa is nan"),
    ("paper_cf", {"backhaul.capacity_nats": float("nan")}, "backhaul.capacity_nats is nan"),
    ("paper_cf", {"seed": True}, "seed is True"),
    ("paper_cf", {"radar": 3}, "it should be a table"),
    ("paper_cf", {"seed.x": 3}, "seed is one value"),
    ("paper_cf", {"backhaul.kind": "wifi"}, "use one of 'orthogonal', 'mac'"),
    ("paper_cf", {"design.optimize": "all"}, "'none', 'waveform', 'backhaul' or 'joint'"),
    ("paper_cf", {"design.policy": "shrt"}, "use one of fixed, short, long, adaptive"),
    ("paper_cf", {"design.policy": "nowhere:Policy"}, "nowhere can't be imported"),
    ("paper_cf", {"design.policy": "pathlib:Path"}, "must be a cloudradar.nodes.Policy"),
    ("paper_cf", {"design.solver": "pathlib:Path"}, "has none of the methods"),
    ("paper_cf", {"sensors.count": 10**9}, "less than or equal to 1024"),
    ("paper_cf", {"radar.code_length": 10**6}, "less than or equal to 1024"),
    ("paper_cf", {"radar.pulses_per_burst": 10**9}, "less than or equal to 1000000"),
    (
        "paper_cf",
        {"radar.pulses_per_burst": 10**6, "radar.code_length": 128},
        "above the limit of 67,108,864",
    ),
    ("fading_limited", {"sensors.count": 1000, "radar.code_length": 1000}, "code_length² is"),
    ("paper_cf", {"duration_s": 1e8, "radar.prf_hz": 1e9}, "above the limit of 1e+12 pulses"),
    ("paper_cf", {"warmup_s": 20}, "leaves nothing"),
    ("paper_cf", {"fading.kind": "jakes"}, "orthogonal links don't fade"),
    ("paper_cf", {"control.pilot_s": 1e-3}, "need no pilots"),
    (
        "paper_cf",
        {"radar.fidelity": "projected", "backhaul.forwarding": "samples"},
        "can't be exact",
    ),
    ("paper_cf", {"radar.fidelity": "projected", "log.level": "samples"}, "draws no samples"),
    ("paper_cf", {"events": [JAMMER | {"sensors": [0]}]}, "numbered from 1 to 3"),
    ("paper_cf", {"events": [JAMMER | {"until_s": 1}]}, "must be later"),
    ("paper_cf", {"events": [JAMMER | {"power": 1e20}]}, "too far above"),
    ("paper_cf", {"events": [{"at_s": 1}]}, "events.1.kind is missing"),
    (
        "paper_cf",
        {"events": [{"kind": "link_failure", "at_s": 1, "link": ["s1", "s2"]}]},
        "no link s1–s2",
    ),
    (
        "paper_cf",
        {"backhaul.links": [{"between": ["s4", "fusion"]}]},
        "names s4, which is no sensor",
    ),
    ("paper_cf", {"backhaul.links": [{"between": ["s1", "hub"]}]}, "joins no sensor"),
    ("paper_cf", {"backhaul.links": [{"between": ["s1", "fusion"]}] * 2}, "given twice"),
    ("paper_cf", {"target.mean_on_s": 1}, "go together"),
    ("paper_cf", {"target.position_m": [0, 0]}, "needs a [geometry] table"),
    ("paper_af", {"control.frame_pulses": 101}, "lower control.frame_pulses"),
    ("paper_af", {"fading.doppler_hz": 5}, 'is for fading.kind = "jakes"'),
    ("paper_af", {"fading.kind": "rician"}, "fading.k_factor is missing"),
    ("paper_af", {"fading.speed_mps": 3}, "add fading.carrier_hz"),
    ("paper_af", {"fading.carrier_hz": 1e9}, "describes fading.speed_mps"),
    ("paper_af", {"fading.speed_mps": 3, "fading.coherence_s": 1}, "both speed_mps and"),
    ("paper_af", {"fading.speed_mps": 1e4, "fading.carrier_hz": 1e10}, "speed_mps gives a"),
    ("paper_af", {"fading.speed_mps": 1e-9, "fading.carrier_hz": 1}, "coherence time of over"),
    ("paper_af", {"fading.kind": "trace", "fading.file": "none.csv"}, "fading.file: "),
    ("drone_crossing", {"sensors.target_var": 1}, "remove sensors.target_var"),
    ("paper_fc", {}, "did you mean the bundled paper_cf?"),
    ("paper_cf.toml", {}, "neither a file nor a bundled scenario"),
]


def assert_refused(folder, name, keys, message):
    with pytest.raises(InputError, match=re.escape(message)) as error:
        run(name, folder / "out" / "run.h5", keys)
    assert str(error.value).startswith(name)
    assert not (folder / "out").exists()


@pytest.mark.parametrize(("name", "keys", "message"), REFUSED, ids=[case[2] for case in REFUSED])
def test_a_bad_key_is_refused(tmp_path, name, keys, message):
    assert_refused(tmp_path, name, keys, message)


@pytest.mark.parametrize(
    ("text", "message"),
    [("0,1,1,1\n30,1,1,1\n25,1,1,1\n", "backwards"), ("0,1,1,1\n19.98,1,1,1\n", "ends too soon")],
)
def test_a_bad_trace_is_refused(tmp_path, text, message):
    (tmp_path / "trace.csv").write_text(text)
    keys = {"fading.kind": "trace", "fading.file": tmp_path / "trace.csv"}
    assert_refused(tmp_path, "paper_af", keys, message)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [([[1, 0.5j], [0.5j, 1]], "Hermitian"), ([[1, 2], [2, 1]], "positive definite")],
)
def test_a_bad_covariance_is_refused(tmp_path, matrix, message):
    np.save(tmp_path / "w.npy", matrix)
    keys = {"radar.code_length": 2, "sensors.noise_file": tmp_path / "w.npy"}
    assert_refused(tmp_path, "paper_cf", keys, message)


def test_an_override_replaces_its_alternative_but_a_file_may_not_have_both(tmp_path):
    assert load_scenario("paper_cf", {"radar.power": 3}).settings.radar.linear("power") == 3
    path = init("paper_cf", tmp_path)
    path.write_text(path.read_text().replace("[radar]", "[radar]\npower = 3"))
    with pytest.raises(InputError, match="both power and power_db"):
        load_scenario(path)


def test_a_scenario_as_windows_saves_it_and_people_type_it(tmp_path):
    path = init("paper_af", tmp_path)
    text = path.read_text().replace('"mac"', '" MAC "').replace('"short"', '"Short"')
    text = text.replace("[radar]", "[Radar]").replace("code_length = 13", "Code_Length = 13.0")
    path.write_text(text, encoding="utf-16", newline="\r\n")
    assert load_scenario(path).resolved() == load_scenario("paper_af").resolved()


def test_a_file_is_found_beside_its_scenario(tmp_path):
    path = init("paper_af", tmp_path / "study" / "mine.toml")
    (path.parent / "data").mkdir()
    (path.parent / "data" / "trace.csv").write_text("1700000000.01,1,2,3\n1700000020.02,1,1,1\n")
    path.write_text(path.read_text().replace('"block"', "'trace'\nfile = 'data\\trace.csv'"))
    assert load_scenario(path).inputs.arrays["trace_time_ns"].tolist() == [0, 20_010_000_000]


def test_removing_a_key_adds_no_table_and_refuses_a_misspelt_one():
    assert load_scenario("paper_af", {"control.solve_s": None}).settings.control is None
    with pytest.raises(InputError, match=r"unknown key radar\.powr: did you mean radar\.power"):
        load_scenario("paper_af", {"radar.powr": None})


def test_a_file_inside_an_overriding_table_is_found_in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trace = {"kind": "trace", "file": "trace.csv", "coherence_s": 0.1, "variance": 1}
    scenario = load_scenario("paper_af", {"duration_s": 0.2})
    for level in (1, 2):
        (tmp_path / "trace.csv").write_text(f"time_s,a,b,c\n0,{level},1,1\n0.1,1,1,1\n")
        scenario = load_scenario(scenario, {"fading": trace})
        assert f"mean power {(5 + level**2) / 6:.3g}" in str(design(scenario).to_dict()["files"])
