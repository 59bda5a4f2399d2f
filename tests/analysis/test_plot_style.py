"""What every plot has in common: its axes, its fit in a column, its words, and overlays."""

import inspect
import re

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from matplotlib.text import Text
from test_plots import drawn, labelled

from cloudradar.analysis import open_log, plots, read_sweep, sweep
from cloudradar.analysis.plots.canvas import column_figure
from cloudradar.analysis.plots.labels import key_label, unit_for
from cloudradar.analysis.plots.saving import save_as
from cloudradar.analysis.plots.study_axes import KeyAxis, scale_for_metric
from cloudradar.analysis.studies.verdicts import setting
from cloudradar.sim import InputError, design, run

pytestmark = pytest.mark.usefixtures("unmerged", "solved_once")
STUDIES = {
    "plot_comparison",
    "plot_difference",
    "plot_sweep",
    "plot_coverage",
    "plot_speed",
    "plot_winners",
}
OF_A_LOG = sorted(set(plots.__all__) - STUDIES)
STORY = {"duration_s": 0.5, "radar.fidelity": "projected", "control.solve_s": 0.05}
STORY |= {"events.1.at_s": 0.1, "events.1.until_s": 0.4, "events.1.power_db": 20}
STORY |= {"world.notice_delay_s": 0.05, "control.while_updating": "pause"}


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    cfar = {"detector.kind": "ca", "duration_s": 0.09}
    return [
        open_log(run("jammer_attack", folder / f"{name}.h5", STORY | keys))
        for name, keys in (("known", {}), ("cfar", cfar))
    ]


@pytest.fixture(autouse=True)
def no_figure_is_left():
    yield
    pyplot.close("all")


def words_of(figure):
    """The texts that are drawn, without the ticks, of which some lie beyond the limits."""
    figure.draw_without_rendering()
    every = [each for axes in figure.axes for each in (axes, *axes.child_axes)]
    ticks = [t for a in every for axis in (a.xaxis, a.yaxis) for t in axis.majorTicks]
    skipped = {label for tick in ticks for label in (tick.label1, tick.label2)}
    texts = figure.findobj(Text)
    return [
        each for each in texts if each.get_text() and each.get_visible() and each not in skipped
    ]


def tick_texts(axis):
    axis.figure.draw_without_rendering()
    return [re.sub(r"\\mathdefault|[${}]", "", each.get_text()) for each in axis.get_ticklabels()]


@pytest.mark.parametrize("name", OF_A_LOG)
def test_a_plot_makes_its_own_axes_and_is_legible_in_a_column(logs, simulate, name):
    log = logs[name == "plot_reference_level"]
    if name == "plot_tracks":
        log = simulate("airfield_search", duration_s=6).path
    axes = getattr(plots, name)(log)
    figure, words = axes.figure, words_of(axes.figure)
    assert pyplot.gcf() is figure and figure.get_figwidth() == 3.5
    assert axes.get_position().width > 0.6 and axes.get_position().height > 0.5
    assert min(each.get_fontsize() for each in words) >= 7
    corners = np.vstack([each.get_window_extent().get_points() for each in words])
    assert (corners > -1).all() and (corners < figure.bbox.size + 1).all()
    assert not [each for each in words if "_" in each.get_text()]


@pytest.mark.parametrize("plot", [plots.plot_detection, plots.plot_sequence, plots.plot_spectrum])
def test_a_legend_does_not_squeeze_a_users_narrow_axes(logs, plot):
    figure = Figure((3.5, 3), layout="constrained")
    axes = figure.subplots()
    assert plot(log=logs[0], axes=axes) is axes and not pyplot.get_fignums()
    figure.draw_without_rendering()
    assert axes.get_position().width > 0.65
    assert axes.get_legend().get_window_extent().x1 < figure.bbox.x1


@pytest.mark.parametrize("name", plots.__all__)
def test_the_plots_take_the_same_keywords(name):
    taken = list(inspect.signature(getattr(plots, name)).parameters)
    assert taken[1] == "axes" and {"ax", "label", "color"} <= set(taken)
    assert ({"start_s", "stop_s"} <= set(taken)) == (name not in STUDIES)


