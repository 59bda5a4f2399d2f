"""How far the world moves in one `world.step_s`, which only approximates ramps and motion."""

import numpy as np

from ...model.arrays import Array, Floats
from ...model.timing import to_ns
from ...sim.log.source import LogSource

_LARGEST_DB = 30
_LEVELS = ("target_var", "clutter_var", "channel_gain", "capacity_nats")


def world_steps(log: LogSource) -> tuple[int, float]:
    """After the warm-up: how many there were, and the sum of their heights times their lengths."""
    scenario = log.header.scenario
    events, start_ns = scenario["events"], to_ns(scenario["warmup_s"])
    sudden = [event["at_s"] for event in events if not event.get("ramp_s")]
    sudden += [event["until_s"] for event in events if event["until_s"] is not None]
    sudden_ns = np.array([to_ns(time_s) for time_s in sudden], np.int64)
    names = [
        "time_ns",
        *(n for n in (*_LEVELS, "doppler_hz") if n in log.header.layout.tables["conditions"]),
    ]
    last, count, total = log.read("conditions", names, 0, 0), 0, 0.0
    for chunk in log.chunks("conditions", names):
        rows = {name: np.concatenate([last[name], chunk[name]]) for name in names}
        last, times = {name: rows[name][-1:] for name in names}, rows["time_ns"]
        heights = _heights_db(scenario, rows) * (times[1:] > start_ns)
        heights[np.isin(times[1:], sudden_ns)] = 0
        count += int(np.count_nonzero(heights))
        total += float(heights @ np.minimum(np.diff(times) / 1e9, scenario["world"]["step_s"]))
    return count, total


def _heights_db(scenario: dict, rows: dict[str, Array]) -> Floats:
    """From each row of /conditions to the next, the most that any level moves."""
    radar = scenario["radar"]
    power = radar["power"] or 10 ** (radar["power_db"] / 10)
    # Clutter matters only as far as it stands out of the noise.
    clutter = rows["clutter_var"] + np.asarray(scenario["sensors"]["noise_var"]) / power
    levels = np.hstack([clutter, *(rows[name] for name in _LEVELS[2:] if name in rows)])
    # A sensor counts as much as it hears of the target.
    echo = rows["target_var"][1:] + rows["target_var"][:-1]
    moved = (_change_db(rows["target_var"]) * echo).sum(axis=1) / np.maximum(echo.sum(1), 1e-300)
    moved = np.maximum(moved, _change_db(levels).max(axis=1))
    dwell = scenario.get("dwell") or {}
    is_coherent = dwell.get("integration") == "coherent"
    if "doppler_hz" in rows and is_coherent and scenario["world"]["notice_delay_s"]:
        # However short the delay, the filters may be for the Doppler shift of a whole step ago.
        cells = np.diff(rows["doppler_hz"], axis=0) * dwell["pulses"] / radar["prf_hz"]
        lost_db = -20 * np.log10(np.maximum(np.sinc(abs(cells).clip(max=1)), 1e-9))
        moved = np.maximum(moved, np.minimum(lost_db, _LARGEST_DB).max(axis=1))
    return moved


def _change_db(levels: Floats) -> Floats:
    decibels = 10 * np.log10(np.clip(levels, 1e-300, 1e300))
    return np.minimum(abs(np.diff(decibels, axis=0)), _LARGEST_DB)
