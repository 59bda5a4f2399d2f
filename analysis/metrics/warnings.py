"""Why a run's figures may mislead. Every command and page takes its warnings from here.

To add one, write a function that yields a `Caveat`, and list it in `CHECKS`. Those that need no run
are made in sim/building/warnings.py, and come back here as rows of /events whose kind is "warning".
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from ...model.text.numbers import numbered, percent
from ...model.text.warnings import FEW_THRESHOLDS, Caveat, is_pfa_off, pfa_caveat, settling_key
from ...sim.log.source import LogSource
from ...sim.scenario.policy_and_solver import POLICIES
from ..reading.detector import (
    decision_hz,
    dwell_pulses,
    has_gaussian_clutter,
    is_regulated,
    window_of,
)
from ..reading.spans import warmup_ns
from .confidence import binomial_interval, chance_of
from .sampling import Shortfall
from .summary_result import Summary
from .tally import Tally
from .thresholds import is_discrete
from .world_steps import world_steps

_STANDARD_ERRORS = 4
_MOST_RAISED = 10
_NOTABLE_SHARE = 0.1
_MANY_SILENCES = 10
_NOTABLE_DB = 0.3
"""Of the world's steps. They lag by half of one, and Pd moves by up to 0.085 a dB."""
_ADVISED_DB = 0.05
_OVERSPENT_PD = 0.02
"""The net Pd that a passed limit must be worth for a warning. A comparison goes by the lead."""
_TAKE_MEAN_OUT = "sensors.clutter_remove_mean = true"
_WHY_UNDECIDED = {
    "pilot": (
        "control.pilot_s",
        "every frame starts during the pilots, so lower control.pilot_s or frame_pulses",
    ),
    "paused": (
        "control.while_updating",
        "updates fill the interval, so shorten them or change control.while_updating",
    ),
    "listening": (
        "control",
        "no estimate arrived, so check the feedback link in [control], and duration_s",
    ),
    "lost": (
        "backhaul.deadline_s",
        "no report came in time, so check backhaul.deadline_s and the links",
    ),
}


@dataclass(frozen=True, eq=False)
class Run:
    """What a check may look at: one run, or the pooled replications of a scenario."""

    logs: Sequence[LogSource]
    counts: Tally
    summary: Summary
    shortfall: Shortfall | None

    @property
    def scenario(self) -> dict[str, Any]:
        return self.logs[0].header.scenario


def warnings_of(run: Run) -> list[Caveat]:
    return [each for check in CHECKS for each in check(run)]


def _nothing_decided(run: Run) -> Iterator[Caveat]:
    summary = run.summary
    is_cut = "links" not in run.logs[0].rows or summary.paused_share
    if dwell_pulses(run.scenario) > 1 and is_cut and summary.lost_share and not summary.decided:
        yield Caveat(
            "nothing_decided",
            "dwell.pulses",
            "nothing was decided: no whole dwell fits between one interval's overhead and the "
            'next. Lower dwell.pulses or, on a shared channel, set dwell.gaps = "keep"',
        )
        return
    for use, (key, cause) in () if run.summary.decided else _WHY_UNDECIDED.items():
        share = getattr(run.summary, f"{use}_share")
        if share and (use != "pilot" or share == 1):  # else the pilots left room for pulses
            yield Caveat("nothing_decided", key, f"nothing was decided: {cause}")


def _pfa_not_held(run: Run) -> Iterator[Caveat]:
    summary, asked = run.summary, run.scenario["radar"]["pfa"]
    if not summary.decided:
        return
    realized = summary.pfa_predicted or run.counts.total("summed_pfa") / summary.decided
    if math.isnan(realized):  # no exact value: the count must leave no doubt
        # Of this run: the summary's interval is for all seeds, and may be 0 to 1.
        alarms, trials = map(run.counts.total, ("false_alarms", "h0_pulses"))
        bounds = binomial_interval(alarms, trials) if trials else (0, 1)
        is_sure = is_pfa_off(float(np.clip(asked, *bounds)), asked)
        realized = (summary.pfa or 0.0) if is_sure else asked
    if is_pfa_off(realized, asked):
        causes = list(_pfa_causes(run, realized > asked))
        other = _regulating(run, "wrong_threshold", "doesn't fit what the detector meets")
        yield pfa_caveat(realized, asked, causes or [other])


