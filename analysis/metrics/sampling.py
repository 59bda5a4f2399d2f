"""What is random in a run and how long it lasts, and so what an interval can rest on.

The scatter between batches of time shows only what happened often. See docs/comparing.md.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import Floats, Integers
from ...model.channels.fading import CLARKE_COHERENCE
from ...model.text.wording import worded
from ...sim.log.source import LogSource
from ..reading.detector import decision_hz, dwell_pulses, is_regulated
from .confidence import (
    FEWEST_BATCHES,
    Interval,
    clarke_widening,
    effective_batches,
    share_interval,
    skew_widening,
)

_DOPPLER_PERIODS = 2
_MEMORIES = 5
"""The correlation times of an on/off process that a batch must last."""
_REGULATOR_ALARMS = 10
"""The false alarms over which the regulator forgets."""
_UNSEEN_SPELLS = 3
"""An event that is expected this often fails to come in 5% of runs."""
_MOST_UNSEEN = 0.1
_ADVISED_BATCHES = 10
_ADVISED_VISITS = (40, 8)
"""Of a target that is nearly always or never there, and of one that is there half the time."""


class Source(NamedTuple):
    """One random process."""

    events: str
    """What a run may have too few of."""
    batch_s: float
    """The shortest batch that outlasts its memory."""
    share: float = 0.0
    """For outages: their expected share of the time, and the mean length of one."""
    spell_s: float = 0.0
    grows: bool = True
    """Whether a longer run has more of them."""


@dataclass(frozen=True)
class Shortfall:
    """Too few independent events, and either of two ways to have enough."""

    events: str
    duration_s: float | None
    replications: int

    def __str__(self) -> str:
        longer = f"raise duration_s to {self.duration_s:g}, or " if self.duration_s else ""
        return worded(
            f"too few {self.events} to tell: "
            f"{longer}compare or sweep with --replications {self.replications}"
        )


class Sampling:
    """Replications of one scenario, each cut into batches at `edges_ns`."""

    def __init__(self, logs: Sequence[LogSource], edges_ns: Integers) -> None:
        self._scenario = logs[0].header.scenario
        self._runs, self._batches = len(logs), len(edges_ns) - 1
        self._length_s = max(int(edges_ns[-1] - edges_ns[0]), 1) / 1e9
        self._sources = [source for log in logs for source in _sources(log)]
        self.correlated = is_correlated(logs[0])
        self.scripted_runs = self._runs if _is_scripted(self._scenario) else 0
        self._unseen = max(map(self._unseen_share, self._sources))
        periods = _doppler_hz(logs[0]) * self._length_s
        periods = periods and max(periods, _DOPPLER_PERIODS * self._batches)
        self.widening = clarke_widening(periods, self._batches, self._runs) if periods else 1.0
        """The factor on the error that the batches show, since they are not quite independent."""
        scenario, intervals = self._scenario, self._length_s * 1e9 / logs[0].header.coherence_ns
        intervals = min(intervals, self._length_s * decision_hz(scenario))  # a dwell may span many
        is_drawn = scenario["backhaul"]["kind"] == "mac" and scenario["fading"]["kind"] != "trace"
        self._channels = self._runs * intervals * (is_drawn and logs[0].header.format_version >= 3)
        """How many random channels the runs met; 0 for older logs, which keep their intervals."""
        self._designs = math.inf
        """How many independent long-term designs the runs had, if their luck is hidden."""
        if _learns_a_choice(self._scenario) and self._batches > 1:
            self._designs = sum(max(1, self._length_s / _designs(log).hold_s) for log in logs)

    @property
    def hides_learning(self) -> bool:
        return self._designs < math.inf

    def allowance(self, figure: str, value: float) -> float:
        """The error that the batches can't show, as a half-width; infinite if it is too large."""
        if self._unseen > _MOST_UNSEEN:
            return math.inf
        learning = 0.0
        if "pd" in figure.split("_") and 0 < value < 1:
            # Pd's steepest slope against ln SINR, times the error in the ratio of two mean gains.
            error = math.sqrt(2 / self._scenario["design"]["window_intervals"] / self._designs)
            learning = -value * math.log(value) * error
        return math.hypot(self._unseen * value, learning)

    def widening_of(self, figure: str, counted: float) -> float:
        """With that for skew, where the figure's trials fill this share of the batches."""
        is_skewed = "pd" in figure.split("_") and self._channels
        return self.widening * (skew_widening(self._channels * counted) if is_skewed else 1.0)

    def interval(self, figure: str, successes: Floats, trials: Floats) -> Interval:
        allowance = self.allowance(figure, float(successes.sum() / trials.sum()))
        widening = self.widening_of(figure, effective_batches(trials) / len(trials))
        return share_interval(
            successes, trials, self.correlated, allowance, widening, self.scripted_runs
        )

    def shortfall(self, *trials: Floats) -> Shortfall | None:
        """Why a share of one of these trials, each (B,), has no interval. None if all have one.

        The first are the slots with a target.
        """
        target = self._scenario["target"]
        comes_and_goes = bool(target["mean_on_s"]) and target["presence"] != 0
        counted = [each for each in trials if each.any() and self.correlated]
        fewest = min(map(effective_batches, counted), default=math.inf)
        if comes_and_goes and not trials[0].any():
            fewest = 0
        if fewest >= FEWEST_BATCHES and not (counted and self._unseen > _MOST_UNSEEN):
            return None
        # Each need is (the factor on the length, the replications, the source).
        needs = [self._need(source) for source in self._sources]
        if comes_and_goes and fewest < min(FEWEST_BATCHES, self._runs * self._batches):
            cycle_s = target["mean_on_s"] + target["mean_off_s"]
            rarer = min(target["mean_on_s"], target["mean_off_s"]) / cycle_s
            wanted = float(np.interp(rarer, (0, 0.5), _ADVISED_VISITS))
            visits, source = self._length_s / cycle_s, Source("visits of the target", 0)
            needs.append((wanted / visits / self._runs, wanted / (visits + rarer), source))
        factor, _, cause = max(needs, key=lambda need: need[0])
        if factor <= 1:
            cause = Source("batches of time with decisions", 0)
            factor = _ADVISED_BATCHES / max(fewest, 1)
            needs.append((factor, factor * self._runs, cause))
        duration_s = self._scenario["warmup_s"] + self._length_s * max(factor, 2)
        runs = max(2 * self._runs, *(need[1] for need in needs))
        grows = all(source.grows for each, _, source in needs if each > 1)
        return Shortfall(
            cause.events, _rounded_up(duration_s) if grows else None, math.ceil(runs - 1e-9)
        )

    def _unseen_share(self, source: Source) -> float:
        """The share of the time in outages that the runs may have missed by luck."""
        return min(source.share, _UNSEEN_SPELLS * source.spell_s / self._length_s / self._runs)

    def _need(self, source: Source) -> tuple[float, float, Source]:
        batches = self._length_s / source.batch_s
        factor = _ADVISED_BATCHES / self._runs / batches * (self._runs < _ADVISED_BATCHES)
        runs = _ADVISED_BATCHES / max(int(batches), 1)
        if source.share > _MOST_UNSEEN:
            spells = 1.3 * _UNSEEN_SPELLS / _MOST_UNSEEN * source.spell_s / self._length_s
            factor, runs = max(factor, spells / self._runs), max(runs, spells)
        return factor, runs, source


