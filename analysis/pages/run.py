"""The page for one log."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ...model.text.numbers import NOTHING, duration, percent, probability, span
from .. import plots
from ..log import Log, source_of
from ..metrics.episode_result import shown_episodes, worst_sentence
from ..metrics.link_budget import LoggedBudget
from ..metrics.summary import Summary
from ..metrics.summary_result import (
    extent_text,
    hourly_alarms,
    is_held,
    listening_text,
)
from ..metrics.waveforms import WaveformFigures
from ..plots.event_lanes import events_of, height_with
from ..plots.labels import Unit
from ..plots.roc import ROC_IN
from ..plots.sensor_selection import SENSORS_IN, has_choices
from ..plots.time_axis import time_unit
from ..reading.detector import is_regulated, window_of
from ..reading.spans import counted_span, covered_ns
from . import markup
from .episodes import episodes_lead
from .link_budget import link_budget_section
from .panels import Panels
from .scenario import file_lines, scenario_section
from .waveform import waveform_sections

_FORWARDING = {
    "compress": "compressed samples",
    "samples": "quantized samples",
    "energy": "quantized energies",
    "vote": "votes",
}
_ALLOTMENTS = {
    "mean_gain": "Mean gain (linear)",
    "mean_coded_bits": "Mean bits a pulse",
    "mean_rate_nats": "Mean nats a pulse",
}
_ROUTINE_EVENTS = ("start", "target_appeared", "target_left", "first_detection", "listening")
_MOST_EVENTS = 200
_UNPREDICTED = ". There is no exact prediction with a regulator, or in non-Gaussian clutter."


def run_page(
    log: Log, waveforms: dict[str, WaveformFigures], budget: LoggedBudget | None, panels: Panels
) -> tuple[str, str]:
    """The page, and its verdict."""
    summary, flagged = log.summary, log.check()
    verdict = _verdict(summary, flagged)
    answer = [
        markup.tag("p", verdict, "warning" if len(flagged) else "verdict"),
        *unfinished_warning(log),
        *markup.warnings(summary.warnings),
    ]
    lead = [
        *episodes_lead(summary),
        markup.cards(_cards(log) if summary.decided else []),
        *file_lines(source_of(log).header),
    ]
    unit = time_unit(counted_span(source_of(log)))
    sections = [
        _disagreements(flagged, unit),
        *_panels(log, waveforms, budget, panels),
        events_section(log, unit),
    ]
    sections.append(scenario_section(source_of(log).header))
    return markup.document(log.name, answer, _subtitle(log), lead, sections), verdict


def _subtitle(log: Log) -> str:
    scenario, summary = log.scenario, log.summary
    count, forwarding = scenario["sensors"]["count"], scenario["backhaul"].get("forwarding")
    how = f"sending {_FORWARDING[forwarding]} on links" if forwarding else "on a shared channel"
    warmup = f" after a warm-up of {duration(scenario['warmup_s'])}" * bool(scenario["warmup_s"])
    return (
        f"{count} sensor{'s' * (count > 1)} {how}, with the policy “{summary.policy}”"
        f"{_detector(log)}. "
        f"{extent_text(summary)} in {duration(summary.simulated_s)}{warmup}. "
        f"Seed {scenario['seed']}, log {log.path.name}, run {log.run_id}."
    )


def _detector(log: Log) -> str:
    parts = [", and a regulated threshold"] * is_regulated(log.scenario)
    if window := window_of(source_of(log)):
        kind = f"OS-CFAR at rank {window.rank} of" if window.rank else "CA-CFAR with"
        parts.insert(0, f"{',' if parts else ' and'} {kind} {window.cells} reference cells")
    return "".join(parts)


def _is_predicted(summary: Summary) -> bool:
    return summary.pd_predicted is not None or summary.pfa_predicted is not None


def _verdict(summary: Summary, flagged: pd.DataFrame) -> str:
    if not summary.decided:
        return "No pulse has been decided after the warm-up, so there is nothing to measure."
    shares = (
        ("Pd", summary.pd, "no target was detected"),
        ("Pfa", summary.pfa, "there was no false alarm"),
    )
    text = " and ".join(
        f"{name} is {probability(value)}" if value else none
        for name, value, none in shares
        if value is not None
    )
    if shown_episodes(summary):
        text = f"{worst_sentence(summary)} Over the whole run, {text}"
    text = text[0].upper() + text[1:]
    if len(flagged):
        return f"{text}, but the measurements disagree with the exact prediction: see below."
    text += ", in agreement with the exact prediction." if _is_predicted(summary) else _UNPREDICTED
    if (0, 1) in (summary.pd_interval, summary.pfa_interval):
        text += " That holds for this run's draws alone: it is too short to tell another seed's."
    if summary.net_pd is not None and summary.decided < summary.pulses:
        undecided = percent(1 - summary.decided / summary.pulses)
        text += f" {undecided} of the slots had no decision, which leaves a net Pd of "
        text += f"{probability(summary.net_pd)}."
    return text


def unfinished_warning(log: Log) -> Iterator[str]:
    if not log.complete:
        done = percent(covered_ns(source_of(log)) / 1e9 / log.scenario["duration_s"])
        text = f"This run is unfinished: it is still going, or was cut off. The page covers {done}."
        yield markup.tag("p", text, "warning")


def _cards(log: Log) -> Iterator[list[str]]:
    summary = log.summary
    names = {"pd": "Pd", "pfa": "Pfa"}
    if summary.decided < summary.pulses:
        names["net_pd"] = "Net Pd"
    figures = summary.to_dict()
    for name, label in names.items():
        if figures[name] is not None:
            interval = f"95%: {span(figures[f'{name}_interval'])}"
            predicted = f"predicted {probability(figures[f'{name}_predicted'])}"
            yield [label, probability(figures[name]) if figures[name] else "0", interval, predicted]
    if summary.false_alarms_per_hour is not None:
        yield ["False alarms an hour", *hourly_alarms(summary)]
    if not is_held(summary):
        name, label = ("net_pd", "Net Pd") if "net_pd" in names else ("pd", "Pd")
        held, interval = (figures[f"{name}_at_held_pfa{end}"] for end in ("", "_interval"))
        yield [f"{label} at held Pfa", probability(held), f"95%: {span(interval)}", "exact"]
    if summary.cfar_loss_db is not None:
        yield ["CFAR loss", f"{summary.cfar_loss_db:.2f} dB", "against unlimited reference cells"]
    median, high, most = map(duration, log.latency((50, 99, 100)))
    yield ["Median latency", median, f"99% within {high}", f"at most {most}"]
    if summary.target_visits and _comes_and_goes(log):
        found, visits = summary.visits_detected, summary.target_visits
        waited = duration(summary.time_to_first_detection_s) if found else "none"
        counts = [f"on average, in {found:,} of {visits:,} visits"] * (visits > 1 and found > 0)
        yield ["First detection", waited, "after the target came", *counts]
    feedback = f"{summary.feedback_bits:,} bits fed back"
    cost = feedback if log.scenario["control"] else "control is free"
    yield ["Solves", f"{summary.solves:,}", f"{duration(summary.solve_wall_s)} of real time", cost]


def _comes_and_goes(log: Log) -> bool:
    """Whether the target ever appears later than at the start."""
    return any(
        np.any((rows["kind"] == "target_appeared") & (rows["time_ns"] > 0))
        for rows in source_of(log).chunks("events", ["time_ns", "kind"])
    )


def _time(time_s: float, unit: Unit) -> str:
    """In the plots' unit, without its name: to a millionth of it."""
    return f"{time_s / unit.size:,.6f}".rstrip("0").rstrip(".")


