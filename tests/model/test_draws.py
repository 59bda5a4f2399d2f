"""The draws' tails, on which a Pfa of 1e-6 and less rests."""

import numpy as np
import pytest
from scipy import stats

from cloudradar.model.bursts import Bursts
from cloudradar.model.draws import Draws, Purpose


def test_the_tails_hold_down_to_one_in_a_million():
    draws, count, chances = Draws(11), 2**20, np.array([1e-2, 1e-4, 1e-5, 1e-6])
    above = np.zeros((3, len(chances)))
    for part in range(10):
        normals = draws.slot_normals(Purpose.ECHO, 0, part * count, count, 2)
        exponentials = draws.slot_exponentials(Purpose.FILTER_OUTPUT, 0, part * count, count)
        # One draw's energy, that behind a filter of two taps, and a projected filter's.
        energies = abs(normals[0]) ** 2, abs(normals.sum(axis=0)) ** 2 / 2, exponentials[0]
        for row, energy in zip(above, energies, strict=True):
            row += (energy[energy > 4, None] > -np.log(chances)).sum(axis=0)
    fewest, most = stats.binom(10 * count, chances).interval(1 - 1e-4)
    assert ((fewest <= above) & (above <= most)).all() and fewest[-1] >= 1


@pytest.mark.parametrize(("chance", "error"), [(1e-6, 1e-5), (1e-9, 1e-4), (1e-12, 0.05)])
def test_further_out_each_word_gives_the_energy_of_its_rank(chance, error, monkeypatch):
    """This share of all 64-bit words lies below this one, and gives a higher energy."""
    draws, word = Draws(0), np.uint64(round(chance * 2**64))
    monkeypatch.setattr(draws, "_slot_bits", lambda *given: np.full(given[-2:], word))
    normal = draws.slot_normals(Purpose.ECHO, 0, 0, 1, 1).item()
    exponential = draws.slot_exponentials(Purpose.FILTER_OUTPUT, 0, 0, 1).item()
    assert np.exp(-(abs(normal) ** 2)) == pytest.approx(chance, rel=error, abs=0)
    assert np.exp(-exponential) == pytest.approx(chance, rel=1e-6, abs=0)


def test_a_slot_has_the_same_draws_in_whatever_bursts_they_are_mixed():
    draws, whole = Draws(4), Draws(4).slot_normals(Purpose.ECHO, 0, 0, 4000, 15)
    bursts = Bursts(np.array([3, 10, 500, 3900]), np.array([7, 1, 3000, 100]))
    rng = np.random.default_rng(0)
    taps, has_last = rng.normal(size=(4, 2, 30)).view(complex), rng.random(bursts.total) < 0.5
    literal = whole[:, bursts.slots]
    literal[-1] *= has_last
    literal = np.einsum("pmk,kp->pm", taps.repeat(bursts.pulses, axis=0), literal)
    mixed = draws.mixed_normals(Purpose.ECHO, 0, bursts, taps, has_last)
    assert mixed == pytest.approx(literal, abs=1e-12)
    whole = Draws(4).slot_exponentials(Purpose.FILTER_OUTPUT, 0, 0, 9000)
    for first, pulses in ((0, 200), (218, 182), (4000, 200), (3, 5000), (8990, 10)):
        part = draws.slot_exponentials(Purpose.FILTER_OUTPUT, 0, first, pulses)
        assert np.array_equal(part, whole[:, first : first + pulses])