def shortest_batch_s(log: LogSource) -> float:
    """But for coherence intervals, at whose starts batches are cut anyway."""
    return max((source.batch_s for source in _sources(log)[1:]), default=1e-9)


def is_correlated(log: LogSource) -> bool:
    """Whether many pulses share something random, so that they are not independent trials."""
    scenario = log.header.scenario
    world, control = scenario["world"], scenario["control"] or {}
    is_shared = scenario["backhaul"]["kind"] == "mac"
    is_random = _has_random_csi(scenario) if is_shared else _packet_loss(log)
    is_random = is_random or scenario.get("listening")
    has_failures = world["sensor_up_s"] or world["link_up_s"]
    # When a target comes matters only if one time differs from another.
    has_visits = scenario["target"]["mean_on_s"] and (control or _is_scripted(scenario))
    lasts = any(map(scenario["sensors"].get, ("clutter_correlation_s", "clutter_file")))
    is_random = is_random or lasts or is_regulated(scenario)
    return bool(is_random or has_failures or control.get("feedback_loss") or has_visits)


def _sources(log: LogSource) -> list[Source]:
    interval = Source("coherence intervals", log.header.coherence_ns / 1e9)
    return [interval, *_lasting(log), *_outages(log)]


def _doppler_hz(log: LogSource) -> float:
    """0 unless the fading is Jakes's."""
    fading = log.header.scenario["fading"]
    if fading["kind"] != "jakes":
        return 0.0
    return fading["doppler_hz"] or CLARKE_COHERENCE * 1e9 / log.header.coherence_ns


