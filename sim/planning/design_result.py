"""What `design` found."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.arrays import Complexes, Floats
from ...model.detection.false_alarms import alarms_text
from ...model.errors import InputError
from ...model.text.display import Shown, columns, paragraphs
from ...model.text.numbers import NOTHING, duration, sidelobe_text
from ...model.text.wording import worded
from ...model.waveforms.codes import papr, peak_sidelobe, peak_sidelobe_db, resolution_notes
from ...optimizers.problems import Design
from .link_budget import SensorBudget, link_budget_rows

_MOST_BUDGETS = 32
_MOST_LISTED = 16


@dataclass(frozen=True, eq=False, repr=False)
class DesignResult(Shown):
    """What `design` found. On a shared channel the figures are means over `channels` channels."""

    bhattacharyya: float
    pd: float
    """NaN where there is no exact value, as are Pfa, the distance and its bound."""
    pfa: float
    """The scenario's, or less where real bits can't meet it exactly."""
    solve_wall_s: float
    """The real time of one solve."""
    design: Design | None
    """None where each channel has its own."""
    sinr: Floats
    """λ of each branch on orthogonal links (N,), or on each channel (channels,)."""
    weights: Floats | None = None
    """Each channel's probability, (channels,); None on orthogonal links."""
    bhattacharyya_bound: float = math.inf
    """No design passes it, whatever its waveform, policy and backhaul."""
    papr: float = 1.0
    """The waveform's peak-to-average power ratio; the worst, where each channel has its own."""
    peak_sidelobe_db: float = -math.inf
    """The worst too, where each channel has its own."""
    baseline: Complexes | None = None
    """The unoptimized waveform, (K,)."""
    notes: tuple[str, ...] = ()
    """What to know before sending the waveform."""
    warnings: tuple[str, ...] = ()
    """Doubts about files, the solver's failures and limits, and a Pfa far from the one asked."""
    files: tuple[str, ...] = ()
    """How each input file was understood, in a line."""
    link_budget: tuple[SensorBudget, ...] = ()
    """With a geometry, a row for each sensor."""
    rate_nats: Floats | None = None
    """On links, what each report truly takes, (N,): more than planned if the echo is stronger."""
    false_alarms_per_hour: float = math.nan
    """`pfa` × `range_cells` × the dwells in an hour, none of which is lost to overhead."""
    range_cells: int | None = None
    """The scenario's. Without it, false alarms are counted in one cell."""

    @property
    def channels(self) -> int:
        return 0 if self.weights is None else len(self.weights)

    @property
    def _rates(self) -> Floats:
        return np.zeros(0) if self.rate_nats is None else self.rate_nats

    def single_waveform(self) -> Complexes:
        """The design's waveform, (K,), or an error where each channel has its own."""
        if self.design is None:
            raise InputError(
                "each channel has its own design: choose one with --channel, or set "
                'design.policy = "long"'
            )
        return self.design.waveform

    def _text(self) -> str:
        rows = [
            ["Bhattacharyya distance", _figure(self.bhattacharyya)],
            ["upper bound", _bound_text(self.bhattacharyya, self.bhattacharyya_bound)],
            ["Pd", _figure(self.pd)],
            ["Pfa", _figure(self.pfa)],
            ["false alarms", alarms_text(self.false_alarms_per_hour, self.range_cells)],
            ["one solve", duration(self.solve_wall_s)],
        ]
        if self.channels > 1:
            rows.append(["means over", f"{self.channels:,} channels"])
        if design := self.design:
            label, values = (
                ("gains", design.gains) if self.channels else ("rates, nats", self._rates)
            )
            shown = ", ".join(f"{value:.4g}" for value in values[:_MOST_LISTED])
            rows.append([label, shown + ", …" * (len(values) > _MOST_LISTED)])
            rows.append(["waveform", worded(f"{len(design.waveform)} chips, listed by --json")])
        worst = "" if self.design else ", at worst"
        rows.append(["PAPR", f"{self.papr:.4g}{worst}"])
        rows.append(["peak sidelobe", sidelobe_text(self.peak_sidelobe_db) + worst])
        rows += self._remarks()
        if not (budget := self.link_budget):
            return columns(rows)
        table = columns(link_budget_rows(budget[:_MOST_BUDGETS]), has_header=True)
        rest = worded("… and the rest are listed by --json") * (len(budget) > _MOST_BUDGETS)
        return paragraphs(columns(rows), "Link budget, with levels in dB:", table, rest)

    def _remarks(self) -> list[list[str]]:
        return [
            *(["file", line] for line in self.files),
            *(["note", note] for note in self.notes),
            *(["warning", warning] for warning in self.warnings),
            ["assumes", "the world at time 0 known, free and perfect control, no lost reports"],
        ]

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, in which an unlimited rate, and the level of no sidelobe, are null."""
        names = ("bhattacharyya", "pd", "pfa", "false_alarms_per_hour", "solve_wall_s", "channels")
        fields = {name: getattr(self, name) for name in (*names, "bhattacharyya_bound", "papr")}
        fields = {name: None if math.isnan(value) else value for name, value in fields.items()}
        sidelobe_db = self.peak_sidelobe_db if self.peak_sidelobe_db > -math.inf else None
        fields.update(
            peak_sidelobe_db=sidelobe_db, notes=list(self.notes), warnings=list(self.warnings)
        )
        fields["link_budget"] = [row.to_dict() for row in self.link_budget]
        fields["range_cells"] = self.range_cells
        fields["files"] = list(self.files)
        if design := self.design:
            fields["waveform"] = [[chip.real, chip.imag] for chip in design.waveform.tolist()]
            if self.weights is None:
                fields["rate_nats"] = [r if r < math.inf else None for r in self._rates.tolist()]
            else:
                fields["gains"] = design.gains.tolist()
            fields["history"] = list(design.history)
        return fields


def described(
    result: DesignResult, designs: list[Design], baseline: Complexes, bound: float
) -> DesignResult:
    """`result` with what its designs' waveforms are like, and with their solver's warnings."""
    waveforms = np.array([design.waveform for design in designs])
    worst = waveforms[peak_sidelobe(waveforms).argmax()]
    troubled = [design.warnings for design in designs if design.warnings]
    warnings = troubled[0] if troubled else ()
    if len(designs) > 1:
        count = f"the solves of {len(troubled):,} of {len(designs):,} channels gave warnings"
        warnings = tuple(f"{count}, such as: {warning}" for warning in warnings)
    if abs(bound - result.bhattacharyya) <= 1e-9 * bound:
        bound = max(bound, result.bhattacharyya)  # equal but for rounding
    return replace(
        result,
        bhattacharyya_bound=bound,
        papr=max(map(papr, waveforms)),
        peak_sidelobe_db=peak_sidelobe_db(worst),
        baseline=baseline,
        notes=resolution_notes(worst, baseline),
        warnings=warnings,
    )


def _bound_text(distance: float, bound: float) -> str:
    if math.isnan(bound):
        return NOTHING
    if distance >= bound * (1 - 1e-6):
        return f"{bound:.6g}, which the design reaches: its B is optimal"
    return (
        f"{bound:.6g}, so no design is more than {100 * (bound / distance - 1):.3g}% better"
        if distance
        else f"{bound:.6g}"
    )


def _figure(value: float) -> str:
    return NOTHING if math.isnan(value) else f"{value:.6g}"
