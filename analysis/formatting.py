"""Figures as text for a person."""

import math
from collections.abc import Sequence

from ..sim.designing import DesignResult
from .metrics.confidence import Interval
from .metrics.summary import Summary

NOTHING = "–"
_MOST_LISTED = 16
_MOST_WARNINGS = 12


def probability(value: float | None, more_digits: int = 0) -> str:
    if value is None or math.isnan(value):
        return NOTHING
    if not value:
        return "0"
    return f"{value:.{2 + more_digits}e}" if value < 1e-3 else f"{value:.{4 + more_digits}f}"


def span(interval: Interval | None) -> str:
    """With as many digits as tell its ends apart."""
    if not interval:
        return NOTHING
    if tuple(interval) == (0, 1):
        return "0 to 1"
    texts = [[probability(end, more) for end in interval] for more in range(5)]
    return " to ".join(next((ends for ends in texts if ends[0] != ends[1]), texts[0]))


def duration(seconds: float | None) -> str:
    """Three digits, in the unit that suits."""
    if seconds is None or not math.isfinite(seconds):
        return NOTHING
    if abs(seconds) >= 999.5:
        return f"{seconds:,.0f} s"
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if abs(seconds) >= size * 0.9995 or not seconds:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def percent(share: float | None) -> str:
    if share is None:
        return NOTHING
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def columns(rows: Sequence[Sequence[str]]) -> str:
    """Rows as aligned columns. A row's last cell may run on."""
    widths = [
        max((len(row[place]) for row in rows if len(row) > place + 1), default=0)
        for place in range(max(map(len, rows)))
    ]
    lines = ("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(lines)


def summary_text(summary: Summary) -> str:
    rows = [["", "measured", "95% interval", "predicted"]]
    names = {"pd": "Pd", "pfa": "Pfa"} | (
        {"net_pd": "net Pd"} if summary.decided < summary.pulses else {}
    )
    for name, label in names.items():
        measured, interval, predicted = (
            getattr(summary, f"{name}{part}") for part in ("", "_interval", "_predicted")
        )
        rows.append([label, probability(measured), span(interval), probability(predicted)])
    for name in () if is_held(summary) else (name for name in names if name != "pfa"):
        held, interval = (getattr(summary, f"{name}_at_held_pfa{end}") for end in ("", "_interval"))
        rows.append([f"{names[name]} at held Pfa", "", span(interval), probability(held)])
    title = (
        f"{summary.name}, policy {summary.policy}: {summary.pulses:,} pulses in "
        f"{duration(summary.simulated_s)} of simulated time"
    )
    return paragraphs(title, columns([*rows, [""], *_details(summary)]))


def _details(summary: Summary) -> list[list[str]]:
    rows = [
        [
            "latency",
            f"{duration(summary.latency_s)} mean, {duration(summary.latency_max_s)} at most",
        ],
        ["solves", f"{summary.solves:,} in {duration(summary.solve_wall_s)} of real time"],
    ]
    if summary.cfar_loss_db is not None:
        loss = f"{summary.cfar_loss_db:.2f} dB, against unlimited reference cells"
        rows.insert(0, ["CFAR loss", loss])
    if summary.feedback_bits:
        rows.append(
            ["feedback", f"{summary.feedback_bits:,} bits, {summary.feedback_bps:,.5g} a second"]
        )
    if summary.silences is not None:
        rows.append(["listening", listening_text(summary)])
    kinds = ("pilot", "paused", "listening", "stale", "lost")
    uses = {use: getattr(summary, f"{use}_share") for use in kinds}
    if any(uses.values()):
        rows.append(["slots", ", ".join(f"{percent(v)} {use}" for use, v in uses.items() if v)])
    if summary.target_visits:
        visits = f" on average, in {summary.visits_detected:,} of {summary.target_visits:,} visits"
        waited = f"{duration(summary.time_to_first_detection_s)} after the target appeared"
        found = waited + visits * (summary.target_visits > 1) if summary.visits_detected else "none"
        rows.append(["first detection", found])
    if summary.unrouted_sensors:
        sensors = ", ".join(map(str, summary.unrouted_sensors))
        rows.append(["no route", f"at some time, for sensor {sensors} (cut off, or down)"])
    rows += [["file", line] for line in summary.files]
    rows += [["warning", warning] for warning in summary.warnings]
    if not summary.complete:
        rows.append(["complete", "false: still running, or cut off (run again with --resume)"])
    return [*rows, ["log", summary.log]]


def listening_text(summary: Summary) -> str:
    early = f" ({summary.early_silences:,} early)" * bool(summary.early_silences)
    text = f"{summary.silences:,} silence{'s' * (summary.silences != 1)}{early}"
    text += f", {summary.report_bits:,} bits of reports"
    if summary.report_s:
        text += f", {duration(summary.report_s)} a round"
    return text + f", {summary.lost_reports:,} lost" * bool(summary.lost_reports)


def warning_lines(warnings: Sequence[str]) -> str:
    lines = [f"warning: {warning}" for warning in warnings[:_MOST_WARNINGS]]
    more = len(warnings) - _MOST_WARNINGS
    return "\n".join(lines + [f"… and {more:,} more warnings, listed by --json"] * (more > 0))


def paragraphs(*blocks: str) -> str:
    return "\n\n".join(filter(None, blocks))


def is_held(summary: Summary) -> bool:
    """Whether Pd at held Pfa adds nothing to the predicted Pd."""
    held, exact = summary.pd_at_held_pfa, summary.pd_predicted
    return held is None or (exact is not None and abs(held - exact) < 5e-5)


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


def design_text(result: DesignResult) -> str:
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
        rows.append(["waveform", f"{len(design.waveform)} chips, listed by --json"])
    worst = "" if result.design else ", at worst"
    rows.append(["PAPR", f"{result.papr:.4g}{worst}"])
    rows.append(["peak sidelobe", sidelobe_text(result.peak_sidelobe_db) + worst])
    rows += [["file", line] for line in result.files]
    rows += [["note", note] for note in result.notes]
    rows += [["warning", warning] for warning in result.warnings]
    rows.append(["assumes", "the world at time 0 known, free and perfect control, no lost reports"])
    return columns(rows)
