"""Comparisons: the known results, Pd at equal Pfa, the break-even point and the verdict."""

import csv
import json
import math
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

from cloudradar.analysis import compare, open_log, read_comparison, read_sweep, report
from cloudradar.analysis.plots.comparison import comparison_figure
from cloudradar.analysis.studies.break_even import break_evens
from cloudradar.analysis.studies.paired import Difference, PairedPoint
from cloudradar.analysis.studies.points import Pool
from cloudradar.analysis.studies.verdicts import verdict
from cloudradar.sim import design
from cloudradar.sim.sweep import running

pytestmark = pytest.mark.usefixtures("solved_once", "unmerged")
QUICK = {"radar.fidelity": "projected", "target.presence": 1}
SHORT_PD, LONG_PD = 0.698, 0.514
"""fading_limited's means over the fading, from an independent calculation."""


def errors_from(expected, value, interval):
    """In standard errors, of which a 95% interval from 20 batches spans 2 × 2.093."""
    return abs(value - expected) / ((interval[1] - interval[0]) / 4.186)


@pytest.fixture(scope="module")
def curves(tmp_path_factory):
    folder, vary = tmp_path_factory.mktemp("curves"), {"fading.coherence_s": [0.02, 0.005]}
    keys = QUICK | {"duration_s": 4.5, "warmup_s": 0.5}
    options = {"policies": ["long", " Short"], "vary": vary, "figures": "PNG, svg"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "run_locally", lambda *work, **_: running.run_here(*work))
        return compare("fading_limited", folder, keys, **options)


def test_pausing_costs_18_slots_and_256_bits_an_interval(curves):
    found = json.loads(json.dumps(curves.to_dict(), allow_nan=False))
    short, long = (found["policies"][name] for name in ("short", "long"))
    assert (found["value"], found["winner"]) == (0.02, "short")
    assert (short["feedback_bps"], short["paused_share"]) == (pytest.approx(256 / 0.02), 0.09)
    assert errors_from(0.91 * SHORT_PD, short["net_pd"], short["net_pd_interval"]) < 4
    assert errors_from(LONG_PD, long["net_pd"], long["net_pd_interval"]) < 4
    assert short["net_pd_at_equal_pfa"] == short["net_pd"]


def test_continuing_costs_less(simulate):
    keys = QUICK | {"duration_s": 4, "control.while_updating": "continue"}
    summary = Pool([simulate("fading_limited", **keys)]).summary
    assert errors_from(0.673, summary.net_pd, summary.net_pd_interval) < 4
    assert (summary.stale_share, summary.paused_share) == (0.09, 0)


def test_the_break_even_is_where_18_slots_cost_what_adapting_gains(curves):
    (found,) = curves.break_even
    assert (found.below, found.above, found.between) == ("long", "short", (0.005, 0.02))
    assert errors_from(0.0018 / (1 - LONG_PD / SHORT_PD), found.value, found.interval) < 4
    assert found.interval[1] - found.interval[0] < 0.002
    *_, flip, last = str(curves).splitlines()
    assert flip.startswith("long and short break even at fading.coherence_s = ")
    assert f"{found.value * 1e3:.3g} ms" in flip
    net = curves.table.set_index(["fading.coherence_s", "policy"])["net_pd_at_held_pfa"]
    fast, slow = (abs(net[time_s, "short"] - net[time_s, "long"]) for time_s in (0.005, 0.02))
    assert last.endswith(f"long wins at 5 ms, by {fast:.4f}; short wins at 20 ms, by {slow:.4f}.")


