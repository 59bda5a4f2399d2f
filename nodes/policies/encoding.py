"""Designs as bits on the feedback link, and what the nodes make of them."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...model.arrays import Complexes, Floats
from ...model.batches import dots, real_dots
from ...model.coding.coders import Coder, report_coders, sample_coder, whole_bits
from ...model.coding.compression import (
    Quantizer,
    matched_quantizer,
    rescaled_quantizer,
    white_quantizer,
)
from ...model.detection.exact import branch_pd
from ...model.dwells.summing import sum_coders
from ...model.echoes.statistics import Statistics
from ...model.memo import Memo
from ...optimizers.fast import FastSolver
from ...optimizers.problems import AmplifyProblem, CompressProblem, Design
from ...optimizers.short_term import ShortTermDesigner
from ...optimizers.waveform.feedback import to_full_scale, waveform_message
from ...optimizers.whole_bits import whole_bit_rates, without_silent
from .frequency_codebook import frequency_codebook
from .setup import OrthogonalBackhaul, Setup, SharedBackhaul

_CODEBOOK_SPAN = 30.0
"""A codebook's entries are for channels from this many times below the mean to as far above."""
_NEGLIGIBLE_PD = 0.002
"""An entry that loses less is sent even where bits take no time."""


@dataclass(slots=True, eq=False)
class Setting:
    """A numbered design, as the nodes hold it."""

    number: int
    design: Design
    coders: tuple[Coder | None, ...] = ()
    """For each sensor, where real bits cross the links."""
    has_backhaul: bool = True
    """Whether its message holds the gains or rates."""

    def forwarder(self, sensor: int) -> Quantizer | Coder | None:
        """What a sensor on a link applies to its samples; None if it sends nothing."""
        if self.coders:
            return self.coders[sensor]
        quantizer = self.design.quantizers[sensor]
        return quantizer if quantizer.directions else None


class Occasion(NamedTuple):
    """The agent's situation when it sends an update."""

    known: Statistics
    held: Setting
    """The last one sent."""
    confirmed: bool
    channel_power: Floats | None
    pilots_ns: int
    life: int = 1
    """The intervals for which the design is expected to hold."""


def baseline_setting(setup: Setup, known: Statistics) -> Setting:
    """The unoptimized design, which every node holds at the start: `known` is before any event."""
    problem = replace(setup.problem(known), optimize="none")
    if isinstance(problem, AmplifyProblem):
        design = Design(problem.baseline, problem.even_gains())
    else:
        design = FastSolver().compress(problem)
    return Encoder(replace(setup, optimize="none"), known).setting(0, design, known, exact=True)


