"""`compare --between`: the search ends near the break-even point, whatever the curve's shape."""

import json
import math

import numpy as np
import pytest

from cloudradar.analysis import read_comparison
from cloudradar.analysis.studies.break_even import break_evens
from cloudradar.analysis.studies.break_even_search import MOST_VALUES, closer

pytestmark = pytest.mark.usefixtures("solved_once", "unmerged")


def searched(key, curve, ends, error, seed=0, is_whole=False):
    rng, leads, new = np.random.default_rng(seed), {}, set(ends)
    while new and len(leads) < MOST_VALUES:
        leads |= {value: curve(value) + error * rng.normal() for value in sorted(new)}
        values = sorted(leads)
        band = np.array([leads[value] for value in values])[:, None] + 1.96 * error * np.array(
            [0, -1, 1]
        )
        new = closer(key, values, values, band, is_whole) - set(values)
    return break_evens(key, ("a", "b"), values, band, bracket=True), values


@pytest.mark.parametrize(
    ("key", "curve", "ends", "root", "widest"),
    [
        (
            "fading.coherence_s",
            lambda t: 0.7 * max(1 - 0.0018 / t, 0) - 0.514,
            (1e-4, 1),
            0.006774,
            0.001,
        ),
        ("radar.power_db", lambda x: math.exp(x / 5) / 10 - 0.05, (-20, 10), 5 * math.log(0.5), 2),
        ("control.solve_s", lambda t: 0.1 if t <= 0.0033 else -0.02, (0, 0.1), 0.0033, 0.0002),
    ],
)
def test_the_interval_is_narrow_and_holds_the_root(key, curve, ends, root, widest):
    found = [searched(key, curve, ends, 0.002, seed)[0][0].interval for seed in range(100)]
    assert sum(low <= root <= high for low, high in found) >= 90
    assert np.median(np.diff(found)) < widest


def test_a_whole_key_stays_whole_and_a_range_without_a_crossing_ends():
    (found,), values = searched(
        "control.bits_per_value", lambda n: (n - 20.5) / 50, (2, 64), 1e-4, 0, True
    )
    assert found.interval == (20, 21) and all(type(value) is int for value in values)
    found, values = searched("radar.power_db", lambda x: 0.1, (0, 10), 0.002)
    assert (found, values) == ([], [0, 2.5, 5, 7.5, 10])


@pytest.mark.usefixtures("unplotted")
def test_the_command_finds_it_and_keeps_its_runs(cloudradar, in_process):
    words = ["compare", "fading_limited", "--between=fading.coherence_s=0.03,0.003", "-o", "out"]
    words += ["--set=duration_s=0.6", "--set=radar.fidelity=projected", "--policies=short,fixed"]
    words += ["--set=log.level=bursts", "--set=control.solve_s=0.003", "--json", "-j1"]
    found = json.loads(cloudradar(*words).stdout)
    (point,) = found["break_even"]
    values = [each["value"] for each in found["points"]]
    assert (
        set(point["interval"]) < set(values) and point["interval"][1] < 1.6 * point["interval"][0]
    )
    assert (point["below"], point["above"]) == ("fixed", "short")
    assert list(read_comparison("out").break_even[0].interval) == point["interval"]
    assert json.loads(cloudradar(*words).stdout) == found


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--between seed=1", "two finite numbers"),
        ("--between design.optimize=none,joint", "two finite numbers"),
        ("--between radar.power_db", "--between radar.power_db has no values"),
        ("--between radar.power_db=0,9 --vary seed=1,2", "leave out --vary"),
        ("--between radar.power_db=0,9 --policies short,long,fixed", "two --policies"),
    ],
)
def test_a_bad_range_is_refused(cloudradar, tmp_path, words, message):
    result = cloudradar("compare", "paper_af", *words.split())
    assert result.exit_code == 2 and message in result.stderr
    assert not list(tmp_path.iterdir())
