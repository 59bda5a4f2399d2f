"""The choice of sensors, against exhaustive search and against `design` at single places."""

import itertools

import numpy as np
import pandas as pd
import pytest
import shapely

from cloudradar.sim import design
from cloudradar.sim.planning.areas import even_points
from cloudradar.sim.planning.placing.candidates import Candidates
from cloudradar.sim.planning.placing.choice import choose, miss_chance
from cloudradar.sim.planning.placing.own_pd import own_pd

FENCE = pd.DataFrame({"latitude": [52, 52.01, 52.01], "longitude": [4, 4, 4.01]})
MASTS = pd.DataFrame({"x_m": [900, -300, 50], "y_m": [0, 700, -500], "height_m": [5, 9, 20]})


def by_outcomes(pd, needed):
    """The miss chance as a sum over every pattern of who detects."""
    patterns = (each for each in itertools.product((0, 1), repeat=len(pd)) if sum(each) < needed)
    return sum(np.where(np.array(each)[:, None], pd, 1 - pd).prod(axis=0) for each in patterns)


def random_field(rng, candidates):
    """Each candidate's Pd at 40 places, for a Swerling target and a transmitter at 0."""
    masts, places = (rng.uniform(-1, 1, (count, 2)) @ [1, 1j] for count in (candidates, 40))
    sinr = rng.uniform(1, 30) / abs(places * (places - masts[:, None])) ** 2
    return 1e-6 ** (1 / (1 + sinr)), rng.dirichlet(np.ones(40))


@pytest.mark.parametrize(("count", "needed"), [(1, 1), (3, 1), (3, 3), (4, 3), (8, 3)])
def test_the_choice_is_that_of_exhaustive_search(count, needed):
    rng = np.random.default_rng(count)
    for _ in range(4):
        own, weights = random_field(rng, 8)
        subsets = list(map(list, itertools.combinations(range(8), count)))
        best = min(subsets, key=lambda each: by_outcomes(own[each], needed) @ weights)
        assert choose(own, weights, count, needed).tolist() == best
        assert miss_chance(own[best], needed) == pytest.approx(by_outcomes(own[best], needed))


def test_the_choice_leaves_a_pair_that_no_single_swap_improves():
    halves = [[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1]]
    own = np.array([[0.9, 0.9, 0.5, 0.9, 0.5, 0.5], [0.5, 0.5, 0.9, 0.5, 0.9, 0.9], *halves])
    assert choose(own, np.full(6, 1 / 6), 2, 1).tolist() == [2, 3]


def test_even_points_give_the_moments_of_thin_and_scattered_areas():
    ring = shapely.box(0, 0, 400, 200).difference(shapely.box(100, 50, 200, 150))
    area = shapely.union_all([ring, shapely.box(9000, -3000, 9004, 3000)])
    places, weights = even_points(area)
    assert weights @ places == pytest.approx(area.centroid.coords[0])
    strip = places[:, 0] > 1000
    assert weights[strip].sum() == pytest.approx(24_000 / 94_000)
    assert weights @ (strip * places[:, 1] ** 2) == pytest.approx(3000**2 / 3 * 24 / 94, rel=1e-3)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "keys",
    [
        {"dwell.pulses": 16, "radar.power_dbm": 52, "sensors.clutter_spread_mps": 8},
        {"dwell.pulses": 1, "radar.power_dbm": 62, "sensors.cnr_db": [-30, -40, -30]},
    ],
    ids=["blind speeds", "a level for each candidate"],
)
def test_a_candidates_own_pd_is_that_of_design_with_it_alone(keys):
    keys = {"sensors.cnr_db": -10, "target.velocity_mps": [-30, 0, 0]} | keys
    keys |= {"geometry.origin_deg": [52, 4], "geometry.protect_file": FENCE}
    keys |= {"geometry.noise_figure_db": [3, 6, 1], "backhaul.capacity_bps": 1e12}
    places = np.array([[400.0, 300], [-100, -600]])
    found = own_pd(Candidates("airfield_dwells", keys, MASTS), places, None)
    assert np.ptp(found) > 0.3
    for (mast, place), pd_found in np.ndenumerate(found):
        alone = {"sensors.count": 1, "geometry.sensors_m": [MASTS.iloc[mast].tolist()]}
        for key in ("sensors.cnr_db", "geometry.noise_figure_db"):
            alone[key] = np.broadcast_to(keys[key], 3)[mast].item()
        alone["target.position_m"] = [*places[place], 50]
        assert pd_found == pytest.approx(design("airfield_dwells", keys | alone).pd, abs=0.005)