def _settling_key(run: Run) -> str | None:
    radar = run.scenario["radar"]
    return settling_key(radar["pfa"], decision_hz(run.scenario), run.scenario["duration_s"])


def _regulating(run: Run, code: str, fault: str) -> Caveat:
    key = _settling_key(run)
    also = f", and {key}, since the regulator can't settle in this run" * bool(key)
    advice = f"The threshold {fault}: set detector.regulate = true{also}."
    return Caveat(code, "detector.regulate", advice)


def _pfa_causes(run: Run, is_high: bool) -> Iterator[Caveat]:
    """Each way in which this scenario lets the threshold differ from the true one."""
    if any(_TAKE_MEAN_OUT in each.text for each in _raised_by_the_run(run)):
        text = f"The clutter is mostly a constant: set {_TAKE_MEAN_OUT}."
        yield Caveat("constant_clutter", "sensors.clutter_remove_mean", text)
        return
    if is_regulated(run.scenario):
        if (key := _settling_key(run)) or not run.scenario["sensors"].get("clutter_file"):
            advice = f"set {key}, and leave its start out with" if key else "raise duration_s and"
            text = f"The regulator takes time to settle: {advice} warmup_s."
            yield Caveat("unsettled_regulator", "duration_s", text)
        else:
            yield Caveat(
                "unlike_cells",
                "sensors.clutter_file",
                "The regulator holds it in other cells and rows of sensors.clutter_file than are "
                "tested: give a record whose parts are alike.",
            )
        return
    if not has_gaussian_clutter(run.scenario):
        yield _regulating(run, "spiky_clutter", "is set for Gaussian clutter")
    if not window_of(run.logs[0]) and (causes := list(_wrong_beliefs(run))):
        yield from causes
        if not any(cause.key == "detector.kind" for cause in causes):
            yield Caveat(
                "fixed_threshold",
                "detector.kind",
                'Or let the threshold follow the interference, with detector.kind = "ca".',
            )
    if is_discrete(run.logs[0]) and not is_high:
        yield FEW_THRESHOLDS


def _wrong_beliefs(run: Run) -> Iterator[Caveat]:
    scenario = run.scenario
    control, fading, world = scenario["control"] or {}, scenario["fading"], scenario["world"]
    if fading["kind"] == "jakes" or fading.get("within_interval") == "follow":
        also = " (and give fading.doppler_hz)" * (
            fading["kind"] == "jakes"
            and (bool(fading.get("speed_mps")) or not fading["doppler_hz"])
        )
        yield Caveat(
            "outdated_csi",
            "fading.coherence_s",
            "The channel's ageing leaves the threshold on outdated CSI: sound it more often, with "
            f"a fading.coherence_s below {run.logs[0].header.coherence_ns / 1e9:.2g}{also}.",
        )
    if control.get("pilot_snr_db") is not None and scenario["backhaul"]["kind"] == "mac":
        yield Caveat(
            "noisy_csi",
            "control.pilot_snr_db",
            "The threshold rests on noisy channel estimates: raise control.pilot_snr_db.",
        )
    if control.get("pilots") == "needed" and scenario["design"]["policy"] not in POLICIES:
        yield Caveat(
            "unsounded",
            "control.pilots",
            'A sensor that sends unsounded has an unknown channel: set control.pilots = "all".',
        )
    changes = scenario["events"] or world["sensor_up_s"] or scenario["target"]["waypoints"]
    if scenario.get("listening") and scenario["detector"]["kind"] == "known":
        yield Caveat(
            "trusted_estimates",
            "detector.kind",
            'The threshold takes the sensors\' estimates for the truth: use detector.kind = "ca".',
        )
    elif world["notice_delay_s"] and changes:
        yield Caveat(
            "late_notice",
            "world.notice_delay_s",
            "The threshold is wrong while a change goes unnoticed: lower world.notice_delay_s.",
        )
    if control.get("feedback_loss") and run.summary.stale_share:
        yield Caveat(
            "missed_designs",
            "control.feedback_loss",
            "The threshold assumes designs that nodes have missed: lower control.feedback_loss.",
        )


