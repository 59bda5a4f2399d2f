"""`place` says so where the network covers far less than its choice took for granted."""

import re

import pytest

from cloudradar.analysis import place
from cloudradar.sim.planning.maps import policy_maps
from cloudradar.sim.planning.maps.coverage import course_text

FENCE = {"lat": [51.999, 51.999, 52.001], "lon": [3.999, 4.001, 4]}
KEYS = {"geometry.origin_deg": [52, 4], "geometry.protect_file": FENCE, "dwell": None}
KEYS |= {"radar.power_dbm": 50, "sensors.cnr_db": -60, "sensors.clutter_spread_mps": None}


@pytest.mark.parametrize(("bits", "is_short"), [(1e-5, True), (30, False)])
def test_a_thin_link_that_undoes_the_choice_gets_a_warning(bits, is_short, monkeypatch):
    monkeypatch.setattr(policy_maps, "_OPEN_SHARE_IF_QUICK", 3)
    monkeypatch.setattr(policy_maps, "_OPEN_SHARE", 3)
    keys = KEYS | {"backhaul.capacity_bits": bits, "detector": None}
    found = place("airfield_dwells", {"x_m": [0], "y_m": [9], "z": [5]}, 1, None, keys, points=2)
    assert found.protected_share == (0 if is_short else 1)
    assert bool(re.search("would cover 100% .* network covers 0%", str(found))) == is_short


def test_a_course_counts_clockwise_from_north():
    assert "15 m/s on a heading of 233°" in course_text([-12, -9, 0])
