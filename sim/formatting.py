"""Numbers and designs as text for a person."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..model.wording import worded
from .display import columns, paragraphs

if TYPE_CHECKING:
    from .planning.design_result import DesignResult
    from .planning.link_budget import SensorBudget

NOTHING = "–"
_MOST_BUDGETS = 32
_MOST_LISTED = 16
_MOST_WARNINGS = 12


def probability(value: float | None, more_digits: int = 0) -> str:
    if value is None or math.isnan(value):
        return NOTHING
    if not value:
        return "0"
    return f"{value:.{2 + more_digits}e}" if value < 1e-3 else f"{value:.{4 + more_digits}f}"


def duration(seconds: float | None, digits: int = 3) -> str:
    """In the unit that suits."""
    if seconds is None or not math.isfinite(seconds):
        return NOTHING
    rounded = float(f"{abs(seconds):.{digits}g}")
    if rounded >= 10**digits:
        return f"{seconds:,.0f} s"
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if rounded >= size or not seconds:
            return f"{seconds / size:.{digits}g} {unit}"
    return f"{seconds * 1e9:.{digits}g} ns"


def percent(share: float | None) -> str:
    if share is None:
        return NOTHING
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def warning_lines(warnings: Sequence[str]) -> str:
    lines = [f"warning: {warning}" for warning in warnings[:_MOST_WARNINGS]]
    more = len(warnings) - _MOST_WARNINGS
    rest = worded(f"… and {more:,} more warnings, listed by --json")
    return "\n".join(lines + [rest] * (more > 0))


def sidelobe_text(level_db: float) -> str:
    return f"{level_db:.2f} dB" if level_db > -math.inf else "none"


def bound_text(distance: float, bound: float) -> str:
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


def design_text(result: "DesignResult") -> str:
    rows = [
        ["Bhattacharyya distance", _figure(result.bhattacharyya)],
        ["upper bound", bound_text(result.bhattacharyya, result.bhattacharyya_bound)],
        ["Pd", _figure(result.pd)],
        ["Pfa", _figure(result.pfa)],
        ["one solve", duration(result.solve_wall_s)],
    ]
    if result.channels > 1:
        rows.append(["means over", f"{result.channels:,} channels"])
    if design := result.design:
        label, values = (
            ("gains", design.gains) if result.channels else ("rates, nats", design.rates)
        )
        shown = ", ".join(f"{value:.4g}" for value in values[:_MOST_LISTED])
        rows.append([label, shown + ", …" * (len(values) > _MOST_LISTED)])
        rows.append(["waveform", worded(f"{len(design.waveform)} chips, listed by --json")])
    worst = "" if result.design else ", at worst"
    rows.append(["PAPR", f"{result.papr:.4g}{worst}"])
    rows.append(["peak sidelobe", sidelobe_text(result.peak_sidelobe_db) + worst])
    rows += [["file", line] for line in result.files]
    rows += [["note", note] for note in result.notes]
    rows += [["warning", warning] for warning in result.warnings]
    rows.append(["assumes", "the world at time 0 known, free and perfect control, no lost reports"])
    if not (budget := result.link_budget):
        return columns(rows)
    table = columns(link_budget_rows(budget[:_MOST_BUDGETS]), has_header=True)
    rest = worded("… and the rest are listed by --json") * (len(budget) > _MOST_BUDGETS)
    return paragraphs(columns(rows), "Link budget, with levels in dB:", table, rest)


def link_budget_rows(budget: Sequence["SensorBudget"]) -> list[list[str]]:
    """With a header."""

    def level(decibels: float) -> str:
        return f"{round(decibels, 1) + 0:.1f}" if math.isfinite(decibels) else NOTHING

    def backhaul(row: "SensorBudget") -> str:
        if row.backhaul_snr_db is not None:
            return level(row.backhaul_snr_db)
        return f"{row.rate_bits:.3g}" + (
            f" ({row.rate_bps / 1e6:.3g} Mbit/s)" if row.rate_bps else ""
        )

    link = "bits a cell" if budget[0].backhaul_snr_db is None else "backhaul SNR"
    header = ["sensor", "ranges (m)", "path loss", "echo SNR", "CNR", "SINR", link, "at decision"]
    return [[*header, "limit"]] + [
        [
            str(row.sensor),
            f"{row.transmitter_range_m:,.0f} + {row.sensor_range_m:,.0f}",
            *map(level, (row.path_loss_db, row.echo_snr_db, row.cnr_db, row.sensor_sinr_db)),
            backhaul(row),
            level(row.decision_sinr_db) if row.decision_sinr_db > -math.inf else "unused",
            row.limit,
        ]
        for row in budget
    ]
