"""What axes call a metric or a scenario's key, and the units and digits of its values."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...sim.sweep.grid import value_text
from .style import literal

METRICS = {
    "net_pd": "Net Pd",
    "net_pd_predicted": "Predicted net Pd",
    "pd": "Pd",
    "pfa": "Pfa",
    "pd_at_equal_pfa": "Pd at equal Pfa",
    "net_pd_at_equal_pfa": "Net Pd at equal Pfa",
    "cfar_loss_db": "CFAR loss (dB)",
    "pd_at_held_pfa": "Pd at held Pfa",
    "net_pd_at_held_pfa": "Net Pd at held Pfa",
    "feedback_bps": "Feedback (bit/s)",
    "pilot_share": "Slots on pilots",
    "paused_share": "Slots paused",
    "listening_share": "Slots listening",
    "report_bps": "Estimates sent (bit/s)",
    "stale_share": "Slots on a stale design",
    "lost_share": "Slots lost",
    "solves": "Solves",
    "solve_wall_s": "Solver time (s)",
    "radiated_energy": "Radiated energy (linear)",
    "latency_s": "Mean latency (s)",
    "gospa_m": "GOSPA (m)",
    "rmse_m": "RMSE (m)",
    "time_to_track_s": "Time to a track (s)",
    "tracked_share": "Time tracked",
    "never_tracked_share": "Targets never tracked",
    "false_tracks_per_hour": "False tracks an hour",
    "cut_share": "Plots cut",
}
_NAMES = {
    "latency_max": "Longest latency",
    "warmup": "Warm-up",
    "radar.code_length": "Code length (chips)",
    "radar.power": "Transmit power",
    "radar.max_papr": "PAPR limit",
    "radar.max_sidelobe": "Sidelobe limit",
    "radar.pfa": "Pfa asked for",
    "target.presence": "Chance of a target in a pulse",
    "target.mean_on": "Target's mean stay",
    "target.mean_off": "Target's mean absence",
    "sensors.count": "Number of sensors",
    "sensors.clutter_shape": "Clutter shape ν",
    "sensors.clutter_correlation": "Clutter's correlation time",
    "backhaul.capacity": "Link capacity",
    "backhaul.power": "Sensor's transmit power",
    "backhaul.transmit_gain": "Backhaul transmit gain",
    "backhaul.receive_gain": "Backhaul receive gain",
    "backhaul.noise_figure": "Backhaul noise figure",
    "backhaul.noise_temperature": "Backhaul noise temperature",
    "backhaul.delay": "Backhaul delay",
    "backhaul.loss": "Chance of losing a packet",
    "backhaul.queue_bursts": "Queue length (bursts)",
    "backhaul.noise_var": "Backhaul noise variance",
    "backhaul.noise_rho": "Backhaul noise correlation",
    "fading.coherence": "Coherence time",
    "fading.variance": "Mean channel gain",
    "fading.k_factor": "Rician K-factor",
    "fading.carrier": "Backhaul carrier",
    "fading.doppler": "Doppler shift",
    "listening.slots": "Silence (pulse slots)",
    "listening.period": "Listening period",
    "listening.trigger": "Level jump that triggers listening",
    "design.optimize": "What is optimized",
    "design.resolve": "Time between solves",
    "design.window_intervals": "Averaging window (intervals)",
    "control.pilot": "Pilot length",
    "control.solve": "Solve time",
    "control.feedback": "Feedback rate",
    "control.feedback_loss": "Chance of missing a design",
    "control.codebook_bits": "Bits of a codebook entry",
    "control.frame_pulses": "Frame length (pulses)",
    "geometry.carrier": "Carrier frequency",
    "geometry.pulse": "Pulse length",
    "geometry.loss": "Radar losses",
    "world.step": "World's time step",
    "world.sensor_up": "Sensor's mean time to failure",
    "world.sensor_down": "Sensor's mean time to repair",
    "world.link_up": "Link's mean time to failure",
    "world.link_down": "Link's mean time to repair",
    "events.at": "Start",
    "events.until": "End",
    "events.ramp": "Ramp time",
    "events.power": "Jammer power",
    "events.frequency": "Jammer frequency (cycles a chip)",
    "events.rho": "Jammer correlation",
}
"""By key, without its unit. Any other key is spelt out from its own words."""
_WORDS = {"var": "variance", "rho": "correlation", "pd": "Pd", "pfa": "Pfa"}
_WORDS |= {word: word.upper() for word in ("prf", "rcs", "snr", "ssum", "cfar", "cnr")}
_LINEAR = ("power", "gain", "gain_budget", "energy_budget", "gain_cap", "k_factor", "max_papr")
_LINEAR += ("var", "variance")


class Unit(NamedTuple):
    name: str
    size: float = 1.0
    """In the key's own unit."""


