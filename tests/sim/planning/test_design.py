"""`design` against (B, Pd) from an independent calculation, to the precision that it has."""

import math

import pytest

from cloudradar.sim import design

pytestmark = pytest.mark.usefixtures("unbounded")
PAPER_CF = {
    (1, "none"): (0.041202, 0.060967),
    (1, "waveform"): (0.042891, 0.062811),
    (1, "backhaul"): (0.171226, 0.206614),
    (1, "joint"): (0.175912, 0.211748),
    (2, "none"): (0.123461, 0.151946),
    (2, "waveform"): (0.13221, 0.161885),
    (2, "backhaul"): (0.46808, 0.506129),
    (2, "joint"): (0.484134, 0.519389),
    (5, "none"): (0.376097, 0.422782),
    (5, "waveform"): (0.415898, 0.460006),
    (5, "backhaul"): (0.841962, 0.748854),
    (5, "joint"): (0.878471, 0.765247),
    (10, "none"): (0.625802, 0.626575),
    (10, "waveform"): (0.686157, 0.665121),
    (10, "backhaul"): (0.870804, 0.76207),
    (10, "joint"): (0.909253, 0.778458),
}
PAPER_AF = {
    (-5, "fixed", "none"): (0.0255, 0.0536),
    (-5, "short", "waveform"): (0.048, 0.0848),
    (-5, "short", "backhaul"): (0.0529, 0.0915),
    (-5, "short", "joint"): (0.0977, 0.153),
    (-5, "long", "waveform"): (0.048, 0.0848),
    (-5, "long", "backhaul"): (0.0501, 0.0874),
    (-5, "long", "joint"): (0.0933, 0.1466),
    (5, "fixed", "none"): (0.1013, 0.1578),
    (5, "short", "waveform"): (0.1141, 0.175),
    (5, "short", "backhaul"): (0.2086, 0.2972),
    (5, "short", "joint"): (0.24, 0.3354),
    (5, "long", "waveform"): (0.1141, 0.175),
    (5, "long", "backhaul"): (0.2052, 0.2926),
    (5, "long", "joint"): (0.2376, 0.3321),
    (20, "fixed", "none"): (0.1292, 0.1949),
    (20, "short", "waveform"): (0.1297, 0.1956),
    (20, "short", "backhaul"): (0.2881, 0.3916),
    (20, "short", "joint"): (0.2905, 0.3943),
    (20, "long", "waveform"): (0.1297, 0.1956),
    (20, "long", "backhaul"): (0.288, 0.3914),
    (20, "long", "joint"): (0.2904, 0.3942),
}
ONE_CHANNEL = {
    (1, 1, 1): (0.260891, 0.360916),
    (0.001, 2, 0.5): (0.128418, 0.19491),
    (0, 0, 0.3): (0.050312, 0.088137),
}
FADING_LIMITED = {
    ("fixed", "none"): (0.2734, 0.3686),
    ("short", "waveform"): (0.4207, 0.5143),
    ("short", "backhaul"): (0.4934, 0.5733),
    ("short", "joint"): (0.6784, 0.698),
    ("long", "waveform"): (0.4207, 0.5143),
    ("long", "backhaul"): (0.2734, 0.3686),
    ("long", "joint"): (0.4207, 0.5143),
}


def figures(scenario, keys, **options):
    result = design(scenario, keys, **options)
    return result.bhattacharyya, result.pd


@pytest.mark.parametrize(("capacity", "optimize"), PAPER_CF)
def test_paper_cf(capacity, optimize):
    keys = {"backhaul.capacity_nats": capacity, "design.optimize": optimize}
    assert figures("paper_cf", keys) == pytest.approx(PAPER_CF[capacity, optimize], abs=1e-5)


@pytest.mark.parametrize("capacity", [math.inf, "unlimited", 1e6])
@pytest.mark.parametrize("optimize", ["waveform", "joint"])
def test_unlimited_capacity(capacity, optimize):
    keys = {"backhaul.capacity_nats": capacity, "design.optimize": optimize}
    assert figures("paper_cf", keys) == pytest.approx((0.909467, 0.778548), abs=1e-5)