def _unheard_sensors(run: Run) -> Iterator[Caveat]:
    if (sensors := run.summary.unheard_sensors) and run.summary.decided:
        cut_off = set(sensors) & set(run.summary.unrouted_sensors)
        has_deadline = run.scenario["backhaul"].get("deadline_s") is not None
        late = "late or lost. Raise backhaul.deadline_s, or lower backhaul.delay_s or"
        for group, key, cause in (
            (
                set(sensors) - cut_off,
                "backhaul.deadline_s" if has_deadline else "backhaul.loss",
                f"every report was {late if has_deadline else 'lost. Lower'} backhaul.loss",
            ),
            (
                cut_off,
                "backhaul.links",
                "down, or without a route. Check backhaul.links and the events",
            ),
        ):
            if group:
                names = numbered("sensor", sorted(group))
                yield Caveat("unheard_sensors", key, f"{names} never reached a decision: {cause}")


def _missed_deadlines(run: Run) -> Iterator[Caveat]:
    share = run.summary.lost_share
    has_deadline = run.scenario["backhaul"].get("deadline_s") is not None
    if has_deadline and run.summary.decided and share and share > _NOTABLE_SHARE:
        yield Caveat(
            "missed_deadlines",
            "backhaul.deadline_s",
            f"{share:.0%} of the slots had no report by the deadline, and Pd leaves them out: "
            "raise backhaul.deadline_s, lower radar.pulses_per_burst, or check the links",
        )


def _late_updates(run: Run) -> Iterator[Caveat]:
    summary = run.summary
    turns = summary.intervals - summary.skipped_turns
    # A long-term design, sent now and then, loses nothing by coming an interval late.
    follows_fading = "links" not in run.logs[0].rows and summary.updates >= 0.9 * turns
    if not (run.scenario["control"] and summary.decided):
        return
    if all(log.complete and _keeps_the_baseline(log) for log in run.logs):
        mend = _hastening(run.scenario, "feedback_loss")
        yield Caveat(
            "baseline_kept",
            "control.solve_s",
            f"no design ever reached the transmitter, which kept the baseline. {mend}",
        )
    elif follows_fading and 1 < summary.updates == run.counts.total("late_updates"):
        mend = _hastening(run.scenario, "frame_pulses")
        yield Caveat(
            "late_updates",
            "control.solve_s",
            "no update arrived within the coherence interval that it was made for. "
            f'{mend}, or use design.policy = "long"',
        )
    elif (share := _share_before_the_first_design(run)) > _NOTABLE_SHARE:
        yield Caveat(
            "first_design_wait",
            "warmup_s",
            f"the wait for the first design took {share:.0%} of the run, and would count for less "
            "in a longer one: leave it out with warmup_s, or raise duration_s",
        )


def _hastening(scenario: dict[str, Any], other: str) -> str:
    """The advice for designs that come late. It names only the keys that hold them up."""
    control, least = scenario["control"], {"frame_pulses": 1}
    names = ("solve_s", "feedback_latency_s", "pilot_s", other)
    keys = [
        f"control.{name}" for name in names if control.get(name) not in (None, least.get(name, 0))
    ]
    ways = [f"lower {' or '.join(keys)}"] * bool(keys)
    numbers = 2 * scenario["radar"]["code_length"] + scenario["sensors"]["count"]
    sending_s = numbers * control["bits_per_value"] / (control["feedback_bps"] or math.inf)
    waiting_s = control["feedback_latency_s"]
    waiting_s += 0 if control["solve_s"] == "measured" else control["solve_s"]
    ways += ["raise control.feedback_bps"] * (sending_s > _NOTABLE_SHARE * waiting_s)
    return (", or ".join(ways) or "check [control]").capitalize()


def _share_before_the_first_design(run: Run) -> float:
    """Unless every later design costs the same wait, as short's does on a shared channel."""
    log, summary = run.logs[0], run.summary
    is_steady = summary.updates >= 0.9 * (summary.intervals - summary.skipped_turns)
    solves_at_once = summary.policy in POLICIES and summary.policy != "fixed"
    solves_at_once = solves_at_once and run.scenario["design"]["optimize"] != "none"
    if not (solves_at_once and log.complete) or (is_steady and summary.updates > 1):
        return 0.0
    for rows in log.chunks("intervals", ["design", "arrival_ns"]):
        if len(arrivals := rows["arrival_ns"][rows["design"] > 0]):
            return float(arrivals[0] - warmup_ns(log)) / 1e9 / summary.simulated_s * len(run.logs)
    return 0.0


def _overspending(run: Run) -> Iterator[Caveat]:
    if (owed := run.counts.overspent_pd) > _OVERSPENT_PD:
        key, cause = overspending_cause(run.logs[0])
        limit = "rate" if "links" in run.logs[0].rows else "gain or energy"
        yield Caveat(
            "overspent",
            key,
            f"{percent(run.summary.overspent_share)} of the slots passed a limit on the backhaul's "
            f"{limit}, which may have raised net Pd by up to {owed:.2g}. {cause}",
        )


