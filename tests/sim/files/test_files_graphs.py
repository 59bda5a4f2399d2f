import math

import networkx as nx
import pytest

from cloudradar.sim import InputError, load_scenario, run
from cloudradar.sim.log.source import LogSource

STAR = [(f"s{number}", "fusion") for number in (1, 2, 3)]


@pytest.fixture
def given(tmp_path):
    """Saves a graph, and gives the overrides that name it with these keys of [backhaul]."""

    def given(edges, labels=None, kind=nx.MultiGraph, **keys):
        graph = kind(network="test")
        graph.add_edges_from(edges)
        nx.set_node_attributes(graph, labels or {}, "label")
        nx.write_graphml(graph, tmp_path / "net.graphml")
        keys = {"graph_file": tmp_path / "net.graphml", "capacity_nats": 5} | keys
        return {f"backhaul.{key}": value for key, value in keys.items()}

    return given


def read(keys):
    inputs = load_scenario("paper_cf", keys).inputs
    links = {"–".join(sorted(link.between)): link for link in inputs.links}
    return links, inputs.accounts[0], " ".join(inputs.doubts)


def test_nodes_of_one_label_are_told_apart(given):
    edges = [("s1", 4), (4, "fusion"), ("s2", 5), ("s3", 5), (5, "fusion")]
    links, account, doubts = read(given(edges, {4: "Router", 5: "ROUTER"}))
    assert {"router#4–s1", "router#5–s2", "fusion–router#4", "fusion–router#5"} < set(links)
    assert "6 nodes, 5 links; told apart by id: router#4, router#5" in account and not doubts


def test_parallel_links_add_up_and_loops_go(given):
    more = [("fusion", "s1", {"capacity_bits": 2, "loss": 0.1, "delay_s": 0.5}), ("s2", "s2")]
    links, account, _ = read(given(STAR + more, delay_s=1))
    merged = links["fusion–s1"]
    assert (merged.nats(), merged.loss, merged.delay_s) == (5 + 2 * math.log(2), 0.1, 1)
    assert len(links) == 3 and links["fusion–s2"].nats() is None
    assert "1 loop" in account and "capacities added: s1–fusion" in account


def test_the_two_directions_of_a_link_do_not_add_up(given):
    links, account, _ = read(
        given([*STAR, ("fusion", "s1", {"capacity_nats": 3})], kind=nx.DiGraph)
    )
    assert links["fusion–s1"].nats() == 3 and "opposite" in account


def test_ignored_attributes_are_named_and_can_be_used(given):
    edges = [(*ends, {"packet_loss": 0.5, "Latency": 0.2, "class": "fibre"}) for ends in STAR]
    links, account, doubts = read(given(edges))
    assert "edge attributes ignored: packet_loss, latency, class" in account
    assert "graph attributes ignored: network" in account
    assert "packet_loss, latency are ignored" in doubts and links["fusion–s1"].loss is None
    assert not read(given(edges, graph_attributes={}))[2]
    names = {"loss": "packet_loss", "delay_s": "Latency"}
    links, account, doubts = read(given(edges, graph_attributes=names))
    assert {(link.loss, link.delay_s) for link in links.values()} == {(0.5, 0.2)}
    assert "edge attributes ignored: class;" in account and not doubts


def test_an_attribute_is_converted_from_the_unit_in_its_name(given):
    edges = [(*ends, {"delay (ms)": 20, "loss_%": 0.5, "path_db": 0.1}) for ends in STAR]
    links = read(given(edges, graph_attributes={"delay_s": "delay (ms)", "loss": "loss_%"}))[0]
    assert {(link.delay_s, link.loss) for link in links.values()} == {(0.02, 0.005)}
    with pytest.raises(InputError, match="`path_db` for loss, whose unit is of another kind"):
        read(given(edges, graph_attributes={"loss": "path_db"}))


def test_drawn_labels_and_igraphs_missing_values(given):
    keys = given([*STAR[:2], ("s3", "n7", {"loss": 0.25}), ("n7", "fusion")], {"n7": "RELAY"})
    label = "<List><Label><Label.Text>Mast</Label.Text></Label></List>"
    path = keys["backhaul.graph_file"]
    path.write_text(path.read_text().replace("RELAY", label).replace("0.25", "NaN"))
    assert read(keys)[0]["mast–s3"].loss is None


def test_a_sensor_without_a_node_is_named(given):
    assert "matches s2, s3" in read(given([STAR[0], ("sensor2", "fusion")]))[2]


CITIES = [(0, 1), (1, 2), (1, 2), (2, 3), (3, 4)], dict(enumerate(["Å", "Hub", "?", "?", "s1"]))


def test_keys_give_a_map_its_roles_and_the_log_can_rerun_it(given, tmp_path):
    keys = given(*CITIES, fusion_node="hub", sensor_nodes=["å", 2, "#3"]) | {"duration_s": 0.01}
    assert set(read(keys)[0]) == {"fusion–s1", "fusion–s2", "s2–s3", "s1#4–s3"}
    first = LogSource(run("paper_cf", tmp_path / "a.h5", keys))
    again = LogSource(run(first.header.given, tmp_path / "b.h5"))
    assert first.read("pulses")["statistic"].tolist() == again.read("pulses")["statistic"].tolist()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "called `fusion`.*backhaul.fusion_node.*Å, Hub"),
        ({"fusion_node": "?"}, "ids 2, 3 are all called.*`#2`"),
        ({"fusion_node": 1, "sensor_nodes": [0, 2, "Oslo"]}, "called `Oslo`"),
        ({"fusion_node": 1, "sensor_nodes": [0, 2, "hub"]}, "`hub`, which is fusion"),
        ({"fusion_node": 1, "sensor_nodes": [0, 2]}, "list of 2"),
        ({"fusion_node": 1, "graph_attributes": {"loss": "per"}}, "`per`, which no edge has"),
        ({"fusion_node": 1, "graph_attributes": {"delay": "x"}}, "use capacity_nats"),
    ],
)
def test_faults_in_the_keys_are_named(given, keys, message):
    with pytest.raises(InputError, match=message):
        read(given(*CITIES, **keys))


def test_a_bad_value_is_refused_only_where_it_is_used(given):
    keys = given([(*ends, {"weight": 7.5, "loss": 0.25}) for ends in STAR])
    path = keys["backhaul.graph_file"]
    path.write_text(path.read_text().replace("7.5", "n/a"))
    assert read(keys)[0]["fusion–s1"].loss == 0.25
    path.write_text(path.read_text().replace("0.25", "0,25"))
    with pytest.raises(InputError, match="edge s1–fusion: loss is '0,25'"):
        read(keys)
