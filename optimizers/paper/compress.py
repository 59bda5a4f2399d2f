"""Algorithm 1: the waveform and the quantization covariances for orthogonal links."""

from dataclasses import replace
from functools import partial, reduce
from operator import add

import numpy as np

from ...model.arrays import Array, Complexes, Integers
from ...model.coding.compression import Quantizer, white_quantizer
from ...model.detection.sinr import bhattacharyya
from ...model.echoes.covariance import Covariance
from ..problems import CompressProblem, Design
from . import limits
from .descent import Block, descend
from .quantizer_step import best_quantizers, quantizer_bounds
from .rates import RateLimits
from .settings import PaperSettings
from .trace import Trace
from .waveform_step import Quadratic, best_waveform, distance_bound, rate_bound


def design_compression(problem: CompressProblem, settings: PaperSettings, trace: Trace) -> None:
    """Run Algorithm 1, or the baseline that `problem.optimize` names, into `trace`."""
    scene, even = problem.scene, problem.even_rates()

    def distance(design: Design) -> float:
        return float(bhattacharyya(problem.sinr(design)).sum())

    def with_white_noise(waveform: Complexes) -> Design:
        quantizers = tuple(white_quantizer(waveform, scene, n, r) for n, r in enumerate(even))
        return Design(waveform, quantizers=quantizers, rates=even)

    def record(design: Design) -> None:
        if not problem.frees_backhaul:
            design = with_white_noise(design.waveform)
        trace.record(design, distance(design))

    start = with_white_noise(problem.baseline)
    links: RateLimits | None = None
    blocks: list[Block] = []
    if problem.frees_backhaul:
        links = RateLimits(problem, start)
        groups = [group for group in links.groups() if scene.target_var[group].any()]
        limits.check_quantizers(problem, max(map(len, groups), default=0))
        blocks.append({_name(g): partial(_move_quantizers, problem, links, g) for g in groups})
    elif problem.frees_waveform:
        # The paper's waveform-only baseline designs as if there were no quantization noise.
        clear = Quantizer(None, np.zeros(len(problem.baseline)))
        start = replace(start, quantizers=(clear,) * scene.count)
    if problem.frees_waveform:
        limits.check_waveform(problem, len(links.limits) if links else 0)
        blocks.insert(0, {"the waveform": partial(_move_waveform, problem, links)})
    # Without quantization noise the waveform's steps are so short that the first one would pass
    # for convergence.
    descend(start, blocks, distance, record, settings, trace, whole_rounds=links is None)


def _name(group: Integers) -> str:
    numbers = ", ".join(str(sensor + 1) for sensor in group)
    return f"the quantizer of sensor {numbers}" if len(group) == 1 else f"quantizers {numbers}"


def waveform_bounds(
    problem: CompressProblem, links: RateLimits | None, around: Design
) -> tuple[Quadratic, list[Quadratic]]:
    """The bound on −B in the waveform, and for each limit the bound on its load less the limit."""
    scene, waveform = problem.scene, around.waveform
    precisions = list(map(_precision, around.quantizers, scene.noise))
    cost = reduce(
        add, map(partial(distance_bound, waveform), precisions, scene.target_var, scene.clutter_var)
    )
    if links is None:
        return cost, []
    echo_var = scene.target_var + scene.clutter_var
    rates = list(map(partial(rate_bound, waveform), precisions, echo_var, links.true_rates(around)))
    loads = [reduce(add, (rates[n] for n in np.flatnonzero(row))) for row in links.loads]
    pairs = zip(loads, links.limits, strict=True)
    return cost, [replace(load, constant=load.constant - limit) for load, limit in pairs]


def _precision(quantizer: Quantizer, noise: Covariance) -> Array:
    """(W + Q)^-1, (K, K); zero for a silent sensor."""
    inverse = np.linalg.inv(quantizer.forwarded_noise(noise))
    transform = quantizer.transform
    return inverse if transform is None else transform.conj().T @ inverse @ transform


def _move_waveform(problem: CompressProblem, links: RateLimits | None, design: Design) -> Design:
    cost, excesses = waveform_bounds(problem, links, design)
    waveform = best_waveform(cost, excesses, design.waveform, problem.scene.power)
    design = replace(design, waveform=waveform)
    return links.enforce(design) if links else design


def _move_quantizers(
    problem: CompressProblem, links: RateLimits, group: Integers, design: Design
) -> Design:
    quantizers = list(design.quantizers)
    bounds = [quantizer_bounds(quantizers[n], design.waveform, problem.scene, n) for n in group]
    rows = links.loads[:, group].any(axis=1)
    better = best_quantizers(bounds, links.loads[np.ix_(rows, group)], links.limits[rows])
    for sensor, quantizer in zip(group, better, strict=True):
        quantizers[sensor] = quantizer
    return links.enforce(replace(design, quantizers=tuple(quantizers)))
