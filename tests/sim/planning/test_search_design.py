"""A search's window, its refusals and warnings, and its figures without a run."""

import json
import warnings

import numpy as np
import pytest

from cloudradar import analysis
from cloudradar.model.search.accuracy import dilution
from cloudradar.sim import InputError, design, load_scenario, size
from cloudradar.sim.building.system import System
from cloudradar.sim.planning.search import Survey
from cloudradar.sim.scenario.search_rules import search_window

NAME, PLACE = "airfield_search", np.array([[300.0, 200, 50]])
WAVEFORM = {"design.policy": "short", "design.optimize": "waveform", "radar.max_sidelobe_db": -13}


def survey(**keys):
    return Survey(System(load_scenario(NAME, keys)))


def test_design_gives_the_figures_of_an_independent_calculation():
    found = json.loads(json.dumps(design(NAME).to_dict(), allow_nan=False))
    first, last = found["waypoints"][:2]
    assert last["position_m"] == [300, 200, 50]
    assert np.take(last["sinr_db"], [0, 3]) == pytest.approx([24.680, 19.262], abs=1e-3)
    assert np.take(last["pd"], [0, 3]) == pytest.approx([0.96446, 0.88270], abs=1e-5)
    assert (last["bound_m"], last["gdop"]) == pytest.approx((6.367, 0.7031), rel=1e-3)
    assert found["false_plots_per_hour"] == pytest.approx(72_180)
    assert [row["decision_sinr_db"] for row in found["link_budget"]] == pytest.approx(
        first["sinr_db"]
    )
    assert "pd" not in found and "false_alarms_per_hour" not in found


@pytest.mark.filterwarnings("ignore:the links can't")
def test_the_link_budget_names_what_keeps_a_sensors_plots_away():
    keys = {"radar.range_cells": 4, "backhaul.capacity_bps": [960, 100, 960, 960, 960]}
    found = design(NAME, keys | {"events": [{"kind": "sensor_failure", "at_s": 0, "sensors": [4]}]})
    limits = [row.limit for row in found.link_budget]
    assert limits == ["window", "backhaul", "noise", "failure", "window"]
    assert found.plots_per_dwell == [6, 0, 6, 0, 6] and found.waypoints[0].bound_m is None


def test_least_squares_fixes_reach_the_bound():
    planned, rng = survey(), np.random.default_rng(0)
    ends = np.vstack([planned.radar.transmitter_m, planned.radar.sensors_m])
    sigma = np.sqrt(3 * 299.79**2 / (2 * np.pi**2 * planned.sinr(PLACE)[0]) + 0.732**2 / 12)

    def paths(places):
        ranges = np.linalg.norm(places[:, None] - ends, axis=2)
        return (ranges[:, :1] + ranges[:, 1:]) / sigma

    heard, fixes = paths(PLACE) + rng.standard_normal((4000, 5)), PLACE.repeat(4000, axis=0)
    for _ in range(4):
        slopes = np.stack([paths(fixes + d / 2) - paths(fixes - d / 2) for d in np.eye(3)[:2]], -1)
        fixes[:, :2] += (np.linalg.pinv(slopes) @ (heard - paths(fixes))[..., None])[..., 0]
    rmse_m = np.sqrt(np.square(fixes - PLACE).sum(axis=1).mean())
    assert rmse_m == pytest.approx(planned.bound_m(PLACE)[0], rel=0.03)


def test_the_bound_needs_three_sensors_that_see_and_are_not_in_line():
    planned = survey()
    places = np.column_stack([np.linspace(0, 2000, 50), np.zeros(50), np.full(50, 50)])
    is_seen = (planned.pd(places) >= 0.5).sum(axis=1) >= 3
    assert 0 < is_seen.sum() < 50 and (np.isfinite(planned.bound_m(places)) == is_seen).all()
    in_line = survey(**{"geometry.sensor_layout.kind": "line"}).radar
    assert dilution(in_line, np.array([300, 0, 50]), np.ones(5)) == np.inf


