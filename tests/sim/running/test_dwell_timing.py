"""What changes within a dwell, and the warnings where that can't be followed."""

import pytest

from cloudradar.analysis import summarize
from cloudradar.sim import design, size

pytestmark = pytest.mark.usefixtures("unmerged", "unbounded")
LINKS = {
    "duration_s": 0.128,
    "radar": {"code_length": 4, "power": 1, "prf_hz": 10_000, "pfa": 1e-6, "fidelity": "projected"},
    "target": {"doppler_hz": 2500},
    "sensors": {"count": 3, "target_var": [0.5, 0.25, 0.12]},
    "backhaul": {"kind": "orthogonal", "capacity_nats": "inf"},
    "dwell": {"pulses": 64},
    "design": {"policy": "fixed"},
}
SHARED = LINKS | {"backhaul": {"kind": "mac", "gain_budget": 3}, "fading": {"coherence_s": 0.001}}


@pytest.mark.parametrize(
    "event",
    [{"kind": "channel_gain", "gain_db": -20}, {"kind": "sensor_failure", "sensors": [1, 2]}],
)
def test_a_change_within_a_dwell_raises_no_pfa(simulate, event):
    bursts = simulate(SHARED, events=[event | {"at_s": 0.0645}]).read("bursts")
    assert bursts["pfa_predicted"].max() == pytest.approx(1e-6, rel=1e-3)


def test_an_event_that_a_dwell_would_miss_is_named(simulate):
    jammer = {"kind": "jammer", "power": 10, "at_s": 0.001, "until_s": 0.006}
    with pytest.warns(UserWarning, match=r"events\.1 lasts less than two dwells"):
        simulate(LINKS, events=[jammer])


@pytest.mark.parametrize(("coherence_s", "is_warned"), [(0.001, True), (0.0064, False)])
def test_design_says_if_the_channel_changes_within_a_dwell(coherence_s, is_warned):
    found = design(SHARED, {"fading.coherence_s": coherence_s}, channels=4)
    assert any("holds the channel still" in text for text in found.warnings) == is_warned


def test_sizing_the_prf_warns_of_blind_speeds():
    keys = {"sensors.cnr_db": 30, "sensors.clutter_spread_hz": 30, "radar.pfa": 1e-4}
    found = size(LINKS, "radar.prf_hz", overrides=keys | {"target.doppler_hz": 4000})
    assert any("notches" in text for text in found.warnings)


@pytest.mark.parametrize(("step_s", "is_warned"), [(0.1, True), (0.01, False)])
def test_coarse_steps_of_the_doppler_shift_are_named(simulate, step_s, is_warned):
    flight = {"target.waypoints": [[0, -15, 300, 50], [1, 15, 300, 50]], "duration_s": 1}
    flight |= {"target.position_m": None, "target.velocity_mps": None, "design.policy": "fixed"}
    log = simulate("airfield_dwells", **flight, world__notice_delay_s=1e-4, world__step_s=step_s)
    assert (
        any("depend on world.step_s" in text for text in summarize(log.path).warnings) == is_warned
    )
