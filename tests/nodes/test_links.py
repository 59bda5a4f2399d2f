"""Orthogonal links: timing, queues, routes, deadlines and the ways to forward."""

import math
import re

import networkx as nx
import numpy as np
import pytest
from places import ROOT
from problems import errors_off, predicted

from cloudradar.analysis import summarize
from cloudradar.nodes.link import Link
from cloudradar.sim import design, load_scenario
from cloudradar.sim.scenario.parsing import parse_value

pytestmark = pytest.mark.usefixtures("solved_once", "unmerged", "unbounded")
MS = 1_000_000
LOST = 3
RELAYED = [
    {"between": ["s1", "relay"]},
    {"between": ["s2", "relay"]},
    {"between": ["s3", "fusion"]},
    {"between": ["relay", "fusion"], "capacity_nats": 6, "delay_s": 0.001},
    {"between": ["relay", "s3"]},
]


def test_latency_is_the_burst_its_transmission_and_the_slowest_delay(simulate):
    log = simulate("paper_cf", duration_s=0.055, backhaul__delay_s=[0.001, 0.003, 0.002])
    # The last, half burst waits for the link until 60 ms.
    assert log.read("bursts")["latency_ns"].tolist() == [23 * MS] * 5 + [18 * MS]
    assert log.read("links")["busy_ns"][-1].tolist() == [55 * MS] * 3


def test_a_link_at_its_capacity_builds_no_queue_on_an_uneven_grid(simulate):
    keys = {"radar__prf_hz": 7001, "radar__pulses_per_burst": 3, "backhaul__queue_bursts": 0}
    log = simulate("paper_cf", duration_s=0.3, radar__fidelity="projected", **keys)
    assert np.ptp(log.read("bursts")["latency_ns"][:-1]) <= 2
    assert not log.read("links")["dropped"].any()


def test_a_slower_link_queues_then_drops_until_the_agent_answers(simulate):
    slower = [{"kind": "capacity", "at_s": 0.1, "sensors": [1], "capacity_nats": 2.5}]
    keys = {"events": slower, "world__notice_delay_s": 0.4, "backhaul__queue_bursts": 3}
    log = simulate("paper_cf", duration_s=1, radar__pfa=0.1, **keys)
    bursts = log.read("bursts")
    assert bursts["latency_ns"][8:12].tolist() == [20 * MS, 30 * MS, 40 * MS, 50 * MS]
    assert bursts["latency_ns"].max() <= 50 * MS + 2
    assert bursts["sensor_used"][20:50, 0].mean() == 0.5
    assert bursts["sensor_used"][55:].all()
    assert log.read("designs")["rate_nats"][-1].tolist() == [2.5, 5, 5]
    assert predicted(log, "pfa") == pytest.approx(0.1, rel=1e-8)
    assert errors_off(log) < 4


def test_the_deadline_leaves_out_a_late_sensor_and_the_pfa_holds(simulate):
    keys = {"backhaul__delay_s": [0.0051, 0.005, 0], "backhaul__deadline_s": 0.015}
    log = simulate("paper_cf", duration_s=1, radar__pfa=0.1, **keys)
    bursts = log.read("bursts")
    assert (bursts["sensor_used"] == [False, True, True]).all()
    assert set(bursts["latency_ns"]) == {25 * MS}
    assert predicted(log, "pfa") == pytest.approx(0.1, rel=1e-8)
    assert errors_off(log) < 4


@pytest.mark.parametrize("forwarding", ["compress", "vote", "energy", "samples"])
def test_lossy_links_never_raise_the_pfa_and_a_lost_burst_is_a_miss(simulate, forwarding):
    keys = {"backhaul__loss": 0.5, "backhaul__forwarding": forwarding, "radar__pfa": 0.1}
    log = simulate("paper_cf", duration_s=2, **keys)
    bursts, summary = log.read("bursts"), summarize(log.path)
    assert bursts["sensor_used"].mean() == pytest.approx(0.5, abs=4 * math.sqrt(0.25 / 600))
    assert np.array_equal(bursts["status"] == LOST, ~bursts["sensor_used"].any(axis=1))
    assert summary.net_pd < summary.pd
    assert predicted(log, "pfa").max() <= 0.1 * (1 + 1e-8)
    assert errors_off(log) < 4


def test_a_shared_edge_is_divided_and_a_failure_reroutes(simulate):
    cut = [{"kind": "link_failure", "link": ["fusion", "relay"], "at_s": 0.3, "until_s": 0.7}]
    keys = {"backhaul__links": RELAYED, "events": cut, "world__notice_delay_s": 0.1}
    log = simulate("paper_cf", duration_s=1, **keys)
    rates, bursts = log.read("designs")["rate_nats"], log.read("bursts")
    assert rates[0].tolist() == [3, 3, 5]
    assert rates[1][:2].sum() == pytest.approx(6)
    assert rates[1][0] > rates[1][1]
    assert rates[2].sum() == pytest.approx(5)
    assert (bursts["sensor_used"][30:39] == [False, False, True]).all()
    assert (bursts["sensor_used"][45:70] == (rates[2] > 0)).all()
    assert bursts["sensor_used"][85:].all()
    events = log.read("events")
    assert events["detail"][events["kind"] == "rerouted"][0] == (
        "sensor 1 over s1–relay, relay–s3, s3–fusion"
    )
    assert errors_off(log) < 4


@pytest.mark.parametrize("forwarding", ["vote", "energy", "samples"])
def test_real_bits_keep_within_a_shared_edge(simulate, forwarding):
    log = simulate(
        "paper_cf", duration_s=0.3, backhaul__links=RELAYED, backhaul__forwarding=forwarding
    )
    bits = log.read("designs")["coded_bits"]
    assert (bits[:, :2].sum(axis=1) * math.log(2) <= 6).all()
    assert (log.read("bursts")["sensor_used"] == (bits[-1] > 0)).all()
    assert bits[-1].all() or forwarding == "vote"  # there the best sensor does better alone


