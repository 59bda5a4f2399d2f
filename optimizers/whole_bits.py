"""Dividing the links in whole bits, for sensors that send a vote or an energy."""

import math
from dataclasses import replace

import numpy as np

from ..model.arrays import Complexes, Floats
from ..model.coders import whole_bits
from ..model.sinr import bhattacharyya, branch_sinr
from .problems import CompressProblem

_BIT = math.log(2)


def unquantized(problem: CompressProblem) -> CompressProblem:
    """The problem for the waveform alone: such sensors filter before they quantize."""
    capacity = np.array([math.inf if whole_bits(rate) else 0.0 for rate in problem.capacity])
    return replace(
        problem, capacity=capacity, sharing=problem.sharing[:0], shared_capacity=np.zeros(0)
    )


def whole_bit_rates(problem: CompressProblem, waveform: Complexes, most_bits: int) -> Floats:
    """Rates (N,) in nats, handed out a bit at a time while the links have room.

    An optimized backhaul gives each bit where it adds most, taking a bit to quarter the distance
    that quantization loses. Otherwise the sensors take turns.
    """
    scene = problem.scene
    limits = np.array([min(whole_bits(rate), most_bits) for rate in problem.capacity])
    worth = np.ones(scene.count)
    if problem.frees_backhaul:
        clear = scene.clear_energy(waveform)
        worth = bhattacharyya(branch_sinr(scene.target_var, scene.clutter_var, clear))
    room = np.floor(problem.shared_capacity / _BIT + 1e-9)
    shares_a_link = problem.sharing.any(axis=0)
    bits = np.where(shares_a_link, 0, limits)
    while (may_grow := (bits < limits) & ~problem.sharing[room < 1].any(axis=0)).any():
        sensor = np.where(may_grow, worth * 0.25**bits, -1).argmax()
        bits[sensor] += 1
        room -= problem.sharing[:, sensor]
    return bits * _BIT
