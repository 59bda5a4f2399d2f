"""A time range or step that falls inside a burst gives the figures of one pulse a burst."""

import numpy as np
import pandas as pd
import pytest

from cloudradar.analysis import open_log
from cloudradar.analysis.metrics.tally import tally
from cloudradar.analysis.metrics.usage import sensors_over_time

pytestmark = pytest.mark.usefixtures("unmerged")
KEYS = {"radar.fidelity": "projected", "duration_s": 0.2, "fading.coherence_s": 0.02}
PART = {"start_s": 0.01234, "stop_s": 0.1777}


@pytest.mark.parametrize(
    ("kind", "detector"), [("block", "known"), ("jakes", "known"), ("jakes", "os")]
)
def test_a_burst_is_split_at_the_edge(simulate, kind, detector):
    keys = KEYS | {"fading.kind": kind, "detector.kind": detector}
    source = simulate("fading_limited", **keys, radar__pulses_per_burst=1000)
    log, single = (
        open_log(source.path),
        simulate("fading_limited", **keys, radar__pulses_per_burst=1),
    )
    pulses = log.table("pulses", **PART)
    hit = pulses["detected"] & pulses["target_present"]
    for step_s in (0.0031, 0.00004):
        steps = log.detection(step_s, **PART)
        place = steps["start_s"].searchsorted(pulses["time_s"] + 1e-12) - 1
        assert steps["detections"].tolist() == np.bincount(place, hit, len(steps)).tolist()
    exact = [
        "start_s",
        "h0_pulses",
        "target_slots",
        "pd_predicted",
        "pfa_predicted",
        "net_pd_predicted",
    ]
    for step_s in (0.0031, None):
        ours, theirs = (
            each.detection(step_s, **PART)[exact] for each in (log, open_log(single.path))
        )
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-4)
    again = log.redecide(0.01, **PART)
    assert again.detected().equals(pulses["detected"])
    assert again.net_pd == hit.sum() / pulses["target_present"].sum()
    edges = np.array([12_340_000, 13_000_001, 177_700_000])
    ours, theirs = (tally(each, edges).sums for each in (source, single))
    for name in ("held_detections", "slots", "paused_slots"):
        assert ours[name] == pytest.approx(theirs[name], rel=1e-6)
    np.testing.assert_allclose(*(sensors_over_time(each, edges) for each in (source, single)))


def test_without_pulses_the_resolution_is_stated(simulate, recwarn):
    keys = KEYS | {"log.level": "bursts", "radar.pulses_per_burst": 1000}
    log = open_log(simulate("paper_af", **keys).path)
    log.detection()
    log.detection(0.04)
    assert not recwarn
    for asked in ({"step_s": 0.03}, {"stop_s": 0.05}):
        with pytest.warns(UserWarning, match="resolved to 0.02 s"):
            log.detection(**asked)