class Encoder:
    """Turns a design into the setting that the nodes decode, which keeps to every limit."""

    def __init__(self, setup: Setup, agreed: Statistics) -> None:
        """The codebooks are made for `agreed`, which every node knew before the run."""
        self._setup = setup
        self._agreed = agreed
        self._control = setup.control
        self._codebooks: Memo[Complexes] = Memo(setup.count)
        backhaul = setup.backhaul
        self._forwarding = backhaul.forwarding if isinstance(backhaul, OrthogonalBackhaul) else None

    def update(self, design: Design, occasion: Occasion) -> tuple[Setting, int]:
        """The next setting, and the bits of its message, which holds only what may have changed."""
        known, held, control = occasion.known, occasion.held, self._control
        number, has_waveform = held.number + 1, not self._keeps_baseline(design.waveform)
        if control.ideal:
            return self.setting(number, design, known, exact=True), 0
        if self._forwarding and occasion.confirmed:  # A refit of the quantizers keeps the waveform.
            has_waveform &= not np.array_equal(design.waveform, held.design.waveform)
        # A backhaul that isn't optimized is sent if it has to change, and until all have it.
        is_settled = occasion.confirmed or not held.has_backhaul
        may_omit = has_waveform and is_settled and not self._setup.problem(known).frees_backhaul
        kept = _allotment(held.design) if may_omit else None
        full = self.setting(number, design, known, False, kept)
        full.has_backhaul = kept is None or not np.array_equal(_allotment(full.design), kept)
        bits = self.bits(design, full.has_backhaul, has_waveform)
        if control.encoding != "index" or np.count_nonzero(design.gains) != 1:
            return full, bits
        entry, entry_bits = self._indexed(design, known)
        if self._index_pays(entry, entry_bits, full.design, bits, occasion):
            return Setting(number, entry), entry_bits
        return full, bits

    def bits(self, design: Design, has_backhaul: bool = True, has_waveform: bool = True) -> int:
        """The length of this design's full message."""
        if self._control.ideal:
            return 0
        values, each = self._setup.count * has_backhaul, self._control.bits_per_value
        # The votes' shared level follows from all the sensors' statistics, which none of them has.
        values += self._forwarding == "vote"
        for quantizer in design.quantizers:
            if _is_free_form(quantizer) and self._forwarding not in ("energy", "vote"):
                values += quantizer.directions * (2 * len(design.waveform) + 1)
        if not has_waveform or self._keeps_baseline(design.waveform):
            return values * each
        if limits := self._setup.limits:
            return values * each + waveform_message(design.waveform, limits, each).bits
        return (values + 2 * len(design.waveform)) * each

    def setting(
        self,
        number: int,
        design: Design,
        known: Statistics,
        exact: bool,
        kept: Floats | None = None,
    ) -> Setting:
        """`exact` is for a design that crosses no feedback link.

        Gains or rates that the nodes have `kept` from before don't cross it, and aren't rounded.
        """
        problem = self._setup.problem(known)
        is_kept = kept is not None and np.array_equal(_allotment(design), kept)
        if isinstance(problem, AmplifyProblem):
            if exact:
                return Setting(number, design)
            waveform, gains = self.decoded(design.waveform, design.gains, problem)
            return Setting(number, Design(waveform, design.gains if is_kept else gains))
        if self._forwarding in ("energy", "vote"):
            return self._whole_bit_setting(number, design, problem, exact)
        if not exact:
            design = self._decode_rates(design, problem, is_kept)
        if self._forwarding == "compress":
            return Setting(number, design)
        coders = (
            sample_coder(
                design.waveform, problem.scene, n, design.rates[n], model, self._setup.window
            )
            for n, model in enumerate(design.quantizers)
        )
        return Setting(number, design, tuple(coders))

    def _indexed(self, design: Design, known: Statistics) -> tuple[Design, int]:
        """The codebook's nearest to a design with one sensor, and the bits that name it."""
        problem, sensor = self._setup.problem(known), int(design.gains.argmax())
        assert isinstance(problem, AmplifyProblem)
        entries = self._codebooks.get(sensor, self._codebook, self._agreed, sensor)
        nearest = np.abs(entries @ design.waveform.conj()).argmax()
        entry = Design(entries[nearest], np.where(design.gains > 0, problem.solo_gains, 0.0))
        return entry, (self._setup.count - 1).bit_length() + (len(entries) - 1).bit_length()

    def _index_pays(
        self, entry: Design, entry_bits: int, full: Design, bits: int, occasion: Occasion
    ) -> bool:
        """Whether the shorter message saves more detections than the entry loses."""
        setup, control, problem = self._setup, self._control, self._setup.problem(occasion.known)
        assert isinstance(problem, AmplifyProblem) and occasion.channel_power is not None
        # A design may outlast a fade of its sensor, in which every waveform is as bad.
        channel = np.maximum(
            occasion.channel_power, setup.mean_power(occasion.known) * (entry.gains > 0)
        )
        designs = [entry, full, *[occasion.held.design] * (not control.pauses)]
        sinr = np.array([problem.sinr(each, channel) for each in designs])
        by_index, in_full, *meantime = branch_pd(sinr, setup.pfa, setup.window)
        waits_ns = ((control.solve_ns or 0) + control.delivery_ns(n) for n in (entry_bits, bits))
        short, long = (
            min(setup.late_share(occasion.pilots_ns, each) / occasion.life, 1) for each in waits_ns
        )
        loss = (in_full - by_index) * (1 - long * control.pauses)
        return loss <= max((long - short) * (by_index - sum(meantime)), _NEGLIGIBLE_PD)

    def _keeps_baseline(self, waveforms: Complexes) -> bool:
        """Whether no waveform has to be sent, since the nodes have the only one that is allowed."""
        setup = self._setup
        return setup.optimize in ("none", "backhaul") and bool((waveforms == setup.baseline).all())

    def decoded(
        self, waveforms: Complexes, gains: Floats, problem: AmplifyProblem
    ) -> tuple[Complexes, Floats]:
        """Waveforms (..., K) and gains (..., N) as they come out of full messages."""
        solo, top = problem.solo_gains, 2**self._control.bits_per_value - 1
        # Amplitudes are sent, not powers: an even split among many sensors then survives.
        amplitudes = np.sqrt(np.divide(gains, solo, out=np.zeros(gains.shape), where=solo > 0))
        gains = (np.rint(amplitudes * top) / top) ** 2 * solo
        spent = dots(gains, problem.weights)[..., None]
        gains *= problem.budget / np.maximum(spent, problem.budget) if problem.budget else 0.0
        return self._decode_waveform(waveforms), gains

    def _codebook(self, known: Statistics, sensor: int) -> Complexes:
        """The best waveforms (entries, K) for this sensor alone, on ever stronger channels."""
        problem, backhaul = self._setup.problem(known), self._setup.backhaul
        assert isinstance(problem, AmplifyProblem) and isinstance(backhaul, SharedBackhaul)
        if not problem.frees_waveform:
            return problem.baseline[None, :]
        size = 2**self._control.codebook_bits
        if not known.covers_interference:
            return frequency_codebook(problem, size)
        mean = problem.solo_gains * known.channel_gain * backhaul.fading.mean_power
        mean = mean * (np.arange(len(mean)) == sensor)
        levels = _CODEBOOK_SPAN ** ((2 * np.arange(size) + 1) / size - 1)
        designer = ShortTermDesigner(problem)
        return np.array([designer.waveform(mean * level) for level in levels])

    def _decode_waveform(self, waveform: Complexes) -> Complexes:
        """Only the shape is sent. The transmitter scales it to its power."""
        if self._keeps_baseline(waveform):
            return self._setup.baseline
        if limits := self._setup.limits:
            shape = waveform_message(waveform, limits, self._control.bits_per_value).decoded
        else:
            shape = to_full_scale(waveform, self._control.bits_per_value)
        return shape * np.sqrt(self._setup.power / real_dots(shape, shape))[..., None]

    def _decode_rates(self, design: Design, problem: CompressProblem, is_kept: bool) -> Design:
        """A rate is sent as a share of its route's capacity, rounded down."""
        top = 2**self._control.bits_per_value - 1
        rates = design.rates.copy()
        partly = (rates < problem.capacity) & np.isfinite(problem.capacity) & (not is_kept)
        steps = np.floor(rates[partly] / problem.capacity[partly] * top + 1e-9)
        rates[partly] = problem.capacity[partly] * steps / top
        waveform = self._decode_waveform(design.waveform)
        quantizers = []
        for sensor, sent in enumerate(design.quantizers):
            arguments = (waveform, problem.scene, sensor, rates[sensor])
            if _is_free_form(sent):
                quantizers.append(rescaled_quantizer(self._decode_shape(sent), *arguments))
            else:
                rebuild = white_quantizer if sent.transform is None else matched_quantizer
                quantizers.append(rebuild(*arguments))
        return Design(waveform, quantizers=tuple(quantizers), rates=rates)

    def _decode_shape(self, quantizer: Quantizer) -> Quantizer:
        """A free-form quantizer's rows are rounded, and its noise levels on a log scale."""
        assert quantizer.transform is not None
        bits = self._control.bits_per_value
        rows = np.array([to_full_scale(row, bits) for row in quantizer.transform])
        sizes = np.linalg.norm(quantizer.transform, axis=1) / np.linalg.norm(rows, axis=1)
        levels: Floats = quantizer.noise_var
        if levels.all() and (span := np.ptp(np.log(levels))):
            step = span / (2**self._control.bits_per_value - 1)
            levels = levels.min() * np.exp(np.rint(np.log(levels / levels.min()) / step) * step)
        return Quantizer(rows * sizes[:, None], levels)

    def _whole_bit_setting(
        self, number: int, design: Design, problem: CompressProblem, exact: bool
    ) -> Setting:
        votes, scene, window = self._forwarding == "vote", problem.scene, self._setup.window
        waveform = design.waveform if exact else self._decode_waveform(design.waveform)
        most_bits = 1 if votes else whole_bits(math.inf)
        if not exact:
            most_bits = min(most_bits, 2**self._control.bits_per_value - 1)
        rates = whole_bit_rates(without_silent(problem, design), waveform, most_bits)
        dwell = self._setup.dwell
        make = partial(sum_coders, dwell) if dwell.is_noncoherent else report_coders
        coders = make(waveform, scene, rates, votes, self._setup.pfa, window)
        decoded = replace(design, waveform=waveform, quantizers=(), rates=rates)
        return Setting(number, decoded, tuple(coders))


def _allotment(design: Design) -> Floats:
    return design.gains if len(design.gains) else design.rates


def _is_free_form(quantizer: Quantizer) -> bool:
    """Whether a sensor can't rebuild it from the waveform, the rate and its own statistics."""
    return quantizer.transform is not None and quantizer.directions > 1
