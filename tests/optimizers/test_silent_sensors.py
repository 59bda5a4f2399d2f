"""More sensors never give a worse design than some of them do, and solvers own up to limits."""

from itertools import combinations

import numpy as np
import pytest
from problems import amplify_problem, errors_off, predicted

from cloudradar.model.channels.fading_laws import RicianLaw
from cloudradar.optimizers import FastSolver, long_term
from cloudradar.sim import design, load_scenario

pytestmark = pytest.mark.usefixtures("unbounded", "unmerged")
BACKHAULS = {
    "sum": ({"sum_capacity_bits": 7}, "bhattacharyya"),
    "votes": ({"forwarding": "vote", "capacity_bits": 1}, "pd"),
    "energies": ({"forwarding": "energy", "capacity_bits": 1}, "pd"),
    "shared energies": ({"forwarding": "energy", "sum_capacity_bits": 4}, "pd"),
}


def random_sensors(seed, count):
    rng = np.random.default_rng(seed)
    return {
        "target_var": rng.uniform(0.3, 2, count),
        "clutter_var": rng.uniform(0.02, 0.5, count),
        "noise_rho": rng.choice([-1, 1], count) * rng.uniform(0.4, 0.8, count),
    }


def designed(sensors, used, backhaul, optimize="joint"):
    table = {key: values[list(used)].tolist() for key, values in sensors.items()}
    return design(
        {
            "duration_s": 1,
            "radar": {"code_length": 5, "power": 3, "prf_hz": 1000, "pfa": 0.01},
            "sensors": {"count": len(used), **table},
            "backhaul": {"kind": "orthogonal", **backhaul},
            "design": {"policy": "short", "optimize": optimize},
        }
    )


@pytest.mark.parametrize(("seed", "optimize"), [(1, "joint"), (2, "backhaul")])
@pytest.mark.parametrize("name", BACKHAULS)
def test_no_subset_of_the_sensors_does_better(name, seed, optimize):
    backhaul, merit = BACKHAULS[name]
    sensors = random_sensors(seed, 4)
    best = getattr(designed(sensors, range(4), backhaul, optimize), merit)
    for used in (used for size in (1, 2, 3) for used in combinations(range(4), size)):
        assert getattr(designed(sensors, used, backhaul, optimize), merit) <= best * (1 + 1e-6)


def test_a_sum_capacity_goes_to_the_sensors_that_agree_on_a_waveform():
    keys = {
        "radar.power": 10,
        "sensors.count": 4,
        "sensors.target_var": [0.5, 1.5, 0.6, 0.8],
        "sensors.clutter_var": [0.06, 0.32, 0.09, 0.47],
        "sensors.noise_rho": [-0.7, -0.7, 0.7, 0.6],
        "backhaul.sum_capacity_bits": 8,
        "backhaul.capacity_nats": None,
    }
    found = design("paper_cf", keys)
    assert round(found.bhattacharyya, 4) >= 0.5598
    assert (found.design.rates > 0).tolist() == [True, True, False, False]


def test_a_good_voter_is_not_outvoted_unless_the_backhaul_is_left_alone(simulate):
    keys = {
        "radar.power": 1,
        "sensors.target_var": [1.9, 0.9, 1.2],
        "sensors.clutter_var": [0.04, 0.07, 0.44],
        "sensors.noise_rho": [-0.7, 0.6, 0.7],
        "backhaul.forwarding": "vote",
    }
    found = design("paper_cf", keys)
    assert round(found.pd, 3) >= 0.621
    assert (found.design.rates > 0).tolist() == [True, False, False]
    assert design("paper_cf", keys | {"design.optimize": "waveform"}).design.rates.all()
    log = simulate(load_scenario("paper_cf", keys), duration_s=0.3)
    assert predicted(log, "pd") == pytest.approx(found.pd)
    assert errors_off(log) < 4


def test_many_voters_do_no_worse_than_the_best_few():
    sensors, backhaul = random_sensors(3, 14), BACKHAULS["votes"][0]
    sensors["target_var"][3:] /= 10
    few = designed(sensors, range(3), backhaul).pd
    assert designed(sensors, range(14), backhaul).pd >= few * (1 - 1e-6)


def test_the_long_term_solver_says_when_it_runs_out_of_rounds(monkeypatch):
    problem, law = amplify_problem(np.random.default_rng(0), 3, 3), RicianLaw(np.full(3, 0.1))
    assert not FastSolver().long_term(problem, law).warnings
    monkeypatch.setattr(long_term, "_MAX_ROUNDS", 1)
    monkeypatch.setattr(long_term, "_VERTEX_STARTS", 0)
    assert "limit of 1 rounds" in FastSolver().long_term(problem, law).warnings[0]


def test_ssum_says_when_it_runs_out_of_rounds():
    keys = {"design.solver": "paper", "design.policy": "long", "design.paper.ssum_rounds": 1}
    keys |= {"radar.code_length": 2, "design.optimize": "waveform"}
    assert "ssum_rounds = 1" in design("paper_af", keys, channels=2).to_dict()["warnings"][0]
    keys["design.optimize"] = "none"
    assert design("paper_af", keys, channels=2).to_dict()["warnings"] == []


def test_design_shows_the_warnings_of_designs_that_each_channel_has_for_itself():
    keys = {"design.solver": "paper", "design.policy": "short", "radar.code_length": 2}
    keys |= {"design.paper.max_rounds": 1, "design.paper.max_steps": 1}
    found = design("paper_af", keys, channels=2)
    assert found.design is None
    (warning,) = found.to_dict()["warnings"]
    assert "2 of 2 channels" in warning
    assert "design.paper.max_rounds = 1" in warning
    assert warning in str(found)
