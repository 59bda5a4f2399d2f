"""`track` on simulated searches: its figures, its files, and Stone Soup beside it."""

import json
import shutil
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from places import ROOT
from scipy.stats import ttest_1samp
from stonesoup.metricgenerator.ospametric import GOSPAMetric
from stonesoup.types.state import GaussianState, State
from stonesoup.types.track import Track
from test_docs import blocks_of

from cloudradar.analysis import open_log, plots, read_sweep, report, sweep, track
from cloudradar.analysis.log import source_of
from cloudradar.analysis.studies import track_quality
from cloudradar.analysis.tracking import following, result
from cloudradar.analysis.tracking.logged_search import LoggedSearch
from cloudradar.analysis.tracking.tracker import Tracker, Tuning
from cloudradar.sim import InputError, run
from cloudradar.sim.log.writer import LogWriter

pytestmark = pytest.mark.filterwarnings("ignore:no waypoint lies within the run")
SCENARIO = "airfield_search"
SHORT = {"duration_s": 3}


@pytest.fixture(scope="module")
def minute(tmp_path_factory):
    return track(run(SCENARIO, tmp_path_factory.mktemp("minute") / "search.h5"))


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    """Lost packets wait for their deadline, so that dwells close out of order."""
    keys = SHORT | {"backhaul.loss": 0.1, "backhaul.deadline_s": 0.7}
    return open_log(run(SCENARIO, tmp_path_factory.mktemp("short") / "search.h5", keys))


@pytest.fixture(scope="module")
def tracked(short):
    return track(short)


@pytest.mark.parametrize(
    ("capacity_bps", "means", "spreads"),
    [
        (960, [1.14, 0.986, 1.7, 7.6], [0.2, 0.004, 0.6, 0.8]),
        (320, [1.45, 0.88, 2.9, 23], [0.3, 0.05, 0.4, 8]),
    ],
)
def test_a_minute_is_tracked_as_a_separate_prototype_tracked_it(
    minute, simulate, unmerged, capacity_bps, means, spreads
):
    """The means are of its 20 runs, and each spread is about one run's standard deviation."""
    if capacity_bps == 960:
        tracks = minute
        assert [each.tracks for each in tracks.targets] == [1, 2, 1] and not tracks.false_tracks
    else:
        tracks = track(simulate(SCENARIO, backhaul__capacity_bps=capacity_bps).path)
    targets = pd.DataFrame(tracks.targets).mean()
    found = [targets["time_to_track_s"], targets["tracked_share"], tracks.rmse_m, tracks.gospa_m]
    assert (abs(np.subtract(found, means)) < 3 * np.array(spreads)).all(), found


def test_gospa_and_rmse_are_those_that_stone_soup_finds_in_the_table(minute):
    metric, now, distances, squares, pairs = GOSPAMetric(p=2, c=100), datetime(2030, 1, 1), [], 0, 0
    places = minute.table.set_index("scan")[["x_m", "y_m"]]
    for scan, targets in enumerate(source_of(minute.log).read("scans")["target_m"][..., :2]):
        tracks, truth = (
            [State(place, now) for place in each if np.isfinite(place).all()]
            for each in (places.to_numpy()[places.index == scan], targets)
        )
        found = metric.compute_gospa_metric(tracks, truth)[0].value
        distances.append(found["distance"])
        squares += found["localisation"]
        pairs += len(truth) - found["missed"] / 5000
    assert minute.gospa_m == pytest.approx(np.mean(distances), rel=1e-9)
    assert minute.rmse_m == pytest.approx(np.sqrt(squares / pairs), rel=1e-9)


