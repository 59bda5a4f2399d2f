"""The tracker and its scores, on plots that are made here from the geometry alone."""

from itertools import permutations

import numpy as np
import pytest
from scipy.stats import chi2

from cloudradar.analysis.tracking.initiation import new_tracks
from cloudradar.analysis.tracking.kalman import Estimates, Plots, Stations
from cloudradar.analysis.tracking.scoring import Scorer, gospa
from cloudradar.analysis.tracking.tracker import Tracker, Tuning, why_untrackable
from cloudradar.model.errors import InputError

DWELL_NS = 200_000_000
SIGMA = np.array([8.0, 0.05])
DRONE = np.array([300.0, 200, 100, 12, -9, 0])


def ring(count, centre=(40, -70)):
    angles = 2 * np.pi * np.arange(count) / count
    places = np.column_stack([1000 * np.cos(angles), 1000 * np.sin(angles), np.full(count, 5)])
    return Stations(np.array([*centre, 10.0]), places)


def measured_of(stations, state):
    """(N, 2), with the rate as a difference in time."""

    def range_m(time_s):
        place = state[:3] + time_s * state[3:]
        legs = [(place, stations.transmitter_m), (place, stations.sensors_m)]
        legs.append((stations.sensors_m, stations.transmitter_m))
        outward, inward, baseline = (np.linalg.norm(a - b, axis=-1) for a, b in legs)
        return outward + inward - baseline

    return np.column_stack([range_m(0), (range_m(1e-3) - range_m(-1e-3)) / 2e-3])


def plots_of(stations, states, sensors=None, rng=None):
    sensors = np.arange(len(stations.sensors_m)) if sensors is None else np.array(sensors, int)
    measured = np.vstack([measured_of(stations, state)[sensors] for state in states])
    if rng:
        measured += SIGMA * rng.standard_normal(measured.shape)
    return Plots(np.tile(sensors, len(states)), measured, np.tile(SIGMA**2, (len(measured), 1)))


def started(stations, plots, max_speed_mps=50):
    is_free = np.ones(len(plots.sensor), bool)
    return list(new_tracks(stations, plots, is_free, 100, max_speed_mps)), is_free


def test_the_measurement_and_its_jacobian_are_those_of_the_geometry():
    stations, state = ring(5), np.array([310.0, -420, 75, 20, 31, -4])
    measured, jacobian = stations.linearized(state, np.arange(5))
    np.testing.assert_allclose(measured, measured_of(stations, state), atol=1e-6)
    for axis, step in enumerate(0.01 * np.eye(6)):
        slope = (measured_of(stations, state + step) - measured_of(stations, state - step)) / 0.02
        np.testing.assert_allclose(jacobian[..., axis], slope, atol=1e-6)


@pytest.mark.parametrize("sensors", [3, 5, 30])
def test_each_target_starts_one_track_where_it_is_and_leaves_no_plot(sensors):
    stations, states = ring(sensors), [DRONE, np.array([-500.0, -100, 100, -30, 5, 0])]
    plots = plots_of(stations, states)
    mixed = np.argsort(plots.sensor, kind="stable")
    tracks, is_free = started(stations, Plots(*(each[mixed] for each in vars(plots).values())))
    found = sorted((track.states[0] for track in tracks), key=lambda state: -state[0])
    np.testing.assert_allclose(found, states, atol=0.05)
    assert not is_free.any()


def test_no_track_starts_from_two_sensors_or_a_misfit_or_too_high_a_speed():
    stations = ring(3)
    assert started(stations, plots_of(stations, [DRONE]), max_speed_mps=15.1)[0]
    assert not started(stations, plots_of(stations, [DRONE]), max_speed_mps=14.9)[0]
    assert not started(stations, plots_of(stations, [DRONE], [0, 1, 1]))[0]
    wrong = plots_of(stations, [DRONE])
    wrong.measured[0, 0] += 300
    assert not started(stations, wrong)[0]


def test_hopeless_plots_raise_nothing():
    """Two sensors share a mast, one is at the transmitter, and three are in line with it."""
    places = [[0, 0, 10], [500, 0, 5], [500, 0, 5], [-900, 0, 5], [0, 700, 5]]
    tracker = Tracker(Stations(np.array([0.0, 0, 10]), np.array(places, float)), 50, Tuning())
    rng = np.random.default_rng(1)
    for dwell in range(10):
        measured = rng.choice([0.0, 1, 6000], (30, 2)) * [1, 0.01] + dwell % 2 * rng.random((30, 2))
        variance = rng.choice([1e-5, 1e3], (30, 2))
        tracker.step(dwell * DWELL_NS, Plots(rng.integers(5, size=30), measured, variance))
        assert np.isfinite(tracker.tentative.states).all()


def test_plots_go_to_tracks_by_least_total_distance_and_a_miss_costs_four():
    stations = ring(3)
    centre = measured_of(stations, DRONE)[0]
    gradient = stations.linearized(DRONE, 0)[1][0]

    def counts_and_free(tracks_at, plots_at):
        """Both in standard deviations of range, for tracks that are certain."""
        states = DRONE + np.outer(tracks_at, gradient / (gradient @ gradient))
        tracks = Estimates(states, np.zeros((len(states), 6, 6)))
        measured = centre + np.outer(plots_at, [1, 0])
        plots = Plots(np.zeros(len(measured), int), measured, np.ones(measured.shape))
        is_free = np.ones(len(measured), bool)
        return tracks.update(stations, plots, is_free).tolist(), is_free.tolist()

    assert counts_and_free([0], [4.1, -3.9]) == ([1], [True, False])
    assert counts_and_free([0], [4.1]) == ([0], [True])
    # 2 + 2 is less than 1 and a miss, but 2.5 + 2.5 is more than 0.5 and a miss.
    assert counts_and_free([0, 3], [-2, 1]) == ([1, 1], [False, False])
    assert counts_and_free([0, 3], [-2.5, 0.5]) == ([1, 0], [True, False])


