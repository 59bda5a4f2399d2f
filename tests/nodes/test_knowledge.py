"""No node uses what hasn't reached it."""

import ast
import gc
import types
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from places import ROOT
from scenarios import cfar_scenario, link_scenario, listening_scenario, shared_scenario
from search_scenarios import busy_search

from cloudradar.nodes import Policy, reports
from cloudradar.sim import load_scenario
from cloudradar.sim.running.network import Network
from cloudradar.sim.running.recorder import Recorder

pytestmark = pytest.mark.filterwarnings("ignore:the trace moves", "ignore:the regulator may not")
KNOWING = [*(ROOT / "nodes/detectors").rglob("*.py"), *(ROOT / "nodes/policies").rglob("*.py")]


def scenario_for(seed, folder):
    if seed >= 100:
        return cfar_scenario(seed - 100, folder)
    if seed >= 40:
        return listening_scenario(seed - 40, folder)
    return link_scenario(seed) if seed >= 20 else shared_scenario(seed, folder)


@cache
def imports_of(path):
    found = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for place in (base, *(base / alias.name for alias in node.names)):
                found.update(filter(Path.exists, (place.with_suffix(".py"), place / "__init__.py")))
    return found


def folders_reached(*paths):
    seen, waiting = set(), list(paths)
    while waiting:
        seen.add(path := waiting.pop())
        waiting += imports_of(path) - seen
    folders = {path.parent.relative_to(ROOT).as_posix() for path in seen}
    return {name if name.startswith("nodes") else name.split("/")[0] for name in folders}


def test_no_import_leads_from_the_deciding_nodes_to_the_world():
    assert "world" in folders_reached(ROOT / "nodes/transmitter.py")
    names = ("fusion", "link_fusion", "agent", "sensors", "listener", "search")
    deciding = (ROOT / f"nodes/{name}.py" for name in names)
    assert "world" not in folders_reached(*deciding)
    assert folders_reached(*KNOWING) <= {"model", "optimizers", "nodes/detectors", "nodes/policies"}


def test_built_in_policies_use_only_the_public_view():
    private = [
        f"{path.name}: {ast.unparse(node)}"
        for path in KNOWING
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and node.attr.startswith("_")
        if ast.unparse(node.value) == "view"
    ]
    assert private == []


def objects_held(root):
    """All that can be reached, through closures too."""
    seen, waiting = {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, type | types.ModuleType):
            seen[id(item)] = item
            is_function = isinstance(item, types.FunctionType)
            waiting += (item.__closure__ or ()) if is_function else gc.get_referents(item)
            if isinstance(item, np.ndarray):  # The collector doesn't look into arrays.
                waiting += [item.base, *(item.flat if item.dtype == object else ())]
    return seen.values()


def is_numbers(item):
    return isinstance(item, np.ndarray) and item.dtype != object


def modules_held(root):
    return {type(item).__module__ for item in objects_held(root)}


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 13, 20, 21, 22, 23, 42, 43, 112, 113])
@pytest.mark.usefixtures("solved_once")
def test_no_object_leads_from_the_deciding_nodes_to_the_world(seed, tmp_path):
    network = Network(load_scenario(scenario_for(seed, tmp_path), {"radar.pulses_per_burst": 9}))
    network.start()
    for share in (0.3, 0.55, 0.8):
        network.advance(int(network.setup.timing.duration_ns * share))
        held = modules_held([network.nodes[name] for name in ("fusion", "agent", "sensor 1")])
        held |= modules_held(network.nodes.get("listener"))
        assert {"cloudradar.nodes.policies.encoding", "cloudradar.model.echoes.statistics"} <= held
        assert not [
            name
            for name in held
            if name.startswith(("cloudradar.world", "cloudradar.sim", "simpy"))
        ]
    assert "cloudradar.world.air" in modules_held(network.nodes["transmitter"])