def test_stone_soup_follows_our_tracks_from_their_first_states(short, monkeypatch):
    """With the how-to's model and updates. Its Jacobian is numerical, which limits the match."""
    monkeypatch.chdir(short.path.parent)
    page = blocks_of(ROOT / "docs" / "how-to" / "stone-soup.md")
    names = {}
    exec("\n".join([code for language, code in page if language == "python"][:3]), names)
    search, theirs, order = LoggedSearch(source_of(short)), {}, [0, 3, 1, 4, 2, 5]
    tracker = Tracker(search.stations, 50, Tuning())
    for dwell in search.dwells(range(short.rows["scans"])):
        tracker.step(dwell.time_ns, dwell.plots)
        names["update"](set(theirs.values()), dwell.scan)
        ours = tracker.confirmed
        for number, state, spread in zip(ours.numbers, ours.states, ours.covariances, strict=True):
            state, spread = state[order], spread[order][:, order]
            if number not in theirs:
                theirs[number] = Track([GaussianState(state, spread, names["times"][dwell.scan])])
            np.testing.assert_allclose(np.ravel(theirs[number].state_vector), state, atol=1e-3)
            np.testing.assert_allclose(theirs[number].covar, spread, rtol=1e-3, atol=1e-3)
    assert len(theirs) == 2 and min(map(len, theirs.values())) > 15


def test_the_tracker_reads_neither_the_truth_nor_a_plot_that_did_not_arrive(
    short, tracked, tmp_path
):
    altered = shutil.copy(short.path, tmp_path)
    with h5py.File(altered, "r+") as file:
        is_absent = file["plots/fate"][:] != 0
        file["plots/range_m"][:] += 50 * is_absent
        file["plots/target"][:] = 0
        file["scans/target_m"][:] += 500
    before, after = tracked, track(altered)
    assert is_absent.any() and before.false_tracks == 0 and after.false_tracks == 2
    assert after.table.loc[:, :"sigma_m"].equals(before.table.loc[:, :"sigma_m"])
    assert after.false_tracks_per_hour == pytest.approx(2400)
    assert after.false_tracks_per_hour_interval == pytest.approx(
        [1200 * 0.2422, 1200 * 7.2247], 1e-3
    )
    assert after.rmse_m is None and "never" in str(after)
    legend = plots.plot_tracks(after, Figure().subplots()).get_legend_handles_labels()[1]
    assert "false track" in legend and not any(name.startswith("track") for name in legend)


def test_a_track_is_known_once_every_dwell_so_far_has_closed(short, tracked):
    closed_s, tracks = short.table("scans")["closed_ns"] / 1e9, tracked
    assert not closed_s.is_monotonic_increasing
    assert tracks.table["known_s"].tolist() == closed_s.cummax()[tracks.table["scan"]].tolist()
    first = tracks.table.groupby("target")["known_s"].min()
    assert [each.time_to_track_s for each in tracks.targets] == [first[1], None, first[3]]


def test_pieces_and_thinning_move_no_figure_and_no_row(short, tracked, monkeypatch):
    monkeypatch.setattr(following, "_PIECE_ROWS", 100)
    monkeypatch.setattr(result, "_KEPT_ROWS", 5)
    thinned = track(short)
    assert thinned.to_dict() == tracked.to_dict() and thinned.table.equals(tracked.table)
    assert len(thinned._kept) < len(tracked._kept)


def test_the_command_writes_a_table_and_a_map_and_replaces_neither(short, cloudradar, unrendered):
    words = "track", short.path, "-o", "out", "--process-noise", 1, "--height", 80
    found = json.loads(cloudradar(*words, "--json").stdout)
    expected = track(short, process_noise=1, height_m=80)
    files = ["out/tracks.csv", "out/tracks.png"]
    assert found == json.loads(json.dumps(expected.to_dict())) | {"files": files}
    assert found["targets"][1] == dict.fromkeys(found["targets"][1]) | {"target": 2, "tracks": 0}
    pd.testing.assert_frame_equal(pd.read_csv(files[0]), expected.table, atol=1e-6)
    for option in ({"process_noise": 1}, {"height_m": 80}):
        assert track(short, **option).gospa_m != expected.gospa_m
    refused = cloudradar(*words)
    assert refused.exit_code == 2 and "--overwrite" in refused.stderr and Path(files[1]).exists()
    assert "raise --height" in cloudradar("track", short.path, "--height", 40).stdout