def _disagreements(flagged: pd.DataFrame, unit: Unit) -> str:
    if flagged.empty:
        return ""
    rows = [
        [
            row["figure"].capitalize(),
            f"{_time(row['start_s'], unit)} to {_time(row['stop_s'], unit)}",
            *map(probability, (row["measured"], row["expected"])),
            row["against"],
        ]
        for row in flagged.to_dict("records")
    ]
    return markup.section(
        "Disagreements",
        "Chance can't explain these. The log has been altered, or the simulator has a fault.",
        markup.table(
            ["Metric", f"Time ({unit.name})", "Measured", "Expected", "From"], rows, most=8
        ),
    )


def _panels(
    log: Log, waveforms: dict[str, WaveformFigures], budget: LoggedBudget | None, panels: Panels
) -> Iterator[str]:
    scenario, summary = log.scenario, log.summary
    shares = [plots.plot_detection] * (summary.pd is not None)
    shares += [plots.plot_false_alarms] * (summary.pfa is not None)
    is_cfar = bool(shares) and window_of(source_of(log)) is not None
    shares += [plots.plot_reference_level] * is_cfar
    if shares:
        first_in = height_with(events_of(source_of(log), counted_span(source_of(log)))) - 0.3
        yield panels.plot(
            "Detection over time",
            "Each point is one step of time. Pd needs pulses with a target, and Pfa pulses "
            "without."
            + " The prediction knows the true channel." * _is_predicted(summary)
            + " The CFAR threshold rises and falls with the level in the last plot." * is_cfar,
            *(partial(plot, log) for plot in shares),
            heights=[first_in, *[1.7] * (len(shares) - 1)],
            is_wide=True,
        )
    about = "The run's pulses, decided again with thresholds for other Pfa."
    if "pulses" not in log.rows:
        about = "This log keeps no pulses, so the ROC is the exact one, and isn't measured."
    elif _is_predicted(summary):
        about += " The bars are binomial, for the channel that this run had."
    if scenario["backhaul"].get("forwarding") == "vote":
        about += " The sensors' thresholds stay, and only the count of votes needed changes."
    yield panels.plot("ROC", about, partial(plots.plot_roc, log), heights=[ROC_IN])
    if summary.decided < summary.pulses or summary.stale_share:
        about = "What became of the pulse slots."
        if summary.updates and scenario["control"]:
            update_s = log.overhead().to_dict()["update_s"]
            about += f" An update took {duration(update_s)} on average."
        if summary.silences is not None:
            about += f" Listening: {listening_text(summary)}."
        yield panels.plot("Overhead", about, partial(plots.plot_overhead, log), heights=[2.3])
    where = "over the sensors heard" if "links" in log.rows else "at the fusion center"
    jamming = " and jamming" * any(event["kind"] == "jammer" for event in scenario["events"])
    about = f"The interference is the noise{jamming}, {where}."
    yield panels.plot("Spectrum", about, partial(plots.plot_spectrum, log), heights=[ROC_IN])
    yield from waveform_sections(log, waveforms, panels)
    about = "Seen from above." if scenario["geometry"] else "The backhaul's graph, not to scale."
    yield panels.plot("Network", about, partial(plots.plot_map, log))
    if summary.decided:
        yield _sensors(log)
    if summary.pulses and "links" in log.rows:
        yield links_section(log)
    if budget:
        yield link_budget_section(budget, summary.dwell_pulses)
    if summary.decided and has_choices(log):
        yield panels.plot(
            "Which sensor was chosen when",
            "Means over each step of time. White is silent; grey is a step without a decision.",
            partial(plots.plot_sensors, log),
            heights=[SENSORS_IN],
            is_wide=True,
        )
    if scenario["control"]:
        yield panels.plot(
            "Sequence of an update" if summary.updates else "Sequence of an interval",
            "From the start of one coherence interval until the end of the one in which its "
            "design arrives." * bool(summary.updates),
            partial(plots.plot_sequence, log),
            is_wide=True,
        )


