"""Arrays and graphs stand for files, and a log's scenario runs again without them."""

import copy
import math
import warnings
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from places import ROOT

from cloudradar.analysis import open_log, sweep
from cloudradar.sim import InputError, bundled_scenarios, load_scenario, run

pytestmark = pytest.mark.usefixtures("solved_once")
RNG = np.random.default_rng(5)
CHIPS = RNG.normal(size=13) + 1j * RNG.normal(size=13)
ROOTS = RNG.normal(size=(3, 13, 26)) + 1j * RNG.normal(size=(3, 13, 26))
NOISE = ROOTS @ ROOTS.conj().swapaxes(1, 2) / 52
CLUTTER = RNG.normal(size=(2000, 2)) + 1j * RNG.normal(size=(2000, 2))
TIMES, LEVELS = np.arange(8) * 0.01, RNG.uniform(0.2, 2, (8, 3))
SHORT = {"duration_s": 0.05}
TRACE = SHORT | {"fading.kind": "trace"}
ARRAYS = {
    "radar.waveform_file": CHIPS,
    "sensors.noise_file": NOISE,
    "sensors.clutter_file": CLUTTER,
    "backhaul.noise_file": NOISE[0],
    "fading.file": np.column_stack([TIMES * 1000, 20 * np.log10(LEVELS)]),
}
READING = TRACE | {"fading.unit": "db", "fading.time_unit": "ms"}
READING |= {"sensors.noise_var": [0.7, 1.1, 1.3], "backhaul.noise_var": 0.3}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def relayed():
    graph = nx.Graph([("north", "mast"), ("south", "mast"), (7, "hq")])
    graph.add_edge("mast", "hq", capacity_nats=np.float64(7.5), loss=0.1)
    return graph


NAMES = {"backhaul.fusion_node": "hq", "backhaul.sensor_nodes": ["north", "south", 7]}


def same_run(one, other):
    return open_log(one).table("pulses").equals(open_log(other).table("pulses"))


def test_arrays_run_as_their_files_do_and_the_log_needs_neither():
    for key, array in ARRAYS.items():
        np.save(f"{key}.npy", array)
    log = open_log(run("paper_af", "files.h5", READING | {key: f"{key}.npy" for key in ARRAYS}))
    assert same_run(log, run("paper_af", "arrays.h5", READING | ARRAYS))
    for file in Path().glob("*.npy"):
        file.unlink()
    again = open_log(run(log.scenario))
    assert again.path == Path("results/paper_af_again.h5")
    assert again.summary.files[-1].startswith("fading.file.npy, as the log keeps it: 8 rows")
    assert same_run(log, again) and again.scenario == log.scenario
    assert same_run(log, run({**copy.deepcopy(again.scenario)}, "third.h5"))
    assert run(log.scenario, log, resume=True) == log.path
    with pytest.raises(InputError, match=r"fading\.unit can't change"):
        load_scenario(log.scenario, {"fading.unit": "power"})
    with pytest.raises(InputError, match=r"fading\.file: the array ends too soon"):
        load_scenario(log.scenario, {"duration_s": 5})
    other = load_scenario(log.scenario, {"fading.file": ARRAYS["fading.file"] * [1, 2, 2, 2]})
    np.testing.assert_allclose(other.inputs.arrays["trace"], LEVELS**2)


def test_a_graph_runs_as_its_file_does_and_again_from_the_log():
    nx.write_graphml(relayed(), "net.graphml")
    log = open_log(run("paper_cf", "a.h5", SHORT | NAMES | {"backhaul.graph_file": "net.graphml"}))
    Path("net.graphml").unlink()
    for key in ("backhaul.graph_file", "backhaul.links"):
        assert same_run(log, run("paper_cf", f"{key}.h5", SHORT | NAMES | {key: relayed()}))
    assert same_run(log, run(log.scenario))
    assert log.link_use().shape[0] == 4


def test_a_graph_keeps_its_defaults_and_may_hold_anything():
    graph = relayed()
    graph.graph["edge_default"] = {"delay_s": 0.002}
    graph.nodes["mast"].update(pos=np.zeros(2), label=None)
    links = load_scenario("paper_cf", NAMES | {"backhaul.graph_file": graph}).inputs.links
    assert [link.delay_s for link in links] == [0.002] * 4