def test_an_unfinished_log_gives_the_tracks_so_far(minute, tmp_path, monkeypatch):
    def crash(writer, *arguments):
        checkpoint(writer, *arguments)
        if source_of(tmp_path / "cut.h5").rows["scans"] > 10:
            raise KeyboardInterrupt

    checkpoint = LogWriter.checkpoint
    monkeypatch.setattr(LogWriter, "checkpoint", crash)
    with pytest.raises(KeyboardInterrupt):
        run(SCENARIO, tmp_path / "cut.h5", {"log.checkpoint_s": 1e-9})
    cut = track(tmp_path / "cut.h5")
    assert not cut.complete and "unfinished" in str(cut) and 10 < cut.dwells < 300
    assert cut.table.equals(minute.table.query(f"scan < {cut.dwells}"))


def test_an_empty_sky_has_no_error_and_no_track(simulate, unmerged, unrendered, tmp_path):
    tracks = track(simulate(SCENARIO, targets=None, warmup_s=1, **SHORT).path, tmp_path)
    assert (tracks.dwells, tracks.gospa_m, tracks.rmse_m, tracks.targets) == (10, 0, None, [])
    assert tracks.false_tracks_per_hour == 0 and pd.read_csv(tracks.files[0]).empty


@pytest.mark.parametrize(
    ("scenario", "keys", "words"),
    [("paper_cf", {}, "told where to look"), (SCENARIO, {"sensors.count": 2}, "has 2 sensors")],
)
def test_a_log_that_cannot_be_tracked_is_refused(simulate, unmerged, scenario, keys, words):
    with pytest.raises(InputError, match=words):
        track(simulate(scenario, duration_s=0.2, **keys).path)


def test_a_report_shows_the_tracks(short, tracked, unrendered, tmp_path):
    written, tracks = report(short, tmp_path / "page.html"), tracked
    page = Path(written["path"]).read_text()
    assert written["tracks"] == tracks.to_dict() and '<img alt="Tracks"' in page
    assert written["verdict"].startswith("2 of 2 targets") and f"{tracks.gospa_m:.3g} m" in page


def test_a_sweep_pools_its_runs_tracks_and_tracks_each_once(
    tmp_path, in_process, unmerged, unrendered, monkeypatch
):
    vary, keys = {"geometry.loss_db": [0]}, {"duration_s": 2}
    found = sweep(SCENARIO, vary, tmp_path, keys, replications=6, height_m=80)
    alone = [track(log, height_m=80) for log in found.runs["log"]]
    point, rows = found.table.iloc[0], pd.concat(each.table for each in alone)
    each_gospa = [each.gospa_m for each in alone]
    assert found.runs["gospa_m"].tolist() == each_gospa
    interval = ttest_1samp(each_gospa, 0).confidence_interval()
    assert [point["gospa_m_low"], point["gospa_m_high"]] == pytest.approx(interval)
    assert point["rmse_m"] == pytest.approx(np.sqrt((rows["error_m"] ** 2).mean()))
    assert point["tracked_share"] == pytest.approx((rows["target"] > 0).sum() / (6 * 2 * 10))
    waits = pd.concat(pd.DataFrame(each.targets) for each in alone)["time_to_track_s"]
    assert point["time_to_track_s"] == pytest.approx(waits.mean())
    assert found.figures == [tmp_path / "track_quality.png"] and "GOSPA" in str(found)
    with monkeypatch.context() as patch:
        patch.setattr(track_quality, "follow", None)
        assert read_sweep(tmp_path).table.equals(found.table)
    (tmp_path / "logs" / "tracking.json").write_text("[]")
    assert read_sweep(tmp_path).table["gospa_m"][0] != point["gospa_m"]


def test_a_sweep_and_a_report_say_why_a_run_has_no_tracks(
    tmp_path, in_process, unmerged, unrendered
):
    found = sweep(SCENARIO, {"sensors.count": [2]}, tmp_path, {"duration_s": 0.4})
    assert not found.figures and any("has 2 sensors" in each for each in found.warnings)
    assert "has 2 sensors" in report(found.runs["log"][0])["verdict"]
