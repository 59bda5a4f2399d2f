"""What the panels draw, read back from their axes and held against theory and the raw samples."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from cloudradar.analysis import open_log, plots
from cloudradar.analysis.plots import roc as operating
from cloudradar.analysis.plots.legends import legend_above
from cloudradar.analysis.plots.study_axes import KeyAxis
from cloudradar.analysis.plots.waveform import interference
from cloudradar.analysis.reading.spans import row
from cloudradar.sim import run

pytestmark = pytest.mark.usefixtures("unmerged", "solved_once")


def drawn(plot, log, **options):
    axes = Figure().subplots()
    plot(log, axes, **options)
    return axes


def labelled(axes):
    return dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))


def extents(bars):
    """Where each of a collection's bars starts and ends."""
    return np.array([path.get_extents().intervalx for path in bars.get_paths()])


@pytest.fixture(scope="module")
def jammed(tmp_path_factory):
    keys = {"duration_s": 1, "events.1.at_s": 0.3, "events.1.until_s": 0.8}
    keys |= {"world.notice_delay_s": 0.1, "control.solve_s": 0.15, "radar.fidelity": "projected"}
    return open_log(run("jammer_attack", tmp_path_factory.mktemp("plots") / "a.h5", keys))


def test_the_timeline_marks_the_jammer_the_flood_and_the_designs(jammed):
    axes = drawn(plots.plot_detection, jammed)
    assert [text.get_text() for text in axes.texts] == ["jammer", "change noticed", "new design"]
    assert axes.lines[-2].get_xdata() == pytest.approx([0.4, 0.9])
    assert extents(labelled(axes)["Pfa over 0.03"]) == pytest.approx(np.array([[0.3, 0.4]]))
    assert extents(axes.collections[-1]) == pytest.approx(np.array([[0.3, 0.8]]), abs=0.0011)
    update_s = 0.15 + 0.01 + 290 / 250_000
    assert axes.lines[-1].get_xdata() == pytest.approx([update_s, 0.4 + update_s])


def test_the_spectrum_has_the_waveform_leave_the_jammers_frequency(jammed):
    curves = {k: v.get_data() for k, v in labelled(drawn(plots.plot_spectrum, jammed)).items()}
    frequency, level = curves["interference under jamming"]
    tone = level.argmax()
    assert frequency[tone] == pytest.approx(0.48)
    assert curves["waveform before jamming"][1][tone] > 8
    assert curves["waveform under jamming"][1][tone] < -15
    # Parseval: the mean over a period is that of a white signal.
    assert np.mean(10 ** (curves["waveform under jamming"][1][1:] / 10)) == pytest.approx(1, 1e-3)


@pytest.mark.parametrize("scenario", ["paper_af", "paper_cf"])
def test_the_interference_is_the_covariance_of_the_samples(simulate, scenario):
    tone = {"kind": "jammer", "at_s": 0, "power": 2, "frequency": 0.2, "rho": 0.9, "sensors": [2]}
    keys = {"target__presence": 0, "sensors__clutter_var": 0, "design__policy": "fixed"}
    keys |= {"radar__code_length": 4, "log__level": "samples", "fading__coherence_s": 1}
    log = simulate(scenario, duration_s=1, events=[tone], **keys)
    name = "fusion_samples" if scenario == "paper_af" else "samples"
    samples = open_log(log.path).dataset("pulses", [name])[name].values.reshape(-1, 4)
    expected = sum(interference(log, log.inputs(), row(log, "bursts", 5)))
    measured = samples.T @ samples.conj() / 10_000
    assert abs(measured - expected).max() < 0.04 * expected[0, 0].real


def test_barkers_sidelobes_are_a_thirteenth(jammed):
    lags, level = labelled(drawn(plots.plot_autocorrelation, jammed))["baseline"].get_data()
    assert level[lags != 0].max() == pytest.approx(20 * np.log10(1 / 13))


def test_a_sampled_roc_says_so_and_stays_near_the_whole(simulate, monkeypatch):
    log = open_log(simulate("paper_af", duration_s=2, radar__fidelity="projected").path)
    whole = drawn(plots.plot_roc, log)
    pfa, pd = labelled(whole)["exact"].get_data()
    assert np.interp(0.01, pfa, pd) == pytest.approx(log.summary.pd_predicted)
    assert not whole.get_legend().get_title().get_text()
    monkeypatch.setattr(operating, "_MOST_PULSES", 10_000)
    part = drawn(plots.plot_roc, log)
    assert "50.0% of the bursts" in part.get_legend().get_title().get_text()
    assert 0 < abs(labelled(part)["exact"].get_ydata() - pd).max() < 0.02


def test_the_rocs_error_bars_are_binomial_where_batches_would_reach_zero(simulate):
    way = [[0.1, -700, 0, 60], [0.9, 700, 0, 60]]  # so only two batches have false alarms
    log = open_log(simulate("drone_crossing", duration_s=1, target__waypoints=way).path)
    axes, trials = drawn(plots.plot_roc, log), int(log.roc()["h0_pulses"][0])
    points, _, (bars, _) = labelled(axes)["measured, 95%"]
    for pfa, bar in zip(points.get_xdata(), bars.get_segments(), strict=True):
        exact = stats.binomtest(round(pfa * trials), trials).proportion_ci()
        assert bar[:, 0] == pytest.approx(exact) and bar[1, 0] < 10 * bar[0, 0]
    assert 0.1 < axes.get_xlim()[0] / log.scenario["radar"]["pfa"] < 1
    assert axes.get_legend().get_title().get_text() == "Pooled over the target's flight."


