"""A round of pilots that outlasts an interval is charged alike at any burst length, and says so."""

import pytest

from cloudradar.analysis import summarize
from cloudradar.model.text.warnings import ScenarioWarning

pytestmark = pytest.mark.usefixtures("unmerged", "solved_once")
KEYS = {"radar.fidelity": "projected", "log.level": "bursts", "duration_s": 0.15}
KEYS |= {"fading.coherence_s": 0.0025, "control.pilot_s": 0.00043, "detector.kind": "ca"}


def test_a_round_that_is_rounded_up_is_warned_of_at_any_burst_length(simulate):
    found = []
    for pulses in (7, 1000):
        with pytest.warns(ScenarioWarning, match="take 2.58 ms, and are charged .* 5 ms"):
            log = simulate("jakes_fading", **KEYS, radar__pulses_per_burst=pulses)
        found.append(summarize(log.path))
    short, long = found
    assert (short.net_pd, short.pilot_share) == (long.net_pd, long.pilot_share)
    assert short.net_pd > 0 and short.pilot_share >= 21 * 2 / 60  # the rounds to learn from