@pytest.mark.filterwarnings("ignore:an override replaces", "ignore:the waypoints of")
def test_the_nodes_of_a_search_hold_nothing_of_the_targets_but_their_plots():
    def held(**keys):
        network = Network(load_scenario("airfield_search", busy_search(2) | keys))
        network.start()
        network.advance(6 * 10**8)
        nodes = [network.nodes[name] for name in ("fusion", "agent", "sensor 1")]
        assert not [name for name in modules_held(nodes) if name.startswith("cloudradar.world")]
        numbers = filter(is_numbers, objects_held(nodes))
        return {each.tobytes() for each in numbers if each.dtype.kind in "fc"}

    assert held() == held(**{"targets.1.waypoints.2.2": 900, "targets.3.rcs_dbsm": 9})


def what_the_nodes_chose(scenario, monkeypatch):
    """Every filter, threshold and design, and the observer's Pd, in pulses of one slot."""
    chosen, take = {}, Recorder.take

    def note(recorder, node, report):
        if isinstance(report, reports.Decided):
            decided = report.status == reports.Status.DECIDED
            slots = recorder._train(report.train).sent
            slots = slots.field.bursts.first[slots.status == reports.Status.DECIDED][decided]
            for slot, row in zip(slots.tolist(), report.law_of, strict=True):
                if report.heard is None:  # one batch of rules, with a row for each burst
                    rule = report.rules[0]
                    threshold = np.broadcast_to(rule.threshold, len(slots))[row]
                    chosen["rule", slot] = np.hstack([threshold, rule.filters[0].weights[row]])
                else:
                    weights = [each.weights for each in report.rules[row].filters]
                    chosen["rule", slot] = np.hstack([report.rules[row].threshold, *weights])
        elif isinstance(report, reports.DesignsIssued):
            for time_ns, setting in zip(report.times_ns, report.settings, strict=True):
                design = setting.design
                chosen["design", time_ns] = np.hstack([design.waveform, design.gains, design.rates])
        take(recorder, node, report)

    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "take", note)
        network = Network(load_scenario(scenario, {"radar.pulses_per_burst": 1}))
        network.start()
        network.finish()
    chosen = {key: values.tolist() for key, values in chosen.items()}
    return chosen, network.recorder.take_rows()["bursts"]["pd_predicted"]


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 6, 20, 25, 22, 23, 100, 101])
@pytest.mark.usefixtures("solved_once")
def test_a_change_that_no_message_has_told_of_moves_no_choice(seed, tmp_path, monkeypatch):
    scenario = scenario_for(seed, tmp_path)
    duration_s = scenario["duration_s"]
    scenario["world"]["notice_delay_s"] = duration_s / 2
    untold = [
        {"kind": "jammer", "at_s": 0.55 * duration_s, "power": 30, "rho": 0.5},
        {"kind": "clutter", "at_s": 0.6 * duration_s, "clutter_var": 3, "ramp_s": duration_s / 9},
    ]
    changed = scenario | {"events": scenario["events"] + untold}
    chosen, pd = what_the_nodes_chose(scenario, monkeypatch)
    chosen_then, pd_then = what_the_nodes_chose(changed, monkeypatch)
    assert not np.allclose(pd_then, pd)
    assert chosen_then == chosen


@pytest.mark.usefixtures("solved_once")
def test_the_same_change_moves_them_once_it_is_told(tmp_path, monkeypatch):
    scenario = shared_scenario(0, tmp_path)
    jammer = {"kind": "jammer", "at_s": 0.55 * scenario["duration_s"], "power": 30, "rho": 0.5}
    changed = scenario | {"events": [*scenario["events"], jammer]}
    assert (
        what_the_nodes_chose(changed, monkeypatch)[0]
        != what_the_nodes_chose(scenario, monkeypatch)[0]
    )


@pytest.mark.parametrize("seed", [0, 2, 3])
@pytest.mark.usefixtures("solved_once")
def test_a_network_that_listens_is_told_nothing_of_interference(seed, tmp_path, monkeypatch):
    """What comes after its only silence changes no choice, and not even the time of one."""
    scenario = listening_scenario(seed, tmp_path)
    duration_s = scenario["duration_s"]
    scenario["listening"] |= {"period_s": duration_s, "trigger_db": "inf"}
    scenario["control"]["feedback_loss"], scenario["world"] = 0, {"notice_delay_s": 0}
    scenario["events"] = []
    unheard = [
        {"kind": "jammer", "at_s": 0.55 * duration_s, "power": 30, "rho": 0.5},
        {"kind": "clutter", "at_s": 0.6 * duration_s, "clutter_var": 3, "ramp_s": duration_s / 9},
    ]
    chosen, pd = what_the_nodes_chose(scenario, monkeypatch)
    chosen_then, pd_then = what_the_nodes_chose(scenario | {"events": unheard}, monkeypatch)
    assert not np.allclose(pd_then, pd)
    assert chosen_then == chosen
    scenario["listening"]["period_s"] = 0.65 * duration_s
    heard = what_the_nodes_chose(scenario | {"events": unheard}, monkeypatch)[0]
    assert heard != what_the_nodes_chose(scenario, monkeypatch)[0]


