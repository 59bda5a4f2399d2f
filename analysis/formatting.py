"""Figures as text for a person."""

from ..model.wording import worded
from ..sim.display import columns, paragraphs
from ..sim.formatting import NOTHING, duration, percent, probability
from ..sim.formatting import bound_text as bound_text
from ..sim.formatting import sidelobe_text as sidelobe_text
from ..sim.formatting import warning_lines as warning_lines
from .metrics.confidence import Interval
from .metrics.summary import Summary


def span(interval: Interval | None) -> str:
    """With as many digits as tell its ends apart."""
    if not interval:
        return NOTHING
    if tuple(interval) == (0, 1):
        return "0 to 1"
    texts = [[probability(end, more) for end in interval] for more in range(5)]
    return " to ".join(next((ends for ends in texts if ends[0] != ends[1]), texts[0]))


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
    return paragraphs(title, columns([*rows, [""], *_details(summary)], has_header=True))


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
        rate = round(summary.feedback_bps or 0, 1)
        rows.append(["feedback", f"{summary.feedback_bits:,} bits, {rate:,.12g} a second"])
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
        rows.append(
            ["complete", worded("false: still running, or cut off (run again with --resume)")]
        )
    return [*rows, ["log", summary.log]]


def listening_text(summary: Summary) -> str:
    early = f" ({summary.early_silences:,} early)" * bool(summary.early_silences)
    text = f"{summary.silences:,} silence{'s' * (summary.silences != 1)}{early}"
    text += f", {summary.report_bits:,} bits of reports"
    if summary.report_s:
        text += f", {duration(summary.report_s)} a round"
    return text + f", {summary.lost_reports:,} lost" * bool(summary.lost_reports)


def is_held(summary: Summary) -> bool:
    """Whether Pd at held Pfa adds nothing to the predicted Pd."""
    held, exact = summary.pd_at_held_pfa, summary.pd_predicted
    return held is None or (exact is not None and abs(held - exact) < 5e-5)
