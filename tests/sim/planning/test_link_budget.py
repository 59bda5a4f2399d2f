"""The link budget, against the radar equation and Friis' formula written out in dB."""

import json
import math

import numpy as np
import pytest

from cloudradar.analysis import report
from cloudradar.sim import design

pytestmark = [
    pytest.mark.filterwarnings("ignore:an override replaces"),
    pytest.mark.usefixtures("unmerged"),
]
TARGET, LIGHT = [300, 200, 50], 299_792_458
PLAIN = {"radar.max_papr": None, "radar.max_sidelobe_db": None, "duration_s": 0.1}


def db(ratio):
    return 10 * math.log10(ratio)


def wired(**keys):
    backhaul = {"kind": "orthogonal", "capacity_bits": 20, **keys}
    return PLAIN | {"fading": None, "radar.range_cells": 50, "backhaul": backhaul}


def test_each_row_is_the_radar_equation_and_friis_formula(cloudradar):
    rows = json.loads(cloudradar("design", "airfield", "--channels", 16, "--json").stdout)
    assert len(rows["link_budget"]) == 5
    kt0_dbm = db(1.380649e-23 * 290) + 30
    for n, row in enumerate(rows["link_budget"]):
        sensor = [1000 * math.cos(0.4 * math.pi * n), 1000 * math.sin(0.4 * math.pi * n), 5]
        out, back = math.dist([0, 0, 10], TARGET), math.dist(sensor, TARGET)
        loss = 3 * db(4 * math.pi) + 2 * db(out) + 2 * db(back) - 2 * db(LIGHT / 3e9) + 20
        snr = 67 + 12 + 6 - loss - (kt0_dbm + 3 + db(1 / 13e-6))
        free_space = 2 * db(4 * math.pi * math.dist(sensor, [0, 0, 20]) * 2.4e9 / LIGHT)
        expected = {
            "transmitter_range_m": out,
            "sensor_range_m": back,
            "path_loss_db": loss,
            "echo_snr_db": snr,
            "cnr_db": -3,
            "sensor_sinr_db": snr - db(1 + 10**-0.3),
            "backhaul_snr_db": 20 + 3 + 3 - free_space - (kt0_dbm + 5 + db(1e6)),
        }
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-5)


def test_the_sensors_terms_add_up_to_the_sinr_of_a_shared_channel():
    found = design(
        "airfield", PLAIN | {"design.policy": "short", "backhaul.power_w": 1e-4}, channels=16
    )
    terms = [10 ** (row.decision_sinr_db / 10) for row in found.link_budget]
    assert sum(terms) == pytest.approx(found.sinr.mean()) and np.count_nonzero(terms) > 1


def test_a_link_passes_what_its_rate_allows():
    row = design("airfield", wired(capacity_bits=4) | {"sensors.clutter_var": 0}).link_budget[0]
    snr = 10 ** (row.echo_snr_db / 10)
    assert row.decision_sinr_db == pytest.approx(db(snr * (2**4 - 1) / (2**4 + snr)))
    assert (row.rate_bits, row.rate_bps) == pytest.approx((4, 4 * 50 * 10_000))


def event(kind, **keys):
    return {"events": [{"kind": kind, "at_s": 0, "sensors": [1], **keys}]}


@pytest.mark.filterwarnings("ignore:the links")
@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        (PLAIN | {"sensors.cnr_db": -1}, "noise"),
        (PLAIN | {"sensors.cnr_db": 1}, "clutter"),
        (PLAIN | {"backhaul.power_dbm": -10}, "backhaul"),
        (PLAIN | event("jammer", power_db=10, rho=0) | {"backhaul.power_w": 9}, "jamming"),
        (PLAIN | event("sensor_failure"), "failure"),
        (wired() | {"sensors.cnr_db": -1}, "noise"),
        (wired(capacity_bits=2), "backhaul"),
        (wired(capacity_bits=0), "backhaul"),
        (wired(forwarding="vote"), "backhaul"),
        (wired() | event("link_failure"), "no route"),
    ],
)
def test_a_row_names_what_limits_its_sensor(keys, limit):
    found = design("airfield", keys | {"design.policy": "short"}, channels=2)
    assert found.link_budget[0].limit == limit
    json.dumps(found.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    "keys",
    [
        wired(capacity_bits=5),
        wired(capacity_bits=5) | {"design.policy": "fixed"},
        wired(capacity_bits=3, forwarding="energy"),
        wired(capacity_bits=5, forwarding="samples") | {"detector": None},
        PLAIN | {"fading": {"kind": "rician", "k_factor": 1e12, "coherence_s": 0.02}},
    ],
)
def test_a_runs_budget_is_that_of_its_design(keys, simulate):
    from cloudradar.analysis.metrics.link_budget import logged_budget

    keys = {"design.policy": "short"} | keys
    log = simulate("airfield", **keys)
    logged = logged_budget(log, log.inputs()).rows
    for ours, theirs in zip(logged, design("airfield", keys, channels=2).link_budget, strict=True):
        assert ours.to_dict() == pytest.approx(theirs.to_dict(), abs=1e-3)


@pytest.mark.usefixtures("unrendered")
def test_the_report_and_the_text_show_it(simulate, cloudradar):
    page = report(simulate("airfield", **wired(capacity_bits=2)).path)
    assert [row["limit"] for row in page["link_budget"]][:2] == ["backhaul"] * 2
    with open(page["path"], encoding="utf-8") as file:
        assert ">2 (1 Mbit/s)</td>" in file.read()
    assert "363 + 729" in cloudradar("design", "airfield", "--channels", 2).stdout
