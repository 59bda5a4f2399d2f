"""Which candidates together leave the least chance that too few of them detect.

Sensors detect independently. `pd` is each candidate's own at each place, (C, P).
"""

import numpy as np

from ....model.arrays import Floats, Integers

_MOST_STARTS = 32
_WORK = 2**19
"""Starts × N² × C, which bounds the time that a large choice takes."""
_GAIN = 1e-9


def miss_chance(pd: Floats, needed: int) -> Floats:
    """The chance (P,) that fewer than `needed` of these sensors (N, P) detect."""
    return _counts(pd, needed)[-1].sum(axis=0)


def choose(pd: Floats, weights: Floats, count: int, needed: int) -> Integers:
    """The numbers (count,) of the candidates with the least mean miss chance found, ascending.

    It starts from those that are best alone, and swaps one at a time while that gains. Since that
    can end short of the best, it also starts from a fixed series of other choices.
    """
    ranked = np.argsort(-(pd @ weights), kind="stable")
    pd, draws = pd[ranked], np.random.default_rng(0)
    others = min(_WORK // (count**2 * len(pd)), _MOST_STARTS - 1)
    starts = [np.arange(count), *(draws.permutation(len(pd))[:count] for _ in range(others))]
    best, least = starts[0], np.inf
    for start in starts:
        chosen, miss = _swapped(pd, weights, start, needed)
        if miss < least * (1 - _GAIN):
            best, least = chosen, miss
    return np.sort(ranked[best])


def _swapped(pd: Floats, weights: Floats, chosen: Integers, needed: int) -> tuple[Integers, float]:
    """Make the best swap until none gains. Gives the choice and its mean miss chance."""
    chosen, misses = chosen.copy(), 1 - pd
    while True:
        before, after = _counts(pd[chosen], needed), _counts(pd[chosen[::-1]], needed)
        miss = float(before[-1].sum(axis=0) @ weights)
        # Without each sensor in turn: the chance that exactly 0, 1, … of the others detect.
        before, after = before[:-1], after[-2::-1]
        without = [(before[:, : n + 1] * after[:, n::-1]).sum(axis=1) for n in range(needed)]
        lost = sum(each @ weights for each in without[:-1])
        swapped = np.reshape(lost, (-1, 1)) + (without[-1] * weights) @ misses.T
        swapped[:, chosen] = np.inf
        place, other = np.unravel_index(swapped.argmin(), swapped.shape)
        if not swapped[place, other] < miss * (1 - _GAIN) - np.finfo(float).tiny:
            return chosen, miss
        chosen[place] = other


def _counts(pd: Floats, needed: int) -> Floats:
    """(N + 1, needed, P): the chance that exactly 0, 1, … of the first n sensors detect."""
    found = np.zeros((len(pd) + 1, needed, pd.shape[1]))
    found[0, 0] = 1
    for number, own in enumerate(pd):
        found[number + 1] = found[number] * (1 - own)
        found[number + 1, 1:] += found[number, :-1] * own
    return found
