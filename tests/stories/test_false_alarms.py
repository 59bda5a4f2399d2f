"""False alarms an hour, against counts made by hand."""

import pytest
from places import ROOT

from cloudradar.analysis import open_log
from cloudradar.sim import design, run, size

pytestmark = pytest.mark.usefixtures("solved_once", "unbounded")


@pytest.mark.parametrize(
    ("name", "changes", "count", "text"),
    [
        ("airfield", {"radar.range_cells": 10}, 360, "360 an hour, in 10 range cells"),
        ("airfield", {}, 36, "36 an hour, in each range cell"),
        ("airfield_dwells", {}, 1e-6 * 33 * 10 * 3600, "1.19 an hour, in 33 range cells"),
    ],
)
def test_a_design_counts_every_cell_of_every_dwell(name, changes, count, text):
    found = design(name, changes, channels=4)
    assert found.to_dict()["false_alarms_per_hour"] == pytest.approx(count)
    assert text in str(found)


def test_size_counts_them_at_its_answer():
    found = size("paper_cf", "radar.pfa", {"design.optimize": "none"}, pd=0.5, between=(1e-4, 0.4))

    assert found.false_alarms_per_hour == pytest.approx(found.value * 10_000 * 3600)


def counted(log):
    """Per hour, from the rows: what the slots without a target gave, scaled to all decisions."""
    rows = log.table("pulses", start_s=log.scenario["warmup_s"])
    rows = rows[rows["decided"]]
    quiet = rows[~rows["target_present"]]
    hours = (log.scenario["duration_s"] - log.scenario["warmup_s"]) / 3600
    return quiet["detected"].sum() * len(rows) / len(quiet) / hours


@pytest.mark.parametrize("pulses", [1, 4])
def test_a_run_counts_only_the_decisions_that_overhead_leaves(pulses, tmp_path, unmerged):
    keys = {"duration_s": 0.3, "warmup_s": 0.1, "radar.range_cells": 7, "radar.pfa": 0.1}
    log = open_log(run("fading_limited", tmp_path / "a.h5", keys | {"dwell.pulses": pulses}))
    found, free = log.summary, 0.1 * 7 * log.scenario["radar"]["prf_hz"] / pulses * 3600
    assert found.false_alarms_per_hour == pytest.approx(7 * counted(log))
    low, high = found.false_alarms_per_hour_interval
    assert low < found.false_alarms_per_hour < high
    assert found.decided < found.pulses
    left = found.decided / found.pulses
    assert found.false_alarms_per_hour_predicted == pytest.approx(free * left, rel=0.02)
    assert "an hour, in 7 range cells" in str(found)


def test_a_log_of_the_first_release_has_them():
    log = open_log(ROOT / "tests" / "data" / "format1.h5")
    assert log.summary.false_alarms_per_hour == pytest.approx(counted(log))