@pytest.mark.usefixtures("unrendered")
def test_the_tables_figure_and_page_hold_the_same_numbers(curves):
    with (curves.path / "differences.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["figure"] == "net_pd"]
    net = open_log(curves.path).set_index(["fading.coherence_s", "policy"])["net_pd"]
    for row, time_s in zip(rows, (0.005, 0.02), strict=True):
        gap = net[time_s, row["policy"]] - net[time_s, row["other"]]
        assert float(row["difference"]) == pytest.approx(gap)
    assert (curves.path / "comparison.png").read_bytes().startswith(b"\x89PNG")
    assert report(curves.path)["verdict"] == read_comparison(curves.path).verdict == curves.verdict
    assert f"{net[0.02, 'short']:.4f}" in (curves.path / "report.html").read_text()
    assert sorted(read_sweep(curves.path).table["net_pd"]) == sorted(net)


def test_the_curves_cross_where_the_break_even_is_marked(curves):
    assert b"<svg" in (curves.path / "comparison.svg").read_bytes()
    (found,), figure = curves.break_even, comparison_figure(curves)
    long, short, lead = (
        np.interp(found.value, *line.get_data())
        for axes in figure.axes
        for line in axes.lines
        if len(line.get_xdata()) > 2
    )
    assert [short - long, lead] == pytest.approx([0, 0], abs=1e-5)


@pytest.mark.usefixtures("unplotted")
def test_in_the_papers_setting_the_policies_hardly_differ(cloudradar, in_process):
    words = ["--policies=short,long", "--set=duration_s=10", "--set=radar.fidelity=projected"]
    found = json.loads(cloudradar("compare", "paper_af", *words, "--json").stdout)
    (gap,) = (each for each in found["differences"] if each["figure"] == "pd")
    assert (gap["policy"], list(found["policies"])) == ("long", ["short", "long"])
    assert errors_from(-0.003, gap["difference"], gap["difference_interval"]) < 4
    # Pairing is what makes so small a difference measurable.
    low, high = found["policies"]["short"]["pd_interval"]
    assert np.ptp(gap["difference_interval"]) < high - low
    ending = cloudradar("compare", "paper_af", *words).stdout.splitlines()[-1]
    assert ending == found["verdict"]


@pytest.mark.parametrize("drift", [{"fading.kind": "jakes"}, {"control.pilot_snr_db": 0}])
def test_pd_at_equal_pfa_is_that_of_a_run_whose_threshold_was_raised_to_hold_it(simulate, drift):
    keys = drift | {"duration_s": 1.5, "warmup_s": 0.1, "radar.fidelity": "projected"}

    @cache
    def figures(pfa):
        log = simulate("paper_af", **keys, radar__pfa=pfa)
        bursts, pulses = log.read("bursts", start=10), log.read("pulses", start=1000)
        exact = bursts["pfa_predicted"]
        if "h0_mean" in pulses:  # each pulse has its own, whether a target happened to be there
            exact = np.exp(-np.repeat(bursts["threshold"], 100) / pulses["h0_mean"])
        return exact.mean(), Pool([log])

    realized, pool = figures(0.01)
    assert realized > 0.02
    nominal = math.exp(
        brentq(lambda x: math.log(figures(math.exp(x))[0] / 0.01), -25, -4, xtol=0.01)
    )
    found, held = PairedPoint(None, {"short": pool}).figures["short"], figures(nominal)[1].summary
    assert found["pd_at_equal_pfa"] == pytest.approx(held.pd, abs=0.002)
    assert found["pd_at_equal_pfa"] < found["pd"] - 0.03


def test_a_discrete_statistic_is_brought_up_to_the_pfa_by_the_randomized_test(simulate):
    keys = {"backhaul.forwarding": "energy", "backhaul.capacity_bits": 1, "design.optimize": "none"}
    log = simulate("paper_cf", duration_s=4, **keys)
    law = log.read("laws")
    exact = np.interp(0.01, law["roc_pfa"][0][::-1], law["roc_pd"][0][::-1])
    found = PairedPoint(None, {"short": Pool([log])}).figures["short"]
    assert exact > design("paper_cf", keys).pd + 0.02
    assert errors_from(exact, found["pd_at_equal_pfa"], found["pd_at_equal_pfa_interval"]) < 4


@pytest.mark.usefixtures("unrendered")
def test_without_pulses_a_drifting_pfa_is_held_and_warned_of(in_process, tmp_path):
    keys = {"duration_s": 0.3, "fading.kind": "jakes", "log.level": "bursts"}
    vary = {"design.optimize": ["waveform", "joint"]}
    found = compare("paper_af", tmp_path, keys, policies=["fixed", "short"], vary=vary, jobs=1)
    assert found.judged_by == "net_pd_at_held_pfa"
    assert found.table["pd_at_equal_pfa"].isna().all()
    (drift,) = [line for line in str(found).splitlines() if "Pfa is" in line]
    assert drift.startswith("warning: ") and "fading.coherence_s" in drift


def band(*leads, width=0.01):
    return np.array([[lead, lead - width, lead + width] for lead in leads])


def test_a_break_even_is_interpolated_on_the_scale_that_suits_its_key():
    times = [0.002, 0.004, 0.05]
    (found,) = break_evens(
        "fading.coherence_s", ("a", "b"), times, band(*(0.2 - 0.002 / t for t in times))
    )
    assert [found.value, *found.interval] == pytest.approx([0.01, 0.002 / 0.21, 0.002 / 0.19])
    assert (found.below, found.between) == ("b", (0.004, 0.05))
    falling, rising = break_evens("radar.power_db", ("a", "b"), [0, 1, 2], band(0.1, -0.1, 0.3))
    assert [falling.value, *falling.interval, rising.value] == pytest.approx(
        [0.5, 0.45, 0.55, 1.25]
    )
    assert (falling.below, rising.below) == ("a", "b")


def test_noise_around_zero_is_no_clear_break_even():
    pair, values = ("a", "b"), [1, 2, 3, 4]
    assert break_evens("seed", pair, values, band(0.1, 0.005, -0.005, 0.1)) == []
    (unclear,) = break_evens("seed", pair, values, band(0.1, 0.05, 0.005, -0.005))
    assert unclear.interval == (pytest.approx(2 + 8 / 9), None) and not unclear.is_clear


def test_the_verdict_names_no_winner_within_the_noise():
    close = Difference("net_pd", "short", "long", 0.003, (-0.001, 0.007))
    assert verdict(None, [(None, close)], False) == (
        "No clear winner: short is ahead of long by only 0.0030 in net Pd (95%: -0.0010 to 0.0070)."
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--policies short", "at least two"),
        ("--policies short,lnog", "'lnog' is no policy"),
        ("--policies short,SHORT", "twice"),
        ("--vary design.policy=short,long", "--policies"),
        ("--vary seed=1,2 --vary radar.pfa=0.1,0.2 --vary warmup_s=0,1", "one key or two"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cloudradar, tmp_path, words, message):
    result = cloudradar("compare", "paper_af", *words.split())
    assert result.exit_code == 2 and message in result.stderr
    assert not list(tmp_path.iterdir())