def test_bits_are_not_nats():
    keys = {"backhaul.capacity_bits": 5, "design.optimize": "waveform"}
    assert design("paper_cf", keys).pd == pytest.approx(0.3245, abs=5e-5)


def test_the_vote_with_the_barker_code():
    result = design("paper_cf", {"backhaul.forwarding": "vote", "design.optimize": "none"})
    assert (result.pd, result.pfa) == pytest.approx((0.550813, 0.01), abs=1e-6)


@pytest.mark.parametrize(("bits", "least_pd"), [(2, 0.735), (3, 0.765), (4, 0.774), (4.9, 0.774)])
def test_energy_in_a_few_bits(bits, least_pd):
    result = design("paper_cf", {"backhaul.forwarding": "energy", "backhaul.capacity_bits": bits})
    assert least_pd <= result.pd < 0.778548
    assert result.pfa <= 0.01
    assert result.design.rates == pytest.approx([int(bits) * math.log(2)] * 3)


@pytest.mark.parametrize(("power_db", "policy", "optimize"), PAPER_AF)
def test_paper_af(power_db, policy, optimize):
    keys = {"radar.power_db": power_db, "design.policy": policy, "design.optimize": optimize}
    expected = PAPER_AF[power_db, policy, optimize]
    assert figures("paper_af", keys, channels=1024) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("channel", ONE_CHANNEL)
def test_one_channel(channel):
    assert figures("paper_af", {}, channel=channel) == pytest.approx(ONE_CHANNEL[channel], abs=1e-6)


@pytest.mark.parametrize(("policy", "optimize"), FADING_LIMITED)
def test_fading_limited(policy, optimize):
    keys = {"design.policy": policy, "design.optimize": optimize}
    expected = FADING_LIMITED[policy, optimize]
    assert figures("fading_limited", keys) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("count", "snr_db", "pfa", "pd"),
    [(1, 16, 1e-4, 0.7980), (256, -4.4, 1e-4, 0.9120), (1, 20, 1e-17, 0.6787)],
)
def test_square_law_detection_in_white_noise(count, snr_db, pfa, pd):
    """The first two are from radarsimpy's tests, which cut off the fifth digit."""
    scenario = {
        "duration_s": 1,
        "radar": {"code_length": 4, "power_db": snr_db, "prf_hz": 1000, "pfa": pfa},
        "sensors": {"count": count},
        "backhaul": {"kind": "orthogonal", "capacity_nats": math.inf},
    }
    assert design(scenario).pd == pytest.approx(pd, abs=1e-4)


def test_an_energy_budget_is_spent_on_what_the_sensors_radiate():
    result = design("paper_af", {"backhaul.energy_budget": 100}, channel=[1, 1, 1])
    power = 10**0.5
    radiated = result.design.gains @ [13 + (1 + clutter) * power for clutter in (0.25, 0.5, 1)]
    assert radiated == pytest.approx(100)


def test_caps_spread_the_gain():
    keys = {"backhaul.gain_cap": 0.04, "design.policy": "short"}
    result = design("fading_limited", keys, channel=[1, 2, 3, 4, 5, 6])
    assert result.design.gains == pytest.approx([0, 0, 0, 0.02, 0.04, 0.04])


def test_a_sum_capacity_goes_first_to_the_quietest_sensor():
    keys = {"backhaul.capacity_nats": None, "backhaul.sum_capacity_nats": 15}
    result = design("paper_cf", keys)
    rates = result.design.rates
    assert rates.sum() == pytest.approx(15)
    assert rates[0] > rates[1] > rates[2]
    assert result.bhattacharyya > PAPER_CF[5, "joint"][0]


def test_a_voter_that_hears_no_target_adds_nothing_to_the_distance():
    keys = {"backhaul.forwarding": "vote", "design.optimize": "none"}
    found = design("paper_cf", keys | {"sensors.target_var": [0, 1, 1]})
    nearly = design("paper_cf", keys | {"sensors.target_var": [1e-12, 1, 1]})
    assert found.bhattacharyya == pytest.approx(nearly.bhattacharyya, rel=1e-6)