def test_the_roc_keeps_jammed_and_quiet_time_apart(jammed):
    curves = labelled(drawn(plots.plot_roc, jammed))
    stages = ["jammed", "jammed, not yet noticed", "jammed, before the redesign"]
    assert list(curves) == ["no jammer", *stages]
    assert curves["jammed, not yet noticed"].get_xdata().min() > 0.9
    for name, start_s, stop_s in (("no jammer", 0.17, 0.3), ("jammed", 0.57, 0.8)):
        alone = jammed.redecide(0.01, start_s=start_s, stop_s=stop_s)
        assert np.interp(0.01, *curves[name].get_data()) == pytest.approx(alone.pd_predicted)
    assert list(labelled(drawn(plots.plot_roc, jammed, start_s=0.6, stop_s=0.8))) == ["jammed"]
    assert "exact" in labelled(drawn(plots.plot_roc, jammed, stop_s=0.3))
    pooled = drawn(plots.plot_roc, jammed, pooled=True)
    assert "with and without jamming" in pooled.get_legend().get_title().get_text()
    assert labelled(pooled)["exact"].get_xdata().min() == pytest.approx(0.1, abs=0.02)


def test_the_sequence_and_the_overhead_follow_the_control_table(simulate):
    log = simulate("fading_limited", duration_s=0.06, control__pilot_s=1e-4).path
    axes = drawn(plots.plot_sequence, log, interval=2)
    ends_ms = np.cumsum([0, 6 * 0.1, 0.5, 0.2 + 256 / 250])
    bars = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in axes.patches]
    assert np.array(bars) == pytest.approx(np.column_stack([ends_ms[:-1], ends_ms[1:]]))
    assert extents(labelled(axes)["paused"]).tolist() == [[0.6, 2.4]]
    shares = [bar.get_width() for bar in drawn(plots.plot_overhead, log).patches]
    assert shares == pytest.approx([88, 0, 3, 9, 0])


def test_the_chosen_sensor_is_the_one_with_the_best_channel(simulate):
    log = open_log(simulate("fading_limited", duration_s=0.2, control=None).path)
    shares = drawn(plots.plot_sensors, log).collections[0].get_array()
    best = abs(log.dataset("intervals")["channel"].values).argmax(axis=1)
    assert shares.argmax(axis=0).tolist() == np.repeat(best, shares.shape[1] // 10).tolist()


def test_the_map_knows_a_graph_files_nodes_in_any_letter_case(simulate, tmp_path):
    ends = [("S1", "Fusion"), ("S2", "Hub"), ("S3", "Hub"), ("Hub", "Fusion")]
    nodes = "".join(f'<node id="{name}"/>' for name in ("S1", "S2", "S3", "Hub", "Fusion"))
    edges = "".join(f'<edge source="{one}" target="{other}"/>' for one, other in ends)
    (tmp_path / "a.graphml").write_text(f"<graphml><graph>{nodes}{edges}</graph></graphml>")
    log = simulate("paper_cf", duration_s=0.1, backhaul__graph_file=str(tmp_path / "a.graphml"))
    marks = labelled(drawn(plots.plot_map, log.path))
    counts = [len(marks[role].get_offsets()) for role in ("sensor", "relay", "fusion center")]
    assert counts == [3, 1, 1]


@pytest.mark.parametrize(
    "values",
    [
        [0.002, 0.003, 0.005, 0.007, 0.01, 0.02, 0.05, 0.2, 1],
        [0.1, 0.1001, 0.5],
        list(range(1, 30)),
    ],
)
@pytest.mark.parametrize("inches", [2.5, 5, 60])
def test_a_keys_labels_never_overlap(values, inches):
    figure = Figure((inches, 3), layout="constrained")
    axes = figure.subplots()
    KeyAxis(axes, "fading.coherence_s", values)
    figure.draw_without_rendering()
    labels = axes.get_xticklabels()
    ends = np.ravel([label.get_window_extent().intervalx for label in labels])
    assert len(labels) >= 2 and (np.diff(ends) > 0).all()
    size = {"(ms)": 1e-3, "(s)": 1}[axes.get_xlabel().removeprefix("Coherence time ")]
    assert [float(label.get_text()) * size for label in labels] == pytest.approx(axes.get_xticks())
    assert inches < 60 or len(labels) == len(set(np.round(values, 3)))


@pytest.mark.parametrize("values", [(6e6, 9e6), (1e-15, 3e-15), (0.500001, 0.500002)])
def test_the_legend_leaves_the_axis_multiplier_in_view(values):
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    axes.plot(values, label="short")
    legend_above(axes)
    figure.draw_without_rendering()
    multiplier = axes.yaxis.get_offset_text()
    assert multiplier.get_text()
    assert not multiplier.get_window_extent().overlaps(axes.get_legend().get_window_extent())
    assert multiplier.get_window_extent().x0 >= 0