def overspending_cause(log: LogSource) -> tuple[str, str]:
    """The likeliest key behind a passed limit, and a sentence of advice."""
    scenario = log.header.scenario
    world, control = scenario["world"], scenario["control"] or {}
    changes = scenario["events"] or scenario["target"]["waypoints"]
    if scenario["design"]["policy"] not in POLICIES and changes:
        return "design.policy", "Have the policy send a design whenever view.overspent is true"
    if scenario["sensors"].get("expected_target_var") is not None:
        key = "sensors.expected_target_var"
        return key, f"The design is made for a weaker echo: raise {key}"
    if scenario.get("listening"):
        key = "listening.period_s"
        return key, f"The design rests on estimates: lower {key}, or raise listening.slots"
    if control.get("feedback_loss"):
        key = "control.feedback_loss"
        return key, f"A sensor that misses a design keeps its old one: lower {key}"
    waits = {
        "world.notice_delay_s": world["notice_delay_s"],
        "fading.coherence_s": log.header.coherence_ns / 1e9 / 2,
        "control.feedback_latency_s": control.get("feedback_latency_s", 0),
    }
    key = max(waits, key=waits.__getitem__)
    return key, f"A design holds until a change is noticed and answered: lower {key}"


def _pilots_outrun_signals(run: Run) -> Iterator[Caveat]:
    backhaul, control = run.scenario["backhaul"], run.scenario["control"]
    if backhaul["kind"] == "mac" and control and run.summary.policy in ("short", "adaptive"):
        unpaid_s = backhaul["delay_s"] - control["feedback_latency_s"]
        if unpaid_s * 1e9 > _NOTABLE_SHARE / 2 * run.logs[0].header.coherence_ns:
            yield Caveat(
                "early_pilots",
                "control.feedback_latency_s",
                "backhaul.delay_s holds up the sensors' signals but not their pilots, so designs "
                "come too early. If pilots take as long, add it to control.feedback_latency_s",
            )


def _keeps_the_baseline(log: LogSource) -> bool:
    last = log.read("bursts", ["transmitter_design"], -1)["transmitter_design"]
    return log.rows["designs"] > 1 and not last.any()


def _listening(run: Run) -> Iterator[Caveat]:
    summary, table = run.summary, run.scenario.get("listening")
    if not (table and summary.decided):
        return
    if (share := _unadapted_share(run)) > _NOTABLE_SHARE:
        yield Caveat(
            "first_estimates_wait",
            "fading.coherence_s",
            f"for {share:.0%} of the time the first estimates waited for the agent's turn, and "
            "the design was a guess: lower fading.coherence_s, or raise warmup_s",
        )
    silences, early = summary.silences or 0, summary.early_silences or 0
    due = summary.simulated_s / table["period_s"]
    if silences + len(run.logs) < (1 - _NOTABLE_SHARE) * due:
        yield Caveat(
            "skipped_silences",
            "listening.period_s",
            f"the sensors listened {silences:,} times where listening.period_s asks for "
            f"{due:,.0f}, since no silence starts before the last one's reports have arrived: "
            "lengthen the period, or speed up the feedback link",
        )
    is_costly = (summary.listening_share or 0) * early > _NOTABLE_SHARE * silences
    if early >= _MANY_SILENCES and is_costly:
        yield Caveat(
            "early_silences",
            "listening.trigger_db",
            f"{early:,} of {silences:,} silences came early, and listening took "
            f"{summary.listening_share:.0%} of the slots: raise listening.trigger_db, unless the "
            "interference changes that fast or reports are often lost",
        )


def _unadapted_share(run: Run) -> float:
    """Of the counted time: from the first estimates' arrival to the next coherence interval."""
    log, scenario = run.logs[0], run.scenario
    start_ns, end_ns = scenario["warmup_s"] * 1e9, scenario["duration_s"] * 1e9
    for rows in log.chunks("estimates", ["arrival_ns", "received"]):
        if len(arrivals := rows["arrival_ns"][rows["received"].any(axis=1)]):
            turn_ns = arrivals[0] + -arrivals[0] % log.header.coherence_ns
            waited_ns = min(turn_ns, end_ns) - max(arrivals[0], start_ns)
            return float(waited_ns / (end_ns - start_ns))
    return 0.0