def _packet_loss(log: LogSource) -> float:
    """The highest of any link that loses some packets and not all."""
    backhaul = log.header.scenario["backhaul"]
    links = log.header.given["backhaul"]["links"] if backhaul["graph_file"] else backhaul["links"]
    losses = np.append(backhaul["loss"], [link.get("loss") or 0 for link in links or ()])
    return float(losses[losses < 1].max(initial=0))


def _lasting(log: LogSource) -> Iterator[Source]:
    scenario = log.header.scenario
    target = scenario["target"]
    if doppler_hz := _doppler_hz(log):
        yield Source("fades of the Jakes channel", _DOPPLER_PERIODS / doppler_hz)
    if texture_s := scenario["sensors"].get("clutter_correlation_s"):
        yield Source("textures of the clutter", _MEMORIES * texture_s)
    if is_regulated(scenario):
        alarms_hz = scenario["radar"]["pfa"] * decision_hz(scenario)
        yield Source("steps of the regulator", _REGULATOR_ALARMS / alarms_hz)
    if listening := scenario.get("listening"):
        yield Source("estimates of the interference", listening["period_s"])
    if target["mean_on_s"] and (_is_scripted(scenario) or _designs(log).starts_late):
        rate = 1 / target["mean_on_s"] + 1 / target["mean_off_s"]
        yield Source("visits of the target", _MEMORIES / rate)


def _outages(log: LogSource) -> Iterator[Source]:
    scenario = log.header.scenario
    world, backhaul = scenario["world"], scenario["backhaul"]
    control = scenario["control"] or {}
    burst_s = (
        max(scenario["radar"]["pulses_per_burst"], dwell_pulses(scenario))
        / scenario["radar"]["prf_hz"]
    )
    # An outage is felt until the network has answered, and on links it spoils whole packets.
    solve_s = control["solve_s"] if isinstance(control.get("solve_s"), int | float) else 0
    aftermath_s = world["notice_delay_s"] + solve_s + 2 * burst_s * (backhaul["kind"] != "mac")
    for part in ("sensor", "link"):
        if world[f"{part}_up_s"]:
            for up_s, down_s in set(np.broadcast(world[f"{part}_up_s"], world[f"{part}_down_s"])):
                batch_s, spell_s = _MEMORIES / (1 / up_s + 1 / down_s), down_s + aftermath_s
                share = min(spell_s / (up_s + down_s), 1)
                yield Source(f"random {part} failures", batch_s, share, spell_s)
    if backhaul["kind"] != "mac" and (loss := _packet_loss(log)):
        yield Source("packets", 1e-9, loss, burst_s)
    loss, count = control.get("feedback_loss", 0), scenario["sensors"]["count"]
    if 0 < loss < 1 and log.rows["designs"] > 1:
        # A node that misses a design is without it until that is repeated, or replaced.
        designs = _designs(log)
        wait_s = min(designs.hold_s, designs.repeat_s)
        spell_s, is_missed = wait_s / (1 - loss), 1 - (1 - loss) ** (count + 1)
        share = min(is_missed * spell_s / designs.hold_s, 1)
        grows = designs.recur or designs.repeat_s < math.inf
        yield Source(
            "designs sent over the lossy feedback link", 2 * spell_s, share, spell_s, grows
        )