@pytest.mark.parametrize(
    "given",
    [
        (TIMES, LEVELS),
        {"t": TIMES, "f": LEVELS},
        np.column_stack([TIMES, LEVELS]).tolist(),
        pd.DataFrame(np.column_stack([TIMES, LEVELS])),
        pd.DataFrame(LEVELS, TIMES, ["a", "b", "c"]),
        pd.DataFrame(LEVELS, pd.to_timedelta(TIMES, "s"), ["a", "b", "c"]),
        pd.DataFrame(LEVELS, columns=["a", "b", "c"]).assign(time_s=TIMES),
    ],
)
def test_a_trace_may_have_any_usual_form(given):
    arrays = load_scenario("paper_af", TRACE | {"fading.file": given}).inputs.arrays
    np.testing.assert_allclose(arrays["trace"], LEVELS, rtol=1e-14)
    assert arrays["trace_time_ns"].tolist() == list(range(0, 80_000_000, 10_000_000))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("radar.waveform_file", CHIPS[:12], "waveform_file: the array is 12. Give 13 chips"),
        ("radar.waveform_file", np.ma.masked_less(CHIPS.real, 0), "is NaN or infinite"),
        ("radar.waveform_file", [[1, 2], [3]], "rows differ in length"),
        ("radar.waveform_file", object(), "no array of numbers"),
        ("radar.waveform_file", np.broadcast_to(1.0, 2**40), "above the limit"),
        ("sensors.noise_file", np.triu(NOISE[0]), "noise_file: the covariance is not Hermitian"),
        ("sensors.noise_file", nx.Graph(), "not a graph"),
        ("backhaul.graph_file", np.eye(4), "give a networkx graph"),
        ("backhaul.graph_file", nx.Graph([(1, "1")]), "spelled alike"),
        ("backhaul.graph_file", nx.path_graph(3), "no node with a link is called `fusion`"),
    ],
)
def test_bad_values_are_refused_as_bad_files_are(key, value, message):
    with pytest.raises(InputError, match=message):
        load_scenario("paper_cf", {key: value})


def test_a_sweep_varies_arrays_and_keeps_a_copy_of_them(in_process):
    codes = [CHIPS, np.ones(13)]
    found = sweep("paper_cf", {"radar.waveform_file": codes}, "out", {"duration_s": 0.01})
    for code, name, log in zip(codes, *found.runs[[*found.keys, "log"]].T.values, strict=True):
        assert np.array_equal(open_log(log).inputs["given_waveform"], code)
        assert np.array_equal(np.load(f"out/frozen/{name}"), code)
    assert sweep("paper_cf", {found.keys[0]: codes}, found, {"duration_s": 0.01}).simulated == 0
    first = open_log(found.runs["log"][0])
    sweep(first.scenario, {"seed": [1]}, "more")
    assert np.array_equal(
        load_scenario("more/frozen/paper_cf.toml").inputs.arrays["waveform"], CHIPS
    )


@pytest.mark.parametrize("name", bundled_scenarios())
@pytest.mark.filterwarnings("ignore:no waypoint lies")
def test_every_bundled_scenario_comes_back_from_its_log(name):
    duration_s = {"airfield_dwells": 0.1, "airfield_search": 0.2}.get(name, 0.01)
    first = load_scenario(
        name, {"duration_s": duration_s, "warmup_s": 0, "design.optimize": "none"}
    )
    again = load_scenario(open_log(run(first, "a.h5")).scenario)
    assert again.settings == first.settings and again.inputs.links == first.inputs.links


def test_edits_of_a_logs_scenario_count():
    keys = SHORT | {"backhaul.capacity_nats": math.inf, "design.options": {"cap": -math.inf}}
    edited = open_log(run("paper_cf", "a.h5", keys)).scenario
    edited["seed"], edited["world"]["step_s"], edited["radar"]["waveform_file"] = 9, 0.5, CHIPS
    found = load_scenario(edited)
    expected = keys | {"seed": 9, "world.step_s": 0.5, "radar.waveform_file": CHIPS}
    assert found.settings == load_scenario("paper_cf", expected).settings
    edited["radar"]["power"] = 3
    with pytest.raises(InputError, match="both power and power_db"):
        load_scenario(edited)


def test_a_log_that_was_replaced_lends_no_other_arrays():
    log = open_log(run("paper_cf", "a.h5", SHORT | {"radar.waveform_file": CHIPS}))
    run("paper_cf", log, SHORT | {"radar.waveform_file": np.ones(13)}, overwrite=True)
    with pytest.raises(InputError, match="replaced by another run"):
        load_scenario(log.scenario)


@pytest.mark.parametrize("name", ["links.h5", "shared.h5", "votes.h5", "killed.h5"])
def test_a_released_logs_scenario_runs_on_the_same_inputs(name):
    with zipfile.ZipFile(ROOT / "tests" / "releases" / "0.1.0.zip") as archive:
        archive.extractall()
    old = open_log(name)
    with pytest.warns(UserWarning, match=r"cloudradar 0\.1\.0 made"):
        new = open_log(run(old.scenario, "new.h5", {"duration_s": 0.02, "warmup_s": 0}))
    for array, values in old.inputs.items():
        np.testing.assert_allclose(new.inputs[array], values, rtol=1e-14)


def test_replacing_a_table_warns_of_the_keys_that_it_drops():
    with pytest.warns(UserWarning, match=r"drops .*sensors\.clutter_var") as caught:
        found = load_scenario("paper_cf", {"sensors": {"count": 3, "noise_rho": None}})
    assert found.settings.sensors.clutter_var == 0
    assert "noise_rho" not in str(caught[0].message) and caught[0].filename == __file__
    radar = load_scenario("paper_cf").tables["radar"] | {"power": 2}
    del radar["power_db"]
    with warnings.catch_warnings(action="error"):
        load_scenario("paper_cf", {"radar": radar, "control": {}, "sensors.count": 3})
