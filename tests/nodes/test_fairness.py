"""No policy wins by passing a limit, or loses by paying for what it doesn't need."""

import numpy as np
import pytest
from scenarios import POLICIES, changing_scenario

from cloudradar.analysis import compare, summarize
from cloudradar.nodes import Policy
from cloudradar.sim import design

pytestmark = [
    pytest.mark.filterwarnings("ignore:the trace moves"),
    pytest.mark.usefixtures("solved_once", "unmerged", "unbounded"),
]
LEAN = {"radar.fidelity": "projected", "log.level": "bursts"}


def jammer(power_db, frequency, rho, **times):
    keys = {"power_db": power_db, "frequency": frequency, "rho": rho}
    return {"events": [{"kind": "jammer", "at_s": 0, **keys, **times}]}


JAMMED = {"control": None, "backhaul.energy_budget": 4.5, "duration_s": 2, **jammer(20, 0.25, 1)}


class Deaf(Policy):
    """Keeps the baseline, whatever it hears."""

    def decide(self, view):
        return None


class Careful(Policy):
    def decide(self, view):
        return view.solve() if view.overspent else None


@pytest.fixture
def summary(simulate):
    return lambda name, keys: summarize(simulate(name, **LEAN | keys).path)


def test_fixed_radiates_its_budget_under_a_jammer(summary):
    fixed, none, deaf = (
        summary("fading_limited", JAMMED | keys)
        for keys in (
            {"design.policy": "fixed"},
            {"design.optimize": "none"},
            {"design.policy": Deaf},
        )
    )
    assert fixed.pd_predicted == pytest.approx(none.pd_predicted) == pytest.approx(0.018, abs=0.002)
    # Half of the pulses meet a target.
    assert fixed.radiated_energy / fixed.pulses == pytest.approx(4.5 * (1 - 15.81 / 1345), rel=1e-3)
    assert (fixed.overspent_share, deaf.overspent_share) == (0, 1)
    assert not any("passed a limit" in each for each in fixed.warnings)
    assert any("passed a limit" in each and "view.overspent" in each for each in deaf.warnings)


def test_the_log_gives_the_excess_of_a_users_policy(simulate):
    keys = {**LEAN, "design.policy": Deaf, "duration_s": 0.1}
    quiet = 13 + 1.01 * 10**1.5
    excess = simulate("fading_limited", **JAMMED | keys).read("bursts")["overspent_db"]
    assert excess == pytest.approx(10 * np.log10((quiet + 1300) / quiet))

    log = simulate("paper_cf", **keys, **jammer(20, 0.25, 1))
    first = {name: each[0] for name, each in log.read("designs").items()}
    code, lags = first["waveform_re"], np.subtract.outer(range(13), range(13))
    rates = [
        np.linalg.slogdet(
            np.eye(13)
            + (rho ** abs(lags) + 100 * 1j**lags + (1 + clutter) * np.outer(code, code)) / noise
        )[1]
        for rho, clutter, noise in zip(
            (0.88, 0.76, 0.64), (0.125, 0.25, 0.5), first["quantization_var"][:, 0], strict=True
        )
    ]
    assert 10 < max(rates) < 12
    expected = 10 * np.log10(np.expm1(max(rates)) / np.expm1(5))
    assert log.read("bursts")["overspent_db"] == pytest.approx(expected)


def test_a_users_policy_can_ask_whether_it_is_over_a_limit(summary):
    keys = {"design.policy": Careful, "duration_s": 0.4, **jammer(20, 0.25, 1, at_s=0.2)}
    found = summary("paper_cf", keys)
    assert (found.updates, found.overspent_share) == (1, 0)


@pytest.mark.usefixtures("in_process", "unrendered")
def test_a_comparison_warns_of_a_lead_that_rests_on_passing_a_limit(tmp_path):
    def warnings(policies, name):
        found = compare(
            "fading_limited", tmp_path / name, policies=policies, overrides=LEAN | JAMMED
        )
        return found.to_dict()["winner"], [each for each in found.warnings if "it leads" in each]

    assert warnings(["fixed", "short"], "fair") == ("short", [])
    winner, (warning,) = warnings([Deaf, "short"], "unfair")
    assert "Deaf" in winner and "Deaf passed a limit on the backhaul in 100.0%" in warning


def test_design_keeps_fixed_within_its_links_and_gives_true_rates():
    found = design("paper_cf", {"design.policy": "fixed", **jammer(20, 0.25, 1)})
    assert found.pd == pytest.approx(0.0532, abs=5e-5)
    assert (found.to_dict()["rate_nats"], found.warnings) == ([5, 5, 5], ())

    found = design("paper_cf", {"sensors.expected_target_var": 0.2})
    code, lags = found.design.waveform, abs(np.subtract.outer(range(13), range(13)))
    clear = np.array(
        [np.vdot(code, np.linalg.solve(r**lags, code)).real for r in (0.88, 0.76, 0.64)]
    )
    true, expected = (1 + (var + np.array([0.125, 0.25, 0.5])) * clear for var in (1, 0.2))
    assert found.to_dict()["rate_nats"] == pytest.approx(np.log1p(np.expm1(5) * true / expected))
    assert "passing the backhaul's limit" in found.warnings[0]


