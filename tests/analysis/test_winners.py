"""Comparisons over two keys, the map of winners, and how a study's figures show their policies."""

import json
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from cloudradar.analysis import compare, read_comparison, read_sweep
from cloudradar.analysis.pages.studies import comparison_page
from cloudradar.analysis.plots import plot_comparison, plot_sweep, plot_winners
from cloudradar.analysis.plots.canvas import ColumnFigure, Series
from cloudradar.analysis.plots.curves import FAILED, TOO_FEW, metric_values
from cloudradar.analysis.plots.policy_looks import policy_looks
from cloudradar.analysis.studies.paired import Difference
from cloudradar.analysis.studies.winner_map import Sampled, WinnerMap
from cloudradar.model.errors import InputError
from cloudradar.sim.sweep import running

TIME, RATE = "fading.coherence_s", "control.feedback_bps"
GAIN = 1 - 0.514 / 0.698
"""The share of short's Pd on fading_limited that long lacks, from an independent calculation."""


def break_even_s(rate_bps):
    """Where a solve, the latency and 256 bits take that share of an interval."""
    return (0.0007 + 256 / rate_bps) / GAIN


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    keys = {"radar.fidelity": "projected", "log.level": "bursts", "duration_s": 0.6}
    vary = {TIME: [0.012, 0.003], RATE: [1280e3, 160e3]}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "run_locally", lambda *work, **_: running.run_here(*work))
        patch.setattr(ColumnFigure, "savefig", lambda *_, **__: None)
        patch.setattr("cloudradar.analysis.plots.comparison.costs_figure", lambda _: ColumnFigure())
        folder = tmp_path_factory.mktemp("map")
        return compare("fading_limited", folder, keys, policies=["long", "short"], vary=vary)


def new_axes():
    return Figure().subplots()


def labelled(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_the_json_tables_text_and_page_have_each_points_winner(found):
    winners = {(0.003, 160e3): "long", (0.012, 160e3): "short"}
    winners |= {(0.003, 1280e3): "long", (0.012, 1280e3): "short"}
    fields = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert {(at["value"], at["second_value"]): at["winner"] for at in fields["points"]} == winners
    assert (fields["key"], fields["second_key"], fields["second_value"]) == (TIME, RATE, 160e3)
    for each, rate in zip(fields["break_even"], (160e3, 1280e3), strict=True):
        assert each["second_value"] == rate
        assert abs(each["value"] - break_even_s(rate)) < np.ptp(each["interval"])
    table = pd.read_csv(found.path / "winners.csv", index_col=[TIME, RATE])
    net = pd.read_csv(found.path / "comparison.csv", index_col=[TIME, RATE, "policy"])
    short, long = (net.loc[(0.012, 160e3, name), found.judged_by] for name in ("short", "long"))
    lead = short - long
    assert table["winner"].to_dict() == winners
    assert table.loc[(0.012, 160e3), "difference"] == pytest.approx(lead)
    assert "long wins at 2 of 4 points" in found.verdict
    titles = []
    page, _ = comparison_page(
        found, SimpleNamespace(plot=lambda x, *_, **__: titles.append(x) or "")
    )
    assert titles[0] == "Which policy wins" and (found.path / "winners.png").exists()
    assert f"short +{lead:.3f}" in page and f"short +{lead:.3f}" in str(found)


def test_the_line_follows_the_formula_between_the_points_and_the_band_is_the_interval(found):
    axes = plot_winners(found, new_axes())
    times, rates = labelled(axes)["break-even"].T
    width = max(np.ptp(each.interval) / each.value for each in found.break_even)
    assert len(times) > 100 and abs(times / break_even_s(rates) - 1).max() < width < 0.25
    (grey,) = (each for each in axes.collections if list(each.levels) == [-2, 0])
    corners = grey.get_paths()[0].vertices
    for each in found.break_even:
        edge = corners[np.isclose(corners[:, 1], each.second_value, rtol=1e-9), 0]
        assert (edge.min(), edge.max()) == pytest.approx(each.interval, rel=1e-3)
    assert labelled(axes)["long wins"].tolist() == [[0.003, 160e3], [0.003, 1280e3]]


def test_a_missing_run_is_marked_and_nothing_is_drawn_from_it(found, tmp_path):
    folder = shutil.copytree(found.path, tmp_path / "copy")
    next(folder.glob("logs/160000_short_0.003-*")).unlink()
    broken = read_comparison(folder)
    lines = labelled(plot_winners(broken, new_axes()))
    assert lines[FAILED[2:]].tolist() == [[0.003, 160e3]]
    assert not [name for name in lines if name.startswith("break-even")]
    assert "there is no result at 1" in broken.verdict
    blue = policy_looks(["short"])["short"].colour
    for axes in (plot_comparison(broken, new_axes()), plot_sweep(read_sweep(folder), new_axes())):
        (cross,) = (line for line in axes.lines if line.get_marker() == "x")
        assert (cross.get_xdata()[0], cross.get_color()) == (0.003, blue)
    with pytest.raises(InputError, match=r"feedback_bps has 160000.0, 1280000.0"):
        plot_comparison(broken, new_axes(), second_value=5)


def test_an_interval_of_0_to_1_gets_a_question_mark_and_no_bar(found):
    table = pd.DataFrame({"pd": [0.5, 0.4], "pd_low": [0, 0], "pd_high": [1, 0.9]})
    assert np.isnan(metric_values(table, "pd")).tolist() == [[False, True, True], [False] * 3]
    sweep = read_sweep(found.path)
    sweep.table.loc[0, ["pd_low", "pd_high"]] = 0, 1
    axes = plot_sweep(sweep, new_axes(), "pd")
    assert [text.get_text() for text in axes.texts] == ["?"] and axes.get_ylim()[0] > 0.3
    assert TOO_FEW in axes.get_legend().get_title().get_text()


def test_a_policy_that_only_ties_with_the_better_of_two_wins_nowhere():
    def point(**net):
        def difference(figure, policy, other):
            lead = net[policy] - net[other]
            return Difference(figure, policy, other, lead, (lead - 0.01, lead + 0.01))

        return SimpleNamespace(figures=net, difference=difference)

    points = [point(short=0.2, long=0.5, both=0.5), point(short=0.7, long=0.5, both=0.7)]
    along = SimpleNamespace(points=points, policies=["short", "long", "both"], judge_at=str)
    x = Sampled.along("radar.power_db", [0, 1], np.linspace(0, 1, 11))
    winners = WinnerMap([along], x, Sampled.in_strips(1))
    assert winners.margins("both")[1, 0] == pytest.approx(-0.01)
    assert winners.difference("short", "long")[0, 6] == pytest.approx(0)
    assert np.isnan(winners.margins("both")[:, -1]).all()  # the gap between two strips


def test_a_policy_has_one_look_and_is_labelled_by_its_class():
    names = ["a:Mine(x=1)", "long", "a:Mine(x=2)", "b:Twin", "c:Twin", "short"]
    looks = policy_looks(names)
    assert looks == policy_looks(reversed(names))
    assert [each.label for each in looks.values()][:5] == [
        *("Mine(x=1)", "long", "Mine(x=2)", "b:Twin", "c:Twin")
    ]
    assert len({each.colour for each in looks.values()}) == len(names)
    assert policy_looks(["a:Mine(x=1)", "long"]).items() <= looks.items()
    axes = new_axes()
    runs = [Series.next_on(axes, label, None).colour for label in ("long", "other", "short")]
    assert runs[::2] == [looks["long"].colour, looks["short"].colour] and len(set(runs)) == 3
