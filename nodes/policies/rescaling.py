"""The unoptimized baseline as the statistics change: it has to stay within the limits."""

from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.coding.overspending import TOLERANCE, rate_excess_db
from ...model.echoes.scene import Scene
from ...model.echoes.statistics import Statistics
from ...optimizers.problems import AmplifyProblem, Design
from .encoding import Encoder, Setting, baseline_setting
from .setup import OrthogonalBackhaul, Setup


class Rescaler:
    """Nothing is optimized: the waveform stays, and the backhaul is shared evenly."""

    def __init__(self, setup: Setup, agreed: Statistics, first: Setting | None) -> None:
        """It keeps to a `first` baseline while that fits. Without one it follows every change."""
        self._setup, self._first = setup, first
        self.encoder = Encoder(replace(setup, optimize="none"), agreed)

    def anew(self, old: Setting, known: Statistics) -> Setting | None:
        """The baseline for these statistics, if it differs from the `old` one."""
        new = baseline_within_limits(self._setup, self._first, known)
        return None if _are_alike(old, new) else new


def baseline_within_limits(setup: Setup, first: Setting | None, known: Statistics) -> Setting:
    """What `fixed` holds once it knows these statistics."""
    if first and not is_overspent(setup, first.design, known):
        return first
    return baseline_setting(setup, known)


def is_overspent(setup: Setup, design: Design, known: Statistics) -> bool:
    """Whether a design passes a limit on the gains, the radiated energy or the rates."""
    if setup.search:  # The sensors' shares come with their routes, and are no part of a design.
        return False
    problem = setup.problem(known)
    if not isinstance(problem, AmplifyProblem):
        rates, excess_db = needed_rates(setup, design, known)
        return excess_db > 0 or bool(rates[problem.capacity == 0].any())
    gains = design.gains * (problem.caps > 0)
    is_overdriven = gains > problem.caps * TOLERANCE
    return bool(problem.weights @ gains > problem.budget * TOLERANCE or is_overdriven.any())


def needed_rates(
    setup: Setup, design: Design, known: Statistics, scene: Scene | None = None
) -> tuple[Floats, float]:
    """The nats a report that a design on links takes, (N,), and its excess over them in dB.

    `scene` stands in for that of the statistics.
    """
    backhaul, scene, routes = (
        setup.backhaul,
        scene or setup.problem(known).scene,
        setup.routes(known),
    )
    assert isinstance(backhaul, OrthogonalBackhaul)
    rates = np.where(list(map(bool, routes)), design.rates, 0.0)
    for sensor in np.flatnonzero(rates).tolist() if backhaul.forwarding == "compress" else ():
        quantizer = design.quantizers[sensor]
        rates[sensor] = quantizer.needed_rate(design.waveform, scene, sensor, rates[sensor])
    crossings = np.vstack([backhaul.topology.crossings(routes), np.ones(setup.count)])
    limits = np.append(known.capacity, backhaul.sum_capacity) * setup.report_pulses
    return rates, rate_excess_db(rates, crossings, limits)


def _are_alike(one: Setting, other: Setting) -> bool:
    def numbers(setting: Setting) -> list[list[complex]]:
        design, coders = setting.design, [each for each in setting.coders if each]
        arrays = [design.gains, design.rates, *(each.noise_var for each in design.quantizers)]
        arrays += [part for each in coders for part in (each.transform, *each.edges)]
        return [each.tolist() for each in arrays]

    return numbers(one) == numbers(other)