def test_design_warns_where_a_stronger_echo_passes_an_energy_budget():
    keys = {"backhaul.energy_budget": 4.5, "design.policy": "long"}
    for expected, count in ((0.2, 1), (2, 0)):
        found = design(
            "fading_limited", keys | {"sensors.expected_target_var": expected}, channels=8
        )
        assert len(found.warnings) == count


def test_fixed_pays_for_a_forced_update_and_returns_to_its_baseline(simulate):
    keys = {"design.policy": "fixed", "backhaul.energy_budget": 4.5, "duration_s": 0.2}
    log = simulate("fading_limited", **LEAN, **keys, **jammer(20, 0.25, 1, at_s=0.04, until_s=0.1))
    assert log.read("intervals")["feedback_bits"].tolist() == [0, 0, 48, 0, 0, 48, 0, 0, 0, 0]
    first, jammed, last = log.read("designs")["gains"]
    assert last == pytest.approx(first, rel=0.01) and jammed == pytest.approx(first / 30, rel=0.01)
    assert summarize(log.path).paused_share == pytest.approx(2 * 4 / 2000)


@pytest.mark.parametrize(
    ("keys", "bits"),
    [
        ({"design.optimize": "backhaul"}, 48),
        ({"design.optimize": "waveform"}, 208),
        ({"design.optimize": "none"}, 0),
        ({"design.optimize": "backhaul", "control.encoding": "index"}, 3),
        ({"control.encoding": "index"}, 7),
    ],
)
def test_a_message_holds_only_what_may_change(summary, keys, bits):
    found = summary("fading_limited", keys | {"duration_s": 0.2})
    assert (found.feedback_bits, found.solves) == (10 * bits, 10 * bool(bits))
    assert found.paused_share == pytest.approx(np.ceil(7 + bits / 25) / 200 * bool(bits))


def test_gains_that_are_not_optimized_are_sent_until_every_sensor_has_them(simulate):
    keys = {"design.optimize": "waveform", "control.feedback_loss": 0.5, "duration_s": 0.6}
    keys |= {"backhaul.energy_budget": 4.5, **jammer(10, 0.25, 1, at_s=0.1)}
    log = simulate("fading_limited", **LEAN, **keys)
    bits, bursts = log.read("intervals")["feedback_bits"], log.read("bursts")
    # The transmitter alone answers a waveform.
    assert set(bits[:5]) == {208 + 1} == set(bits[-5:]) and bits[5] == 256 + 7
    last_over = bursts["interval"][bursts["overspent_db"] > 0].max()
    assert (bits[5 : last_over + 2] >= 256).all()


def test_a_bad_codebook_entry_gives_way_to_the_full_design(summary):
    keys = {"duration_s": 1, **jammer(30, 0.48, 0.99)}
    full = summary("fading_limited", keys)
    index = summary("fading_limited", keys | {"control.encoding": "index"})
    assert index.net_pd_predicted >= full.net_pd_predicted > 0.2


def test_with_cfar_long_sounds_only_to_learn(summary):
    found = summary("jakes_fading", {"detector.kind": "ca", "duration_s": 8})
    # All six in the first 20 of 1,000 intervals, and then in one of 20.
    assert found.pilot_share == pytest.approx(6 / 80 * 0.069, rel=0.1)
    assert found.net_pd_predicted == pytest.approx(0.49, abs=0.015)


@pytest.mark.parametrize("policy", ["long", "fixed"])
def test_with_cfar_pilots_are_kept_where_they_raise_net_pd(summary, policy):
    """Each sensor has a jammer at its own frequency, so the best filter follows the fading."""
    events = [
        {"kind": "jammer", "at_s": 0, "power_db": 25, "rho": 0.7, "frequency": f, "sensors": [n]}
        for n, f in ((1, 0.0), (2, 0.5))
    ]
    keys = {"detector.kind": "ca", "design.policy": policy, "design.optimize": "waveform"}
    keys |= {"sensors.count": 2, "radar.power_db": 28, "sensors.clutter_var": 0, "events": events}
    keys |= {"control.pilots": "needed", "duration_s": 1, "control.pilot_s": 0.00005}
    assert summary("fading_limited", keys).pilot_share == pytest.approx(0.005)
    assert summary("fading_limited", keys | {"control.pilot_s": 0.003}).pilot_share < 0.15