def _sensors(log: Log) -> str:
    sensors = log.sensor_use()
    rows = [
        [str(number), percent(up), percent(heard), f"{amount:.3g}"]
        for number, up, heard, amount in sensors.itertuples()
    ]
    header = ["Sensor", "Working", "Heard", _ALLOTMENTS[str(sensors.columns[-1])]]
    if log.summary.dwell_pulses > 1:
        header[-1] = header[-1].replace("pulse", "report")
    about = "“Heard” is the share of the decisions that used the sensor."
    return markup.section("Sensors", about, markup.table(header, rows, most=10), half=True)


def links_section(log: Log) -> str:
    links = log.link_use().sort_values(["dropped", "busy_share"], ascending=False, kind="stable")
    rows = [
        [name, percent(up)]
        + ([NOTHING] * 3 if np.isnan(sent) else [percent(busy), f"{sent:,}", f"{lost:,}"])
        for name, up, busy, sent, lost in links.itertuples()
    ]
    table = markup.table(["Link", "Up", "Busy", "Packets", "Dropped"], rows, most=10)
    about = "Those that dropped most come first. A link is down with its sensor."
    return markup.section("Links", about, table, half=True)


def events_section(log: Log, unit: Unit) -> str:
    rows, count = [], 0
    for chunk in log.chunks("events", ["kind", "detail"]):
        notable = chunk.loc[~chunk["kind"].isin(_ROUTINE_EVENTS)]
        count += len(notable)
        rows = sorted(
            [*rows, *notable.nsmallest(_MOST_EVENTS, "time_s").itertuples(index=False)],
            key=lambda event: event[0],
        )[:_MOST_EVENTS]
    if not count:
        return ""
    cells = [[_time(time_s, unit), kind.replace("_", " "), detail] for time_s, kind, detail in rows]
    table = markup.table([f"Time ({unit.name})", "What", "Detail"], cells, count, _MOST_EVENTS)
    return markup.section(
        "Events", "", markup.folded(f"{count:,} events", table) if count > 12 else table
    )
