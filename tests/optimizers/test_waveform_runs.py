"""Waveform limits and adjacent clutter in the network, in its messages, and in what it writes."""

import json

import numpy as np
import pytest
from problems import complex_normal, errors_off
from scenarios import WAVEFORM_LIMITS, waveform_scenario
from scipy.io import loadmat
from test_waveform_design import ADJACENT, PAPR, PHASES, SIDELOBE, assert_within

from cloudradar.analysis import open_log
from cloudradar.analysis.pages.waveform import last_waveform, measured_waveforms
from cloudradar.model.waveforms.limits import WaveformLimits
from cloudradar.sim import InputError, design, load_scenario
from cloudradar.sim.running.network import Network

pytestmark = [
    pytest.mark.filterwarnings("ignore:the trace moves"),
    pytest.mark.usefixtures("solved_once", "unmerged"),
]
PLUGINS = """
from dataclasses import replace
from cloudradar.nodes import Policy
from cloudradar.optimizers import FastSolver

class Free(FastSolver):
    def compress(self, problem):
        return super().compress(replace(problem, limits=type(problem.limits)()))

class Lopsided(Policy):
    def decide(self, view):
        waveform = view.design.waveform.copy()
        waveform[0] = 0
        return replace(view.design, waveform=waveform)
"""


def rows_of(scenario, keys):
    network = Network(load_scenario(scenario, keys))
    network.start()
    network.finish()
    return network.recorder.take_rows()