def test_a_sensor_without_a_route_is_reported(simulate):
    log = simulate("paper_cf", duration_s=0.05, backhaul__links=[RELAYED[0], *RELAYED[2:4]])
    assert summarize(log.path).unrouted_sensors == [2]
    assert (log.read("bursts")["sensor_used"] == [True, False, True]).all()


@pytest.mark.parametrize("loss", [0, 0.3])
def test_a_star_has_one_interval_however_it_is_given(simulate, loss):
    star = nx.Graph([(f"s{n}", "fusion", {"loss": loss}) for n in (1, 2, 3)])
    links = [{"between": list(ends), "loss": loss} for ends in star.edges]
    plain, *graphs = (
        summarize(simulate("paper_cf", duration_s=0.1, **{f"backhaul__{key}": value}).path)
        for key, value in [("loss", loss), ("links", links), ("graph_file", star)]
    )
    assert (plain.pd_interval[0] > 0.7) == (loss == 0)
    for graph in graphs:
        assert graph.pd_interval == pytest.approx(plain.pd_interval)
        assert graph.warnings == plain.warnings


def test_a_graphml_file_gives_what_the_same_links_give(simulate, tmp_path):
    graph = nx.Graph()
    for link in RELAYED:
        ends = [name.upper() for name in link["between"]]
        graph.add_edge(*ends, weight=1.0, **{key: link[key] for key in link if key != "between"})
    nx.write_graphml(graph, tmp_path / "net.graphml")
    from_file = simulate("paper_cf", duration_s=0.05, backhaul__graph_file=tmp_path / "net.graphml")
    from_keys = simulate("paper_cf", duration_s=0.05, backhaul__links=RELAYED)
    assert from_file.read("pulses")["statistic"] == pytest.approx(
        from_keys.read("pulses")["statistic"]
    )


@pytest.mark.parametrize("optimize", ["none", "joint"])
@pytest.mark.parametrize("forwarding", ["vote", "energy", "samples"])
def test_what_crosses_a_link_is_integers_within_its_capacity(
    simulate, monkeypatch, forwarding, optimize
):
    payloads, admit = [], Link._admit
    monkeypatch.setattr(
        Link,
        "_admit",
        lambda link, sent: (payloads.extend(p[2].payload for p in sent), admit(link, sent)),
    )
    keys = {"backhaul.forwarding": forwarding, "design.optimize": optimize, "radar.pfa": 0.05}
    scenario = load_scenario("paper_cf", keys | {"backhaul.capacity_bits": 8})
    log = simulate(scenario, duration_s=2, radar__pulses_per_burst=2000)
    assert payloads
    for payload in payloads:
        assert payload.dtype.kind == "i"
        assert payload.min() == 0
        assert np.prod(payload.max(axis=1) + 1) <= 2**8
    assert predicted(log, "pd") == pytest.approx(design(scenario).pd)
    assert errors_off(log) < 4


def test_real_quantizers_trail_the_gaussian_model_and_close_in_on_it():
    gaps = []
    for bits in (4, 8, 14):
        keys = {"backhaul.capacity_bits": bits}
        real = design("paper_cf", keys | {"backhaul.forwarding": "samples"})
        assert real.pfa <= 0.01
        gaps.append(design("paper_cf", keys).pd - real.pd)
    assert gaps[0] > gaps[1] > gaps[2] > 0
    assert gaps[2] < 1e-3


def test_an_even_vote_needs_more_than_half(simulate):
    keys = {"sensors__count": 4, "sensors__clutter_var": 0.1, "sensors__noise_rho": 0.5}
    keys["design__optimize"] = "waveform"
    pulses = simulate("paper_cf", duration_s=0.2, backhaul__forwarding="vote", **keys).read(
        "pulses"
    )
    assert set(pulses["statistic"]) == {0, 1, 2, 3, 4}
    assert np.array_equal(pulses["detected"], pulses["statistic"] >= 3)


def test_energies_of_64_sensors_fuse(simulate):
    keys = {"sensors__count": 64, "sensors__clutter_var": 0.1, "radar__power_db": -8}
    keys.update(backhaul__forwarding="energy", backhaul__capacity_bits=3, radar__pfa=0.1)
    log = simulate("paper_cf", duration_s=0.3, sensors__noise_rho=np.linspace(0.1, 0.7, 64), **keys)
    assert predicted(log, "pfa") == pytest.approx(0.0995, abs=5e-4)
    assert errors_off(log) < 4


def test_the_manuals_pd_table_is_what_design_gives():
    page = (ROOT / "docs" / "links.md").read_text(encoding="utf-8")
    table = page[page.index("| bits a pulse and link") :].partition("\n\n")[0].splitlines()
    header, _, *rows = ([cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table)
    assert len(header) == 4 and len(rows) == 8
    (vote,) = re.findall(r"`vote` gives\s([\d.]+) throughout", page)
    for bits, *cells in rows:
        capacity = {} if "5 nats" in bits else {"backhaul.capacity_bits": parse_value(bits)}
        for forwarding, cell in zip([*header[1:], "vote"], [*cells, vote], strict=True):
            found = design("paper_cf", capacity | {"backhaul.forwarding": forwarding})
            pd, pfa, *_ = (*map(float, re.findall(r"[\d.]+", cell)), 0.01)
            assert (round(found.pd, 4), round(found.pfa, 4)) == (pd, pfa), (bits, forwarding)
