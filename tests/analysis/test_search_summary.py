"""Reading the log of a search."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from cloudradar.analysis import export, open_log
from cloudradar.analysis.studies.points import Pool
from cloudradar.sim import InputError, run
from cloudradar.sim.log.source import LogSource

KEYS = {"duration_s": 12, "warmup_s": 2.1, "backhaul.capacity_bps": 480, "backhaul.loss": 0.2}
KEYS["events"] = [{"kind": "sensor_failure", "at_s": 8, "sensors": [5]}]


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return open_log(run("airfield_search", tmp_path_factory.mktemp("search") / "run.h5", KEYS))


def test_the_summary_is_a_count_of_the_tables_after_the_warm_up(log):
    found = json.loads(json.dumps(log.summary.to_dict(), allow_nan=False))
    scans, plots = log.table("scans").loc[11:], log.table("plots").query("scan >= 11")
    assert (found["dwells"], found["plots"], found["warnings"]) == (49, len(plots), [])
    for name, fate in (("cut_share", 1), ("lost_share", 2)):
        assert 0 < found[name] == pytest.approx((plots.fate == fate).mean())
    assert found["false_plots_per_hour"] == pytest.approx((plots.target == 0).sum() / 9.8 * 3600)
    # Sensor 5 misses 20 dwells, and the targets take up to 3 of 8,020 cells.
    assert found["false_plots_per_hour_predicted"] == pytest.approx(72_180 * 225 / 245, rel=4e-4)
    chances = 2 * 49 + 35
    for number, own in enumerate(found["sensors"], 1):
        true = plots.query(f"sensor == {number} and target > 0")
        assert (own["pd"], own["net_pd"]) == (len(true) / chances, (true.fate == 0).sum() / chances)
        predicted = scans[[f"pd_predicted_{target}_{number}" for target in (1, 2, 3)]]
        assert own["pd_predicted"] == pytest.approx(np.nanmean(predicted))
    assert f"{found['pd']:.4f}" in str(log.summary)
    twice = Pool([LogSource(log.path)] * 2).summary
    assert (twice.plots, twice.pd, twice.latency_s) == (
        2 * len(plots),
        found["pd"],
        found["latency_s"],
    )


def test_the_plots_are_a_plain_table_for_other_programs(log, tmp_path):
    ours = log.table("plots")
    with xr.open_datatree(log.path, engine="h5netcdf") as tree:
        for name in ("sensor", "target", "range_m"):
            assert np.array_equal(tree["plots"][name], ours[name])
        assert tree["scans"]["pd_predicted"].sel(target=3, sensor=5).shape == (60,)
    written = pd.read_csv(export(log, tmp_path / "plots.csv", start_s=1, stop_s=2)["path"])
    assert written["plot"].tolist() == ours.query("5 <= scan < 10").index.tolist()
    assert log.link_use()["dropped"].sum() > 0


@pytest.mark.parametrize("method", ["roc", "detection", "check", "overhead", "sensor_use"])
def test_the_figures_of_a_cued_network_are_refused(log, method):
    with pytest.raises(InputError, match="the log of a search"):
        getattr(log, method)()


def test_an_empty_sky_without_a_plot_has_a_summary(tmp_path):
    keys = {"targets": None, "radar.pfa": 1e-30, "duration_s": 1, "backhaul.loss": [0, 0, 1, 0, 0]}
    found = open_log(run("airfield_search", tmp_path / "run.h5", keys)).summary
    assert (found.pd, found.cut_share, found.false_plots_per_hour) == (None, None, 0)
    assert "no packet of sensor 3" in str(found)
