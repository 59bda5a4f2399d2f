"""What `summarize` found, and its text."""

from dataclasses import dataclass, field
from typing import Any

from ...model.detection.false_alarms import cells_text, hourly
from ...model.text.display import Shown, columns, paragraphs
from ...model.text.numbers import duration, percent, probability, span
from ...model.text.wording import worded
from .confidence import Interval
from .episode_result import Story, story_first, story_text


@dataclass(frozen=True, repr=False)
class Summary(Shown, Story):
    """All after the warm-up. A figure that no pulse defines is None. Intervals are at 95%."""

    log: str
    name: str
    policy: str
    complete: bool
    simulated_s: float
    wall_s: float
    pulses: int
    """Every pulse slot, or every dwell. So are pulses counted in the other figures."""
    decided: int
    pd: float | None
    """Over decided pulses, as is `pfa`."""
    pd_interval: Interval | None
    pd_predicted: float | None
    pfa: float | None
    pfa_interval: Interval | None
    pfa_predicted: float | None
    net_pd: float | None
    """Over all slots with a target: one spent on signalling, or lost, is a miss."""
    net_pd_interval: Interval | None
    net_pd_predicted: float | None
    latency_s: float | None
    """The mean time from a burst's start to its decision."""
    latency_max_s: float | None
    intervals: int
    solves: int
    solve_wall_s: float
    updates: int
    skipped_turns: int
    feedback_bits: int
    feedback_bps: float | None
    pilot_share: float | None
    """Of the pulse slots, as are the next three."""
    paused_share: float | None
    stale_share: float | None
    lost_share: float | None
    pilot_airtime_share: float | None
    """The pilots' own time, before it is rounded to whole bursts."""
    radiated_energy: float | None
    """The sensors' total on a shared channel."""
    target_visits: int
    visits_detected: int
    time_to_first_detection_s: float | None
    """From the target's appearing to the decision, as a mean over the visits detected."""
    unrouted_sensors: list[int]
    """Those that had no route to the fusion center at some time after the warm-up."""
    solver_warnings: int
    pd_at_held_pfa: float | None = None
    """The exact Pd if each decision had the threshold that gives radar.pfa under the truth."""
    pd_at_held_pfa_interval: Interval | None = None
    net_pd_at_held_pfa: float | None = None
    net_pd_at_held_pfa_interval: Interval | None = None
    cfar_loss_db: float | None = None
    """How much weaker a target would have the same Pd with unlimited reference cells."""
    unheard_sensors: list[int] = field(default_factory=list)
    """On links: those that were in no decision, though not for being silenced by the design."""
    warnings: list[str] = field(default_factory=list)
    """Why the figures may mislead, each with the key to change. Empty for a sound run."""
    listening_share: float | None = None
    """Of the pulse slots: silent, or before the first estimates. None without listening."""
    silences: int | None = None
    early_silences: int | None = None
    report_bits: int | None = None
    """Of the sensors' estimates."""
    report_bps: float | None = None
    report_s: float | None = None
    """The mean time that the reports on one silence took to cross."""
    lost_reports: int | None = None
    files: list[str] = field(default_factory=list)
    """How each input file was understood, in a line."""
    overspent_share: float | None = None
    """Of the pulse slots: sent over a limit on energy or rate. None in logs before format 3."""
    dwell_pulses: int = 1
    """M, the slots of one decision."""
    false_alarms_per_hour: float | None = None
    """`pfa` × `range_cells` × the decisions made in an hour, which overhead makes fewer."""
    false_alarms_per_hour_interval: Interval | None = None
    false_alarms_per_hour_predicted: float | None = None
    range_cells: int | None = None
    """The scenario's. Without it, false alarms are counted in one cell."""

    def _text(self) -> str:
        rows = [["", "measured", "95% interval", "predicted"]]
        names = {"pd": "Pd", "pfa": "Pfa"} | (
            {"net_pd": "net Pd"} if self.decided < self.pulses else {}
        )
        for name, label in names.items():
            measured, interval, predicted = (
                getattr(self, f"{name}{part}") for part in ("", "_interval", "_predicted")
            )
            rows.append([label, probability(measured), span(interval), probability(predicted)])
        for name in () if is_held(self) else (name for name in names if name != "pfa"):
            held, interval = (
                getattr(self, f"{name}_at_held_pfa{end}") for end in ("", "_interval")
            )
            rows.append([f"{names[name]} at held Pfa", "", span(interval), probability(held)])
        title = (
            f"{self.name}, policy {self.policy}: {extent_text(self)} in "
            f"{duration(self.simulated_s)} of simulated time"
        )
        if story := story_text(self):
            rows[0][0] = "the whole run"
        return paragraphs(title, *story, columns([*rows, [""], *_details(self)], has_header=True))

    def to_dict(self) -> dict[str, Any]:
        return story_first(self)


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
    if summary.false_alarms_per_hour is not None:
        measured, *rest = hourly_alarms(summary)
        rows.insert(0, ["false alarms", f"{measured} an hour, {'; '.join(rest)}"])
    if summary.feedback_bits:
        rate = round(summary.feedback_bps or 0, 1)
        rows.append(["feedback", f"{summary.feedback_bits:,} bits, {rate:,.12g} a second"])
    if summary.silences is not None:
        rows.append(["listening", listening_text(summary)])
    kinds = ("pilot", "paused", "listening", "stale", "lost", "overspent")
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


def extent_text(summary: Summary) -> str:
    dwells = f"dwells of {summary.dwell_pulses:,} " * (summary.dwell_pulses > 1)
    return f"{summary.pulses:,} {dwells}pulses"


def hourly_alarms(summary: Summary) -> list[str]:
    """The false alarms in an hour, and then what qualifies that figure."""
    interval, exact = (
        summary.false_alarms_per_hour_interval,
        summary.false_alarms_per_hour_predicted,
    )
    parts = [hourly(summary.false_alarms_per_hour), cells_text(summary.range_cells)]
    if interval and summary.pfa_interval != (0, 1):
        parts.append(f"95%: {' to '.join(map(hourly, interval))}")
    return parts + [f"predicted {hourly(exact)}"] * (exact is not None)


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