def test_a_refusal_leaves_no_empty_figure(logs):
    with pytest.raises(InputError, match="no reference cells"):
        plots.plot_reference_level(logs[0])
    with pytest.raises(ValueError, match="mud"):
        plots.plot_detection(logs[0], color="mud")
    with pytest.raises(InputError, match="one matplotlib Axes"):
        plots.plot_roc(logs[0], ax=Figure().subplots(2))
    assert not pyplot.get_fignums()


def test_two_runs_share_the_first_ones_unit_of_time_and_keep_their_colours(logs):
    long, short = logs
    axes = drawn(plots.plot_detection, short, label="CFAR")
    plots.plot_detection(long, ax=axes, label="costs $5", color="green")
    curves = labelled(axes)
    assert axes.get_xlabel() == "Time (ms)" and axes.get_xlim() == (0, 500)
    steps = long.detection()
    x, y = curves[r"costs \$5"].get_data()
    assert x == pytest.approx(500 * (steps["start_s"] + steps["stop_s"]))
    assert np.array_equal(y, steps["pd"], equal_nan=True)
    assert same_color(curves[r"costs \$5, predicted"].get_edgecolor(), "green")
    assert not same_color(curves["CFAR"].get_color(), "green")
    axes.clear()
    assert plots.plot_detection(long, axes).get_xlabel() == "Time (s)"


def test_a_range_of_time_leaves_out_the_rest(logs):
    log = logs[0]
    slots = log.table("pulses", start_s=0.17, stop_s=0.22)["decided"]
    axes = drawn(plots.plot_overhead, log, start_s=0.17, stop_s=0.22)
    plots.plot_overhead(log, axes, label="whole")
    shares = np.reshape([bar.get_width() for bar in axes.patches], (2, 5))
    assert 0 < slots.mean() < 1 and shares[0, 3] == pytest.approx(100 * (1 - slots.mean()))
    assert shares[1, 3] == pytest.approx(100 * log.summary.paused_share)
    assert "waveform at the end" in labelled(drawn(plots.plot_spectrum, log, stop_s=0.1))
    assert "from 0.2 s" in drawn(plots.plot_sequence, log, start_s=0.1).get_xlabel()


def test_a_jammer_is_told_in_db(logs):
    events = logs[0].table("events").query("kind == 'jammer'")
    assert events["detail"].tolist() == ["all sensors with power 20 dB, at 0.48 cycles a chip"]


def test_the_cfar_level_has_no_gaps_within_a_long_burst(logs):
    levels = drawn(plots.plot_reference_level, logs[1], start_s=0.07).patches[0].get_data().values
    assert len(levels) > 20 and np.isfinite(levels).all()


@pytest.mark.parametrize("inches", [3.5, 7])
@pytest.mark.filterwarnings("ignore:no waypoint lies within the run")
def test_no_name_on_the_map_covers_a_node_or_another_name(simulate, inches):
    figure = Figure((inches, 2.7), layout="constrained")
    axes = plots.plot_map(simulate("drone_crossing", duration_s=0.1).path, figure.subplots())
    figure.draw_without_rendering()
    names = [each for each in axes.texts if each.get_visible()]
    assert {"s1", "s2", "s3", "s4", "s5", "s6", "5 s", "95 s"} <= {n.get_text() for n in names}
    nodes = axes.transData.transform(np.vstack([each.get_offsets() for each in axes.collections]))
    boxes = [Text.get_window_extent(each) for each in names]
    for box in boxes:
        assert not box.padded(2.5 * figure.dpi / 72).count_contains(nodes)
        assert box.count_overlaps(boxes) == 1


@pytest.mark.parametrize(
    ("key", "values", "label", "ticks"),
    [
        ("fading.coherence_s", [0.01, 0.021544346900318832], "Coherence time (ms)", ["10", "21.5"]),
        ("control.feedback_bps", [1e4, 2.5e5], "Feedback rate (kbit/s)", ["10", "250"]),
        ("events.1.power_db", [-5, 20], "Jammer power, event 1 (dB)", ["−5", "20"]),
        ("events.2.power", [1, 100], "Jammer power, event 2 (linear)", ["1", "100"]),
        ("radar.pfa", [1e-6, 1e-2], "Pfa asked for", ["10^-6", "10^-2"]),
        ("radar.prf_hz", [1000.1, 1000.4], "PRF (kHz)", ["1.0001", "1.0004"]),
        ("backhaul.capacity_bits", [2, np.inf], "Link capacity (bits a pulse)", ["2", "∞"]),
        ("detector.kind", ["ca", "os"], "Detector kind", ["ca", "os"]),
    ],
)
def test_a_key_is_named_in_words_with_one_unit(key, values, label, ticks):
    axes = Figure().subplots()
    axes.plot(KeyAxis(axes, key, values).places(values), [0, 1])
    assert (axes.get_xlabel(), tick_texts(axes.xaxis)) == (label, ticks)