def test_clutter_drawn_cell_by_cell_gives_the_predicted_pd_and_pfa(tmp_path):
    """A range line of scatterers is convolved with the code, and the test cell's chips cut out."""
    keys = {"sensors.count": 1, "sensors.clutter_var": 0.5, "sensors.noise_rho": 0, ADJACENT: 0.4}
    keys |= {
        "radar.code_length": 5,
        "radar.pfa": 0.1,
        "backhaul.capacity_nats": 50,
        "design.optimize": "backhaul",
    }
    np.save(tmp_path / "code.npy", np.exp(0.3j * np.arange(5) ** 2))
    keys["radar.waveform_file"] = str(tmp_path / "code.npy")
    found, rng, trials = design("paper_cf", keys), np.random.default_rng(0), 40_000
    code = found.design.waveform

    def quiet():
        line = complex_normal(rng, trials, 9) * np.sqrt(0.5 * np.where(np.arange(9) == 4, 1, 0.4))
        heard = np.zeros((trials, 13), complex)
        for cell in range(9):
            heard[:, cell : cell + 5] += line[:, cell, None] * code
        return heard[:, 4:9] + complex_normal(rng, trials, 5)

    training = quiet()
    weights = np.linalg.solve(training.T @ training.conj(), code).conj()
    threshold = np.quantile(abs(quiet() @ weights), 0.9)
    pd = np.mean(abs((quiet() + complex_normal(rng, trials, 1) * code) @ weights) > threshold)
    assert pd == pytest.approx(found.pd, abs=5 * np.sqrt(0.25 / trials))
    assert design("paper_cf", keys | {ADJACENT: 0}).pd > pd + 0.04


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("paper_cf", {}),
        ("paper_cf", {"radar__fidelity": "projected", "design__optimize": "none"}),
        ("paper_cf", {"backhaul__forwarding": "energy", "radar__phases": 2}),
        ("paper_cf", {"backhaul__forwarding": "samples", "detector__kind": "ca"}),
        ("paper_af", {"radar__phases": 2, "fading__coherence_s": 0.1}),
    ],
)
def test_a_run_agrees_with_its_prediction_under_adjacent_clutter(simulate, name, keys):
    keys = keys | {"radar__code_length": 6, "radar__pfa": 0.1, "duration_s": 2}
    log = simulate(name, sensors__adjacent_clutter=[3, 0, 1], **keys)
    assert errors_off(log) < 4
    assert log.read("bursts")["pfa_predicted"] == pytest.approx(0.1, abs=5e-3)


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 6, 7, 11, 13, 16, 21, 26])
def test_every_waveform_that_is_sent_meets_the_limits(seed, tmp_path):
    scenario = waveform_scenario(seed, tmp_path)
    keys = {"design.optimize": ("joint", "waveform", "joint", "backhaul")[seed // 2 % 4]}
    if "control" in scenario:
        keys["control.bits_per_value"] = (3, 8, 2)[seed % 3]
        keys["control.encoding"] = "index" if seed % 8 == 0 or seed == 26 else "full"
    designs = rows_of(scenario, keys)["designs"]
    for code in designs["waveform_re"] + 1j * designs["waveform_im"]:
        assert_within(code, WaveformLimits(**WAVEFORM_LIMITS[seed % 5]))


@pytest.mark.parametrize(
    ("keys", "bits"),
    [
        ({}, 26 * 8),
        ({PAPR: 1.5}, 26 * 8),
        ({PAPR: 1}, 13 * 8),
        ({PHASES: 4}, 26),
        ({PHASES: 2}, 13),
    ],
)
def test_a_limited_code_takes_fewer_bits(keys, bits):
    rows = rows_of("fading_limited", keys | {"duration_s": 0.02})
    assert rows["intervals"]["feedback_bits"].tolist() == [bits + 6 * 8]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {PHASES: 2, "radar.code_length": 4, SIDELOBE: -30},
            r"no code of 4 chips meets.*-12\.04 dB",
        ),
        ({PAPR: 1, "design.solver": "paper"}, "can't honour radar.max_papr = 1"),
        ({ADJACENT: 1, "design.solver": "paper"}, "can't honour sensors.adjacent_clutter"),
        ({PAPR: 1, "radar.waveform_file": "ramp.csv"}, r"ramp\.csv has a PAPR of 2\.68"),
        (
            {PHASES: 2, "radar.waveform_file": "ramp.csv"},
            r"ramp\.csv is not a code of radar.phases",
        ),
        ({SIDELOBE: -9, "radar.waveform_file": "ramp.csv"}, r"ramp\.csv has a peak sidelobe"),
        ({PAPR: 1.5, "design.solver": "own:Free"}, "own:Free returned .* above radar.max_papr"),
        ({SIDELOBE: -9, "design.solver": "own:Free"}, "own:Free .* above radar.max_sidelobe_db"),
        ({PHASES: 2, "design.policy": "own:Lopsided"}, "Lopsided .* not a code of radar.phases"),
    ],
)
def test_what_breaks_a_limit_is_named(keys, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(PLUGINS)
    np.savetxt("ramp.csv", np.arange(1.0, 14))
    with pytest.raises(InputError, match=message):
        rows_of("paper_cf", keys | {"duration_s": 0.01})


def test_an_exported_waveform_is_the_design_and_serves_as_a_baseline(cloudradar):
    keys = {PAPR: 1, SIDELOBE: -13}
    words = ["design", "paper_cf", "--json", *(f"--set={k}={v}" for k, v in keys.items())]
    for name in ("code.csv", "code.mat"):
        fields = json.loads(cloudradar(*words, "-o", name).stdout)
        kept = design(
            "paper_cf", keys | {"radar.waveform_file": name, "design.optimize": "backhaul"}
        )
        assert kept.pd == pytest.approx(fields["pd"])
    assert np.loadtxt("code.csv", delimiter=",", skiprows=1).tolist() == fields["waveform"]
    assert loadmat("code.mat")["waveform"].view(float).tolist() == fields["waveform"]
    assert (fields["papr"], fields["peak_sidelobe_db"]) == pytest.approx((1, -13), abs=1e-3)
    assert fields["notes"] == []
    assert "--overwrite" in cloudradar(*words, "-o", "code.csv").stderr
    assert "--channel" in cloudradar("design", "paper_af", "--channels=2", "-o", "af.csv").stderr


@pytest.mark.usefixtures("unrendered")
def test_a_waveform_that_wont_resolve_range_gets_a_note_and_no_warning(simulate, cloudradar):
    found, path = design("paper_cf"), simulate("paper_cf", duration_s=0.01).path
    assert "won't resolve range" in found.notes[0] and not found.warnings
    assert all(key in found.notes[0] for key in (PAPR, SIDELOBE, PHASES, ADJACENT))
    fields = json.loads(cloudradar("report", path, "--json").stdout)
    assert fields["notes"] == list(found.notes) and "range" not in str(fields["warnings"])
    assert "t resolve range" in path.with_suffix(".html").read_text()
    for name in ("papr", "peak_sidelobe_db", "bhattacharyya", "bhattacharyya_bound"):
        assert fields[name] == pytest.approx(getattr(found, name), rel=1e-6)


def test_a_logs_bound_is_for_the_jammer_and_the_channel_of_that_moment(simulate):
    jammer = {"kind": "jammer", "at_s": 0.01, "power": 5, "frequency": 0.45, "sensors": [1, 3]}
    fade = {"kind": "channel_gain", "at_s": 0.01, "gain_db": -4}
    log = open_log(simulate("paper_af", duration_s=0.03, events=[jammer, fade]).path)
    fields = last_waveform(measured_waveforms(log))
    # The free short-term design is the optimum, and one branch has Pd = Pfa^(1/(1 + λ)).
    sinr = np.log(0.01) / np.log(log.dataset("bursts")["pd_predicted"].values[-1]) - 1
    distance = np.log((1 + sinr / 2) / np.sqrt(1 + sinr))
    assert [fields["bhattacharyya"], fields["bhattacharyya_bound"]] == pytest.approx(
        [distance] * 2, rel=1e-5
    )