class _Designs(NamedTuple):
    hold_s: float
    """The time between two new designs, around a random instant after the warm-up."""
    recur: bool
    starts_late: bool
    """Whether the run spends a notable share of its time waiting for the first."""
    repeat_s: float
    """From sending a design to repeating it, if it was missed. Version 0.1.0 never did."""


@lru_cache(maxsize=256)
def _designs(log: LogSource) -> _Designs:
    scenario, interval_ns = log.header.scenario, log.header.coherence_ns
    start_ns, end_ns = round(scenario["warmup_s"] * 1e9), 0
    last_ns, squares, arrival_ns, newest, delivery_ns = start_ns, 0.0, None, 0, 0
    for rows in log.chunks("intervals", ["time_ns", "design", "solved_ns", "arrival_ns"]):
        numbers = np.maximum.accumulate(np.append(newest, rows["design"]))
        is_new, newest = np.diff(numbers) > 0, numbers[-1]
        end_ns = int(rows["time_ns"][-1]) + interval_ns
        if is_new.any():
            times = np.maximum(rows["time_ns"][is_new], start_ns)
            squares += float((np.diff(times, prepend=last_ns).astype(float) ** 2).sum())
            arrivals = rows["arrival_ns"][is_new]
            arrival_ns = int(arrivals[0]) if arrival_ns is None else arrival_ns
            delivery_ns = max(delivery_ns, int((arrivals - rows["solved_ns"][is_new]).max()))
            last_ns = int(times[-1])
    end_ns = max(min(end_ns, round(scenario["duration_s"] * 1e9)), last_ns + 1)
    length_ns = end_ns - start_ns
    hold_ns = (squares + float(end_ns - last_ns) ** 2) / length_ns
    is_late = (arrival_ns or 0) - start_ns > 0.02 * length_ns
    # The agent repeats a design at its first turn after the acknowledgements.
    answer_s = (scenario["control"] or {}).get("feedback_latency_s", 0)
    repeat_s = (delivery_ns + interval_ns) / 1e9 + answer_s
    repeats = log.header.format_version > 1
    return _Designs(
        hold_ns / 1e9, hold_ns < length_ns / 3, is_late, repeat_s if repeats else math.inf
    )


def _has_random_csi(scenario: dict[str, Any]) -> bool:
    is_noisy = (scenario["control"] or {}).get("pilot_snr_db") is not None
    return scenario["fading"]["kind"] != "trace" or is_noisy


def _is_scripted(scenario: dict[str, Any]) -> bool:
    return bool(
        scenario["events"]
        or scenario["target"]["waypoints"]
        or scenario["fading"]["kind"] == "trace"
    )


def _learns_a_choice(scenario: dict[str, Any]) -> bool:
    """Whether a policy may settle on one sensor by luck, where another would do better."""
    sensors, backhaul = scenario["sensors"], scenario["backhaul"]
    learns = scenario["control"] and scenario["design"]["policy"] not in ("fixed", "short")
    if not (learns and backhaul["kind"] == "mac" and _has_random_csi(scenario)):
        return False
    own = [*sensors.values(), *backhaul.values(), scenario["fading"]["variance"]]
    return sensors["count"] > 1 and bool(
        any(isinstance(each, list) and len(set(each)) > 1 for each in own)
        or sensors["noise_file"]
        or scenario["geometry"]
        or _is_scripted(scenario)
    )


def _rounded_up(value: float) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.2g}")
