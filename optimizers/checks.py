"""Holding a user's policy or solver to the problem's limits."""

from copy import deepcopy

import numpy as np

from ..model.errors import InputError
from .problems import AmplifyProblem, CompressProblem, Design

_SLACK = 1 + 1e-6


def protect(*shared: object) -> None:
    """Make these arrays, and those inside these objects, read-only.

    The nodes hold the same ones, so a change in place would reach them without a message.
    """
    for item in shared:
        if isinstance(item, np.ndarray):
            item.flags.writeable = False
        elif isinstance(item, tuple):
            protect(*item)
        elif hasattr(item, "__dict__"):
            protect(*vars(item).values())


def checked(design: object, problem: AmplifyProblem | CompressProblem, author: str) -> Design:
    """`design` with arrays of its own, or an error that names `author` and the limit."""
    if not isinstance(design, Design):
        raise InputError(f"{author} returned {type(design).__name__}: return a Design")
    design = Design(
        np.array(design.waveform, dtype=complex),
        np.array(design.gains, dtype=float),
        deepcopy(tuple(design.quantizers)),
        np.array(design.rates, dtype=float),
        tuple(design.history),
        tuple(design.warnings),
    )
    fault = _waveform_fault(design, problem) or (
        _gain_fault(design, problem)
        if isinstance(problem, AmplifyProblem)
        else _rate_fault(design, problem)
    )
    if fault:
        raise InputError(f"{author} returned a design that can't be used: {fault}")
    return design


def _waveform_fault(design: Design, problem: AmplifyProblem | CompressProblem) -> str | None:
    if design.waveform.shape != problem.baseline.shape:
        return f"its waveform has shape {design.waveform.shape}, not {problem.baseline.shape}"
    energy = np.vdot(design.waveform, design.waveform).real
    if not 0 < energy <= problem.scene.power * _SLACK:
        return f"its waveform's energy is {energy:g}, outside (0, {problem.scene.power:g}]"
    fault = problem.limits.fault(design.waveform)
    return fault and f"its waveform {fault}"


def _gain_fault(design: Design, problem: AmplifyProblem) -> str | None:
    gains = design.gains
    if gains.shape != problem.caps.shape:
        return f"its gains have shape {gains.shape}, not {problem.caps.shape}"
    if not ((gains >= 0) & (gains <= problem.caps * _SLACK)).all():
        return "a gain is negative, NaN or above its cap (which is 0 for a sensor that is down)"
    spent = problem.weights @ gains
    if spent > problem.budget * _SLACK:
        return f"its gains spend {spent:g} of a budget of {problem.budget:g}"
    return None


def _rate_fault(design: Design, problem: CompressProblem) -> str | None:
    scene, rates = problem.scene, design.rates
    if len(design.quantizers) != scene.count or rates.shape != (scene.count,):
        return f"it needs a quantizer and a rate for each of the {scene.count} sensors"
    within = (rates >= 0) & (rates <= problem.capacity * _SLACK)
    shared = problem.sharing @ np.nan_to_num(rates) <= problem.shared_capacity * _SLACK
    if not (within.all() and shared.all()):
        return "its rates are negative, NaN or above the links' capacity"
    for sensor, quantizer in enumerate(design.quantizers):
        if not (np.asarray(quantizer.noise_var) >= 0).all():
            return f"sensor {sensor + 1}'s quantizer has a noise_var that is negative or NaN"
        needed = quantizer.rate(design.waveform, scene, sensor)
        if not needed <= rates[sensor] * _SLACK + 1e-9:
            return (
                f"sensor {sensor + 1}'s quantizer needs {needed:g} nats, and has {rates[sensor]:g}"
            )
    return None