@pytest.mark.parametrize(
    ("heard", "numbers"),
    [
        ("33333", "...11"),
        ("3232323", "......1"),
        ("333223333", "........1"),
        ("5555" + "2" * 9 + "3", "..." + "1" * 11),
        ("5555" + "2" * 10 + "5555", "..." + "1" * 10 + "....2"),
    ],
)
def test_a_track_is_confirmed_at_its_fourth_hit_and_dropped_after_its_misses(heard, numbers):
    stations, found = ring(5), ""
    tracker = Tracker(stations, 50, Tuning())
    for dwell, count in enumerate(map(int, heard)):
        state = DRONE + np.r_[0.2 * dwell * DRONE[3:], 0, 0, 0]
        tracker.step(dwell * DWELL_NS, plots_of(stations, [state], range(count)))
        found += "".join(map(str, tracker.confirmed.numbers)) or "."
    assert found == numbers


def test_the_filters_errors_are_as_large_as_it_says():
    """Targets that move as the filter assumes, so that the normalized error is χ² with 6 each."""
    stations, rng, count, total = ring(5), np.random.default_rng(2), 60, 0
    spread = np.array([3, 3, 3, 0.3, 0.3, 0.3])
    truth = np.column_stack([rng.uniform(-600, 600, (count, 2)), np.tile(DRONE[2:], (count, 1))])
    for state in truth:
        guess = state + spread * rng.standard_normal(6)
        track = Estimates(guess[None], np.diag(spread**2)[None])
        for _ in range(4):
            pushes = rng.standard_normal((50, 3)) * np.sqrt(np.array([4, 4, 0.4]) * 0.004)
            speeds = state[3:] + pushes.cumsum(axis=0)
            state = np.r_[state[:3] + 0.004 * (speeds - pushes / 2).sum(axis=0), speeds[-1]]
            track.predict(0.2, 4)
            track.update(stations, plots_of(stations, [state], rng=rng), np.ones(5, bool))
        error = track.states[0] - state
        total += error @ np.linalg.solve(track.covariances[0], error)
    assert chi2.ppf(0.001, 6 * count) < total < chi2.ppf(0.999, 6 * count)


def test_gospa_is_the_least_cost_over_all_pairings():
    rng = np.random.default_rng(3)
    for _ in range(100):
        tracks, targets = (rng.uniform(0, 250, (rng.integers(5), 2)) for _ in range(2))
        few, many = sorted([tracks, targets], key=len)
        least = min(
            sum(min(np.hypot(*(a - b)), 100) ** 2 for a, b in zip(few, chosen, strict=True))
            for chosen in permutations(many, len(few))
        )
        expected = np.sqrt(least + (len(many) - len(few)) * 100**2 / 2)
        assert gospa(tracks, targets)[0] == pytest.approx(expected)


def test_the_scores_of_a_story_that_is_worked_by_hand():
    """Track 1 is 5 m off, then strays, paired in half its dwells. Track 3 is so in a third."""
    here, away, absent = [3.0, 4.0], [900.0, 0.0], [np.nan] * 2
    story = [{}, {1: here}, {1: here}, {1: away, 2: [0, 0]}, {1: away, 3: here}, {3: away}]
    scorer = Scorer([0.25, 9], dwell_s=1, warmup_dwells=1)
    for second, tracks in enumerate([*story, {3: away}]):
        places = np.reshape(list(tracks.values()), (-1, 2))
        when = second, second * 10**9 + 1_100_000_000
        numbers, targets = np.array(list(tracks), int), np.array([[0, 0], absent])
        scorer.add(*when, numbers, places, targets, is_hit=numbers > 0, is_crowded=False)
    score = scorer.finish()
    first, second = score.targets
    assert (score.dwells, score.seconds, score.confirmed_tracks) == (6, 6, 3)
    assert (score.false_tracks, score.false_numbers) == (1, [3])
    assert score.gospa_sum_m == pytest.approx(5 + 5 + 5000**0.5 + 5025**0.5 + 100 + 100)
    assert (first.dwells, first.pairs, first.squares_m2, first.tracks) == (6, 4, 75, 3)
    assert first.time_to_track_s == pytest.approx(2.1 - 0.25)
    assert (second.dwells, second.time_to_track_s) == (0, None)


@pytest.mark.parametrize(
    ("places", "words"),
    [
        ([[500, 0], [0, 500]], "has 2 sensors, and"),
        ([[500, 0], [0, 500], [0, 500]], "3 sensors in 2 places"),
        ([[300, 400], [600, 800.1], [-300, -400]], "in line with the transmitter"),
        ([[-500, 300], [0, 300], [500, 300]], None),
    ],
)
def test_a_layout_that_fixes_no_position_is_told_why(places, words):
    sensors_m = np.column_stack([places, np.arange(len(places))]) + np.array([50.0, 70, 0])
    why = why_untrackable(Stations(np.array([50.0, 70, 10]), sensors_m))
    assert why is None if words is None else words in why


@pytest.mark.parametrize("wrong", [-1, np.nan, np.inf, "4", None])
def test_a_tuning_out_of_range_is_refused(wrong):
    for name in ("process_noise", "height_m"):
        with pytest.raises(InputError, match="give"):
            Tuning(**{name: wrong})
