"""`adaptive` where a pause weakens a dwell, and does not lose it."""

import numpy as np
import pytest

from cloudradar.analysis import summarize
from cloudradar.nodes.policies.forecast import sent_shares, thinned_pd
from cloudradar.sim import run


@pytest.mark.parametrize("dwell_slots", [1, 48, 160, 400])
def test_a_pauses_cost_is_that_of_counting_each_dwells_slots(dwell_slots):
    """An interval has 160 slots, of which an update takes the first 60."""
    is_sent = np.arange(800) % 160 >= 60
    sent = np.array([is_sent[start : start + dwell_slots].mean() for start in range(5, 160, 10)])
    exact = np.where(sent > 0, 1e-3 ** (1 / (1 + 20 * sent)), 0).mean()
    shares = sent_shares(np.array([60 / 160]), dwell_slots / 160)
    assert thinned_pd(np.array([1e-3 ** (1 / 21)]), shares, 1e-3) == pytest.approx([exact])


def test_adaptive_adapts_where_short_beats_long_only_since_dwells_are_kept(tmp_path, unmerged):
    keys = {"dwell.pulses": 256, "sensors.target_var": 1 / 256, "fading.coherence_s": 0.004}
    keys |= {"duration_s": 1, "radar.fidelity": "projected"}
    short, long, adaptive = (
        summarize(
            run("fading_limited", tmp_path / f"{name}.h5", keys | {"design.policy": name})
        ).net_pd_predicted
        for name in ("short", "long", "adaptive")
    )
    assert long + 0.02 < short < adaptive