@pytest.mark.parametrize("seed", range(16))
def test_no_limit_is_passed_once_a_change_is_known(simulate, tmp_path, seed):
    scenario = changing_scenario(seed, tmp_path)
    bursts = simulate(scenario, **LEAN).read("bursts")
    over_s = bursts["time_ns"][bursts["overspent_db"] > 0] / 1e9
    changes_s = np.sort(
        [event["at_s"] for event in scenario["events"]] + [0.4 * scenario["duration_s"]]
    )
    # The notice, the next turn, one more for idle sensors' pilots, and the update.
    answer_s = scenario["world"]["notice_delay_s"] + 2 * scenario["fading"]["coherence_s"]
    answer_s += scenario["duration_s"] / 100
    assert answer_s < 0.25 * scenario["duration_s"] and len(over_s)
    assert (over_s - changes_s[changes_s.searchsorted(over_s, "right") - 1]).max() < answer_s


@pytest.mark.parametrize("seed", range(16, 28))
def test_no_bit_is_paid_for_a_part_that_cannot_change(simulate, tmp_path, seed):
    scenario = changing_scenario(seed, tmp_path)
    scenario["design"]["optimize"] = optimize = ("none", "waveform", "backhaul")[seed % 3]
    scenario["control"] |= {"encoding": "full", "pilots": "all"}
    log, count = simulate(scenario, **LEAN), scenario["sensors"]["count"]
    intervals, designs = log.read("intervals"), log.read("designs")
    shares = designs["rate_nats" if seed % 2 else "gains"]
    has_changed = np.diff(shares, axis=0).any(axis=1)
    if optimize == "waveform" and scenario["design"]["policy"] != "fixed":
        numbers = 2 * 4 + count * has_changed
    else:
        numbers = np.full(len(has_changed), count)
    assert intervals["feedback_bits"][intervals["design"] > 0].tolist() == (8 * numbers).tolist()
    assert intervals["feedback_bits"].sum() == 8 * numbers.sum() > 0
    if optimize == "none" or scenario["design"]["policy"] == "fixed":
        assert len(numbers) <= 3 and not intervals["solves"].any()


def random_channel(seed):
    """Keys for fading_limited, with 250 intervals."""
    rng = np.random.default_rng([seed, 6])
    coherence_s, count = round(10 ** rng.uniform(-2.5, -1.8), 6), int(rng.integers(2, 6))
    keys = {"seed": seed, "fading.coherence_s": coherence_s, "duration_s": 250 * coherence_s}
    keys |= {"sensors.count": count, "sensors.target_var": 10 ** rng.uniform(-0.5, 0.2, count)}
    keys |= {"control.while_updating": str(rng.choice(["pause", "continue"]))}
    keys |= {
        "control.pilot_s": rng.uniform(0, 1e-4),
        "detector.kind": ("known", "ca")[seed // 2 % 2],
    }
    return keys | jammer(rng.uniform(-10, 15), rng.uniform(0.3, 0.5), 0.95)


def net_pd(found):
    return found.net_pd_predicted if found.cfar_loss_db else found.net_pd_at_held_pfa


@pytest.mark.parametrize("seed", range(6))
def test_an_index_does_no_worse_than_full_messages(summary, seed):
    keys = random_channel(seed) | {"design.policy": ("short", "long")[seed % 2]}
    full, index = (
        net_pd(summary("fading_limited", keys | {"control.encoding": each}))
        for each in ("full", "index")
    )
    assert index > full - 0.005


@pytest.mark.parametrize("seed", range(6, 10))
def test_needed_pilots_do_no_worse_than_all(summary, seed):
    keys = random_channel(seed) | {"design.policy": ("long", "fixed")[seed == 7]}
    every, needed = (
        net_pd(summary("fading_limited", keys | {"control.pilots": each}))
        for each in ("all", "needed")
    )
    assert needed > every - 0.01


@pytest.mark.parametrize("seed", range(10, 14))
def test_adaptive_does_no_worse_than_short_and_long(summary, seed):
    keys = random_channel(seed) | {"control.feedback_loss": 0.3 * (seed % 2)}
    short, long, adaptive = (
        net_pd(summary("fading_limited", keys | {"design.policy": each})) for each in POLICIES[1:]
    )
    assert adaptive > max(short, long) - 0.015


@pytest.mark.parametrize(
    "keys",
    [
        {"detector.kind": "ca"},
        {"sensors.count": 3, "sensors.target_var": [1.52, 1.08, 1.12], "control.feedback_loss": 0.3}
        | {"fading.coherence_s": 0.020322, "control.encoding": "index"},
    ],
    ids=["cfar", "lossy"],
)
def test_adaptive_does_not_overrate_adapting_under_jakes_fading(summary, keys):
    long, adaptive = (
        net_pd(summary("jakes_fading", keys | {"design.policy": each, "duration_s": 8, "seed": 42}))
        for each in ("long", "adaptive")
    )
    assert adaptive > long - 0.005


def test_without_a_waveform_to_send_short_breaks_even_near_2_5_ms(summary):
    keys = {"design.optimize": "backhaul", "duration_s": 4}
    for coherence_s, winner in ((0.002303, "long"), (0.002703, "short")):
        keys["fading.coherence_s"] = coherence_s
        found = {
            each: net_pd(summary("fading_limited", keys | {"design.policy": each}))
            for each in ("short", "long")
        }
        assert max(found, key=found.get) == winner
