"""CFAR in the network: the reference values, and a Pfa that holds whatever the nodes believe."""

import numpy as np
import pytest
from problems import errors_off

from cloudradar.analysis import summarize
from cloudradar.sim import InputError, design, load_scenario

pytestmark = pytest.mark.usefixtures("solved_once", "unmerged", "unbounded")
JAMMER = {"kind": "jammer", "at_s": 0.1, "power": 300, "rho": 0.5}
RAMP = {"kind": "clutter", "at_s": 0.2, "clutter_var": 3, "ramp_s": 0.3}
UNTOLD = {"events": [JAMMER, RAMP], "world__notice_delay_s": 1e3, "radar__pfa": 0.05}


@pytest.mark.parametrize(("cells", "pd"), [(8, 0.671224), (32, 0.743130), (64, 0.754322)])
def test_design_on_links(cells, pd):
    found = design("paper_cf", {"detector.kind": "ca", "detector.reference_cells": cells})
    assert (found.pd, found.pfa) == pytest.approx((pd, 0.01), abs=1e-6)


@pytest.mark.parametrize(("kind", "pd"), [("known", 0.3354), ("ca", 0.3157), ("os", 0.3057)])
def test_design_on_a_shared_channel(kind, pd):
    found = design("paper_af", {"detector.kind": kind}, channels=1024)
    assert found.pd == pytest.approx(pd, abs=2e-4)


@pytest.mark.parametrize("kind", ["ca", "os"])
@pytest.mark.parametrize(
    ("forwarding", "fidelity"),
    [
        ("compress", "samples"),
        ("compress", "projected"),
        ("vote", "projected"),
        ("energy", "samples"),
        ("samples", "samples"),
    ],
)
def test_pfa_holds_on_lossy_links_under_an_untold_jammer(simulate, kind, forwarding, fidelity):
    keys = {"backhaul__forwarding": forwarding, "radar__fidelity": fidelity, "backhaul__loss": 0.1}
    keys |= {"detector__kind": kind, "detector__reference_cells": 6, "radar__pulses_per_burst": 500}
    log = simulate("paper_cf", duration_s=3, **keys, **UNTOLD)
    bursts = log.read("bursts")
    whole = bursts["sensor_used"].all(axis=1)
    assert not whole.all()
    assert bursts["pfa_predicted"].max() < 0.05 + 1e-9
    assert bursts["pfa_predicted"][whole].min() > 0.04
    assert log.read("laws")["reference_level"].max() > 3
    assert errors_off(log) < 4


@pytest.mark.parametrize(("kind", "fidelity"), [("ca", "samples"), ("os", "projected")])
@pytest.mark.filterwarnings("ignore:fading.doppler_hz = .* the CSI is outdated")
def test_pfa_holds_with_outdated_noisy_csi_and_lost_feedback(simulate, kind, fidelity):
    keys = {"fading__kind": "jakes", "fading__doppler_hz": 30, "control__pilot_snr_db": 0}
    keys |= {"control__feedback_loss": 0.3, "radar__fidelity": fidelity, "detector__kind": kind}
    log = simulate("fading_limited", duration_s=2, radar__pulses_per_burst=200, **keys, **UNTOLD)
    bursts = log.read("bursts")
    assert bursts["pfa_predicted"][bursts["status"] == 0] == pytest.approx(0.05)
    assert errors_off(log) < 4


def test_a_branch_that_expects_no_target_adds_nothing(simulate):
    keys = {"detector__kind": "ca", "design__policy": "fixed", "duration_s": 0.5}
    for target_var in ([0, 1, 1], 0):
        log = simulate("paper_cf", sensors__target_var=target_var, **keys)
        assert np.isfinite(log.read("pulses")["statistic"]).all()
        assert errors_off(log) < 4


def test_a_rank_above_the_cells_is_refused():
    with pytest.raises(InputError, match=r"detector\.rank is 33, but there are only 32"):
        load_scenario("paper_cf", {"detector.kind": "os", "detector.rank": 33})


@pytest.mark.parametrize(("kind", "name"), [("known", "reference_cells"), ("ca", "rank")])
def test_a_key_that_does_nothing_is_pointed_out(kind, name):
    with pytest.warns(UserWarning, match=f'detector.{name} does nothing with kind "{kind}"'):
        design("paper_cf", {"detector.kind": kind, f"detector.{name}": 8})


@pytest.mark.parametrize("name", ["paper_cf", "paper_af"])
def test_pfa_holds_when_untold_clutter_leaks_in_from_adjacent_cells(simulate, name):
    """The test cell's samples carry each adjacent cell's own echo."""
    keys = {"sensors__adjacent_clutter": 1, "design__policy": "fixed"}
    keys |= UNTOLD | {"events": [RAMP], "duration_s": 1, "radar__pulses_per_burst": 1000}
    summary = summarize(simulate(name, detector__kind="ca", **keys).path)
    assert summary.pfa == pytest.approx(0.05, abs=4 * (0.05 / 5000) ** 0.5)
    assert summary.pd == pytest.approx(summary.pd_predicted, abs=4 * 0.5 / 5000**0.5)


def test_outdated_csi_costs_pd_and_no_false_alarms(simulate):
    """At 100 Hz with intervals of 2 ms, an independent calculation gives 0.629, or 0.645 held."""
    keys = {"fading__kind": "jakes", "fading__doppler_hz": 100, "fading__coherence_s": 0.002}
    keys |= {"radar__fidelity": "projected", "detector__kind": "ca", "control": None}
    summary = summarize(simulate("fading_limited", duration_s=2, **keys).path)
    assert summary.pd_predicted == pytest.approx(0.629, abs=np.ptp(summary.pd_interval))
    assert summary.pd_at_held_pfa - summary.pd_predicted == pytest.approx(0.645 - 0.629, abs=0.002)
    assert summary.pfa_predicted == pytest.approx(0.01)


def test_an_airfield_under_an_ageing_channel_has_the_pfa_that_it_asked_for(simulate):
    sensors_m = [[1000, 0, 5], [309, 951, 5], [-809, 588, 5], [-809, -588, 5], [309, -951, 5]]
    geometry = {"carrier_hz": 3e9, "pulse_s": 13e-6, "backhaul_carrier_hz": 2.4e9}
    geometry |= {"transmitter_m": [0, 0, 10], "sensors_m": sensors_m, "fusion_m": [0, 0, 20]}
    geometry |= {"transmit_gain_db": 12, "receive_gain_db": 6, "noise_temperature_k": 600}
    airfield = {
        "duration_s": 5,
        "radar": {"code_length": 13, "power": 5000, "prf_hz": 1e4, "pfa": 1e-6},
        "target": {"rcs_m2": 0.01, "position_m": [300, 200, 50]},
        "geometry": geometry,
        "sensors": {"count": 5},
        "backhaul": {"kind": "mac", "gain_budget_db": 110},
        "fading": {"kind": "jakes", "doppler_hz": 11.2},
    }
    known, cfar = (summarize(simulate(airfield, detector__kind=k).path) for k in ("known", "ca"))
    assert known.pfa_predicted > 1e-4
    assert (cfar.pfa, cfar.pfa_predicted) == (0, pytest.approx(1e-6))
    assert (cfar.pd, cfar.pd_predicted) == pytest.approx((0.94, 0.94), abs=0.01)