def _coarse_steps(run: Run) -> Iterator[Caveat]:
    log, scenario = run.logs[0], run.scenario
    step_s, turn_s = scenario["world"]["step_s"], log.header.coherence_ns / 1e9
    slot_s, waypoints = 1 / decision_hz(scenario), scenario["target"]["waypoints"]
    moves = waypoints or any(event.get("ramp_s") for event in scenario["events"])
    # A late notice of the Doppler shift is older still if a step is as long as a dwell.
    shortest_s = 1 / scenario["radar"]["prf_hz"] if scenario["world"]["notice_delay_s"] else slot_s
    if not (moves and run.summary.decided and step_s > 1.5 * shortest_s):
        return
    steps, db_seconds = world_steps(log)
    seconds = run.summary.simulated_s / len(run.logs)
    if waypoints:  # Pd is measured during the flight alone
        seconds = min(seconds, max(waypoints[-1][0] - waypoints[0][0], step_s))
    if (mean_db := db_seconds / seconds) > _NOTABLE_DB:
        finer_s = max(step_s * _ADVISED_DB / mean_db, shortest_s)
        yield Caveat(
            "coarse_steps",
            "world.step_s",
            f"the world moves in steps of {mean_db:.2g} dB on average, so the figures depend on "
            f"world.step_s: lower it to {finer_s:.1g}",
        )
    follows = "links" in log.rows and scenario["control"] and run.summary.policy == "short"
    if follows and step_s > 1.5 * turn_s and steps * len(run.logs) > run.summary.solves / 2 > 0:
        yield Caveat(
            "too_few_solves",
            "world.step_s",
            "short solves at each step of the world, and would at each of its turns in a smooth "
            f"one, so its overhead is too low: lower world.step_s to {turn_s:g}",
        )


def _off_prediction(run: Run) -> Iterator[Caveat]:
    for label, hits, trials in (
        ("Pd", "detections", "h1_pulses"),
        ("Pfa", "false_alarms", "h0_pulses"),
    ):
        count, size, mean = map(run.counts.total, (hits, trials, f"predicted_{hits}"))
        # By the exact tail, since a few alarms are far from normal.
        if size and chance_of(*np.array([[count], [size], [mean]]))[0] < 2 * ndtr(
            -_STANDARD_ERRORS
        ):
            yield Caveat(
                f"{hits}_off_prediction",
                "",
                f"the measured {label}, {count / size:.4g}, is over {_STANDARD_ERRORS} standard "
                f"errors from the predicted {mean / size:.4g}. If another seed does the same, the "
                "simulator has a fault; if the same seed doesn't, the log has been altered",
            )


def _too_few_events(run: Run) -> Iterator[Caveat]:
    if run.shortfall:
        yield Caveat(f"too_few {run.shortfall.events}", "duration_s", str(run.shortfall))


def _solver_steps(run: Run) -> Iterator[Caveat]:
    return solver_steps(run.summary.solver_warnings)


def solver_steps(count: int) -> Iterator[Caveat]:
    if count:
        yield Caveat(
            "solver_steps",
            "design.solver",
            f"{count:,} solver steps failed or stopped at a limit, so a design may not be the "
            "best: see /events, and design.solver",
        )


def _raised_by_the_run(run: Run) -> Iterator[Caveat]:
    return raised_in(run.logs)


def raised_in(logs: Sequence[LogSource]) -> Iterator[Caveat]:
    found: dict[str, Caveat] = {}
    for log in logs:
        known = {each["text"]: Caveat(**each) for each in log.header.warnings}
        for rows in log.chunks("events", ["kind", "detail"]):
            for text in rows["detail"][rows["kind"] == "warning"].tolist():
                found[text] = known.get(text) or Caveat.from_text(text)
            if len(found) > _MOST_RAISED:
                yield from list(found.values())[:_MOST_RAISED]
                yield Caveat("more_warnings", "", "the run raised more warnings: see /events")
                return
    yield from found.values()


CHECKS: list[Callable[[Run], Iterator[Caveat]]] = [
    _nothing_decided,
    _pfa_not_held,
    _unheard_sensors,
    _missed_deadlines,
    _late_updates,
    _overspending,
    _pilots_outrun_signals,
    _listening,
    _coarse_steps,
    _off_prediction,
    _too_few_events,
    _solver_steps,
    _raised_by_the_run,
]
