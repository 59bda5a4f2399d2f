"""Events of one kind are told apart, in the ROC and in an episode's words."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from cloudradar.analysis import open_log, plots

pytestmark = pytest.mark.usefixtures("unmerged", "solved_once")
PLAIN = {"design.policy": "fixed", "radar.fidelity": "projected", "log.level": "bursts"}


def test_the_roc_does_not_pool_a_tone_with_a_white_jammer_of_the_same_power(simulate):
    tone = {"kind": "jammer", "at_s": 0.1, "until_s": 0.2, "power_db": 10, "frequency": 0.1}
    events = [tone, tone | {"at_s": 0.2, "until_s": 0.3, "rho": 0}]
    log = open_log(simulate("paper_cf", **PLAIN, duration_s=0.3, events=events).path)
    lines, _ = plots.plot_roc(log, Figure().subplots()).get_legend_handles_labels()
    drawn = [np.interp(0.01, *line.get_data()) for line in lines]
    assert sorted(drawn) == pytest.approx(sorted(log.detection(0.1)["pd_predicted"]))


def test_an_episode_says_that_earlier_failures_still_hold(simulate):
    events = [{"kind": "sensor_failure", "at_s": n / 10, "sensors": [n]} for n in (1, 2, 3)]
    events[0]["until_s"] = 0.4
    log = open_log(simulate("paper_cf", **PLAIN, duration_s=0.5, events=events).path)
    assert log.episodes()["detail"][1:].tolist() == [
        "sensor 1",
        "sensor 2; 1 more still in force",
        "sensor 3; 2 more still in force",
        "sensor 1; 2 more still in force",
    ]