@pytest.mark.parametrize("seed", range(4))
def test_a_network_that_listens_starts_with_nothing_of_the_interference(seed, tmp_path):
    def numbers_held(scenario):
        network = Network(load_scenario(scenario))
        network.start()
        nodes = [network.nodes[name] for name in ("fusion", "agent", "listener", "sensor 1")]
        held = objects_held([*nodes, network.nodes["transmitter"].designs])
        return {item.tobytes() for item in held if is_numbers(item)}

    scenario = listening_scenario(seed, tmp_path)
    other = {"count": scenario["sensors"]["count"], "clutter_var": 7, "noise_var": 50}
    jammer = {"kind": "jammer", "at_s": 0, "power": 30, "rho": 0.5}
    changed = scenario | {"sensors": other, "events": [*scenario["events"], jammer]}
    assert numbers_held(changed) == numbers_held(scenario)


class Prying(Policy):
    """Notes every array that it can reach from its view, by any road, and acts on them."""

    def __init__(self):
        self.found = []

    def decide(self, view):
        design = view.solve()
        held = sorted({item.tobytes() for item in objects_held(view) if is_numbers(item)})
        self.found.append((view.time_s, zlib.crc32(b"".join(held)), modules_held(view)))
        return design if self.found[-1][1] % 3 else None


@pytest.mark.parametrize("seed", [3, 4, 8, 21])
def test_what_happens_after_a_time_moves_nothing_before_it(seed, tmp_path):
    """A block carries the future. The trace changes with its mean kept, which the nodes know."""
    scenario = scenario_for(seed, tmp_path)
    scenario["world"]["notice_delay_s"], scenario["radar"]["pulses_per_burst"] = 0, 5
    scenario["fading"]["coherence_s"] = coherence_s = round(scenario["duration_s"] / 16, 4)
    scenario["duration_s"] = 16 * coherence_s
    split_s = 0.6 * scenario["duration_s"]
    later = [{"kind": "jammer", "at_s": split_s, "power": 30, "rho": 0.5}]
    later.append({"kind": "sensor_failure", "at_s": 1.1 * split_s, "sensors": [1]})

    def outcome(is_changed):
        if trace := scenario["fading"].get("file"):
            times_s = (np.arange(17) - 1e-3).clip(0) * coherence_s
            times_s[-1] = scenario["duration_s"]
            rows = np.random.default_rng(0).integers(1, 9, (17, scenario["sensors"]["count"]))
            rows[10:16] = rows[10:16][:: -1 if is_changed else 1]
            scenario["fading"]["within_interval"] = "hold"
            np.savetxt(trace, np.column_stack([times_s, rows / 4]), delimiter=",")
        events = scenario["events"] + later * is_changed
        network = Network(load_scenario(scenario, {"events": events}))
        network.policy = policy = Prying()
        network.start()
        network.finish()
        statistic = network.recorder.take_rows()["pulses"]["statistic"]
        # On links a burst is decided on the packets that come after it.
        settled = int(split_s * scenario["radar"]["prf_hz"]) - 50 * (not trace)
        return (
            [turn for turn in policy.found if turn[0] < split_s],
            statistic[:settled],
            policy.found,
        )

    (turns, statistic, found), (turns_then, statistic_then, found_then) = map(outcome, (0, 1))
    assert len(turns) > 3 and turns_then == turns and found_then != found
    assert statistic.any() and np.array_equal(statistic_then, statistic)
    modules = set().union(*(turn[2] for turn in found))
    assert not [name for name in modules if name.startswith(("cloudradar.world", "simpy"))]