def test_every_key_that_carries_a_unit_shows_it(logs):
    tables = {name: keys for name, keys in logs[0].scenario.items() if isinstance(keys, dict)}
    for key in (f"{table}.{name}" for table, keys in tables.items() for name in keys):
        label = key_label(key, unit_for(key, [1]))
        assert not re.search(r"[_.]", label) and label[0].isupper()
        assert label.endswith(")") or not re.search(r"_(s|db|dbm|dbsm|hz|bps|m|m2|nats)$", key)
    assert setting("fading.coherence_s", 0.021544346900318832) == "21.5443 ms"


@pytest.mark.parametrize(
    ("metric", "values", "scale", "ticks"),
    [
        ("solves", [0, 3, 1000], "symlog", ["0", "1", "10", "100", "1000"]),
        ("feedback_bps", [1e3, 1e5], "log", ["10^3", "10^4", "10^5"]),
        ("solves", [0, 3, 20], "linear", None),
        ("pfa", [0.009, 0.011], "log", None),
        ("paused_share", [0.001, 0.9], "linear", None),
    ],
)
def test_decades_get_a_logarithmic_axis_that_keeps_zero(metric, values, scale, ticks):
    axes = Figure().subplots()
    scale_for_metric(axes, metric, np.array(values, float))
    low, high = axes.get_ylim()
    assert axes.get_yscale() == scale and low < min(values) and max(values) < high
    assert ticks is None or tick_texts(axes.yaxis) == ticks


@pytest.mark.usefixtures("in_process")
def test_a_sweep_shows_the_prediction_and_the_pfa_asked(tmp_path):
    keys = {"duration_s": 0.1, "radar.fidelity": "projected", "radar.pfa": 1e-7}
    sweep("paper_cf", {"backhaul.capacity_nats": [5, 1]}, tmp_path, keys, jobs=1)
    found = read_sweep(tmp_path)
    exact = [design("paper_cf", keys | {"backhaul.capacity_nats": c}).pd for c in (1, 5)]
    lines = [each for each in drawn(plots.plot_sweep, found).lines if each.get_linestyle() == "-"]
    assert [each.get_ydata().tolist() for each in lines] == [pytest.approx(exact)]
    axes = drawn(plots.plot_sweep, found, figure="pfa")
    (asked,) = (line for name, line in labelled(axes).items() if name.startswith("Pfa asked"))
    assert asked.get_ydata() == [1e-7] * 2
    assert axes.get_ylim()[0] < 0 and axes.get_yscale() == "symlog"  # no alarm was counted


def test_a_figure_in_another_format_is_kept_up_to_date_unless_it_is_the_users(tmp_path):
    def figure(text):
        with column_figure() as made:
            made.text(0.5, 0.5, text)
        return made

    pdf, svg = save_as(figure("old"), tmp_path / "a", ["pdf", "svg"])
    assert pdf.read_bytes().startswith(b"%PDF") and b"/Type3" not in pdf.read_bytes()
    pdf.write_bytes(b"%PDF of my own")
    assert save_as(figure("new"), tmp_path / "a", ["png"]) == [tmp_path / "a.png"]
    assert "<!-- new -->" in svg.read_text() and pdf.read_bytes() == b"%PDF of my own"


@pytest.mark.parametrize(
    "words", ["compare paper_af", "reproduce", "coverage airfield", "report missing.h5"]
)
def test_a_wrong_format_is_refused_before_any_work(cloudradar, tmp_path, words):
    result = cloudradar(*words.split(), "--figures", "pdf,jpg")
    assert result.exit_code == 2 and "use png, pdf or svg" in result.stderr
    assert not list(tmp_path.iterdir())