_UNITS = {
    "s": [("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.0), ("h", 3600.0)],
    "hz": [("Hz", 1.0), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9)],
    "bps": [("bit/s", 1.0), ("kbit/s", 1e3), ("Mbit/s", 1e6), ("Gbit/s", 1e9)],
    "mps": [("m/s", 1.0)],
    "m": [("m", 1.0), ("km", 1e3)],
    "m2": [("m²", 1.0)],
    "k": [("K", 1.0)],
    "db": [("dB", 1.0)],
    "dbm": [("dBm", 1.0)],
    "dbsm": [("dBsm", 1.0)],
    "deg": [("degrees", 1.0)],
    "w": [("mW", 1e-3), ("W", 1.0), ("kW", 1e3)],
    "capacity_nats": [("nats a pulse", 1.0)],
    "capacity_bits": [("bits a pulse", 1.0)],
}
"""By a key's ending, from the smallest."""


def key_name(key: str) -> str:
    """In words, without a unit: `fading.coherence_s` is "Coherence time"."""
    parts = key.split(".")
    numbers = [part for part in parts if part.isdecimal()]
    stem = ".".join(part for part in parts if not part.isdecimal())
    if ending := _ending(stem):
        stem = stem.removesuffix(f"_{ending.rpartition('_')[2]}")
    words = stem.replace(".kind", "_kind").rpartition(".")[2].split("_")
    name = _NAMES.get(stem) or " ".join(_WORDS.get(word, word) for word in words)
    if numbers:
        whose = parts[parts.index(numbers[0]) - 1]
        name += f", {whose[:-1] if whose in ('events', 'links') else 'entry'} {numbers[0]}"
    return literal(name[:1].upper() + name[1:])


def key_label(key: str, unit: Unit) -> str:
    is_linear = re.search(rf"[._]({'|'.join(_LINEAR)})$", key)
    name = unit.name or "linear" * bool(is_linear)
    return key_name(key) + f" ({name})" * bool(name)


def metric_label(name: str) -> str:
    """For any column of a sweep's or a comparison's table."""
    return METRICS.get(name) or key_label(name, unit_for(name, [1]))


def unit_for(key: str, values: Sequence[Any]) -> Unit:
    """The one in which the middle of these values is from 1 to 1000, or as near as can be."""
    units = [Unit(*each) for each in _UNITS.get(_ending(key), [("", 1.0)])]
    sizes = [abs(value) for value in values if is_number(value) and value] or [1.0]
    middle = math.sqrt(min(sizes)) * math.sqrt(max(sizes))
    return [units[0], *(unit for unit in units if unit.size <= middle * (1 + 1e-9))][-1]


def value_names(values: Sequence[Any], unit: Unit) -> list[str]:
    """With three digits, or as many more as tell them apart."""
    names: list[str] = []
    sizes = [value / unit.size for value in values if is_number(value) and value]
    as_power = not all(map(is_plain, sizes)) and all(
        math.log10(abs(size)) % 1 == 0 for size in sizes
    )
    for digits in range(3, 18):
        names = [
            number_text(value / unit.size, digits, as_power)
            if is_number(value)
            else literal(value_text(value)).replace("inf", "∞" if value == math.inf else "inf")
            for value in values
        ]
        if len(set(names)) == len(set(map(value_text, values))):
            break
    return names


def number_text(value: float, digits: int = 3, as_power: bool = False) -> str:
    """Plain from 0.001 to 99,999, and else with a power of ten. No digit before the point goes."""
    if not value or (is_plain(value) and not as_power):
        whole = len(f"{abs(value):.0f}")
        return f"{value:.{max(digits, whole)}g}".replace("-", "−")
    factor, power = f"{value:.{digits - 1}e}".split("e")
    factor = factor.rstrip("0").rstrip(".")
    times = "" if factor == "1" else rf"{factor}{{\times}}"
    return rf"$\mathdefault{{{times}10^{{{int(power)}}}}}$"


def is_plain(value: float) -> bool:
    return 0.9995e-3 <= abs(value) < 1e5


def unmarked(text: str) -> str:
    """A label without the markup of `number_text`: about as long as it will be drawn."""
    return re.sub(r"\\mathdefault|\\time|[${}^]", "", text)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _ending(key: str) -> str:
    name = re.sub(r"(\.\d+)+$", "", key)
    return next((end for end in _UNITS if re.search(rf"[._]{end}$", name)), "")