def test_a_waveform_that_is_designed_under_a_jammer_sees_more():
    jammer = {"kind": "jammer", "at_s": 0, "power_db": 20, "rho": 0.9}
    keys = {"events": [jammer], "radar.phases": 2, "radar.max_sidelobe_db": -11}
    fixed, designed = (design(NAME, more | keys) for more in ({}, WAVEFORM))
    assert (designed.sinr > 1.1 * fixed.sinr).all() and designed.peak_sidelobe_db <= -11


def test_a_plot_is_32_bits_and_comes_back_within_half_a_step():
    window, rng = search_window(load_scenario(NAME).settings), np.random.default_rng(0)
    assert (window.cells, *window.start) == (8020, 0, -1002.5)
    inside, snr_db = window.start + rng.random((999, 2)) * window.span, rng.uniform(0, 63, 999)
    decoded, level_db = window.decode(window.encode(inside, 10 ** (snr_db / 10)))
    assert (abs(decoded - inside) <= window.span / 2**14).all()
    assert (abs(level_db - snr_db) <= 0.5).all()
    beyond = window.encode(np.array([[-5, -1e9], [1e9, 1e9]]), np.array([0.1, 1e30]))
    assert beyond.tolist() == [0, 2**32 - 1]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"search": None}, r"\[\[targets\]\] are for search"),
        ({"geometry": None}, "needs places"),
        ({"backhaul": {"kind": "mac", "gain_budget": 1, "capacity_bps": None}}, "whose range"),
        ({"backhaul.forwarding": "energy"}, "remove backhaul.forwarding"),
        ({"design.policy": "long"}, "would silence sensors"),
        (WAVEFORM | {"radar.max_sidelobe_db": None}, "blur the range"),
        ({"dwell.pulses": 1}, "needs coherent dwells"),
        ({"dwell.integration": "noncoherent"}, "needs coherent dwells"),
        ({"target.swerling": 3}, "Swerling 1"),
        ({"sensors.cnr_db": 3, "sensors.clutter_shape": 1}, "Gaussian clutter"),
        ({"detector.kind": "os"}, "cell averaging"),
        ({"detector.regulate": True}, "remove detector.regulate"),
        ({"detector.fusion": "log"}, "remove detector.fusion"),
        ({"target.position_m": [1, 2]}, "target.position_m is for a cued"),
        ({"radar.range_cells": None}, "needs radar.range_cells"),
        ({"radar.range_cells": 8193, "radar.pfa": 1e-9}, "8,192 steps"),
        ({"radar.pfa": 0.025}, "1,002 false plots a dwell"),
        ({"targets.2.waypoints.3.1": 30}, "targets.2.waypoints: the time in row 3"),
        ({"listening.period_s": 9}, r"remove \[listening\]"),
    ],
)
def test_what_search_cannot_do_is_refused_with_its_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(NAME, keys)


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({}, None),
        ({"backhaul.capacity_bps": 159}, "no_room_for_a_plot"),
        ({"radar.range_cells": 201}, "ambiguous_range"),
        ({"search.max_speed_mps": 125}, "ambiguous_doppler"),
        ({"search.max_speed_mps": 15}, "fast_target"),
        ({"geometry.pulse_s": 3e-7, "radar.range_cells": 400}, "range_migration"),
        ({"duration_s": 4}, "missed_flight"),
    ],
)
def test_what_would_mislead_gets_a_warning(keys, code):
    with warnings.catch_warnings(action="ignore"):
        caveats = System(load_scenario(NAME, keys)).caveats
    assert [each.code for each in caveats] == [code] * bool(code)


def test_the_studies_of_a_cued_network_refuse_a_search(tmp_path):
    with pytest.raises(InputError, match="cued network"):
        size(NAME, "radar.power_dbm")
    with pytest.raises(InputError, match="cued network"):
        analysis.compare(NAME, output=tmp_path / "out")
    assert not list(tmp_path.iterdir())
