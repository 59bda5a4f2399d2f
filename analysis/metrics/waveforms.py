"""A sent waveform's PAPR and sidelobes, and how near its design came to the best."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import Array
from ...model.detection.sinr import bhattacharyya
from ...model.waveforms.codes import papr, peak_sidelobe_db, resolution_notes
from ...sim.log.source import LogSource
from ...sim.planning.logged_problem import LoggedProblem
from ..reading.detector import dwell_pulses, has_gaussian_clutter, is_exponential
from ..reading.sent_waveforms import Moment
from ..reading.spans import row
from ..reading.tables import joined
from ..reading.world_changes import jamming_at


class WaveformFigures(NamedTuple):
    papr: float
    peak_sidelobe_db: float
    bhattacharyya: float | None
    """Under that burst's true conditions; None for real bits, or if it wasn't decided."""
    bhattacharyya_bound: float | None
    """Both are None where clutter or echoes aren't Gaussian, or a dwell has many branches."""
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        level = self.peak_sidelobe_db if self.peak_sidelobe_db > -math.inf else None
        return self._asdict() | {"peak_sidelobe_db": level, "notes": list(self.notes)}


def waveform_figures(log: LogSource, inputs: dict[str, Array], moment: Moment) -> WaveformFigures:
    waveform = moment.waveform
    is_gaussian = has_gaussian_clutter(log.header.scenario) and is_exponential(log.header.scenario)
    is_gaussian &= "links" in log.rows or dwell_pulses(log.header.scenario) == 1
    distances = _distances(log, inputs, moment) if is_gaussian else (None, None)
    notes = resolution_notes(waveform, inputs["baseline_waveform"])
    return WaveformFigures(papr(waveform), peak_sidelobe_db(waveform), *distances, notes)


def _distances(
    log: LogSource, inputs: dict[str, Array], moment: Moment
) -> tuple[float | None, float]:
    """The Bhattacharyya distance B, and its upper bound."""
    burst = moment.burst
    conditions = row(log, "conditions", int(burst["conditions"]))
    jamming = jamming_at(log, int(burst["time_ns"]))
    problem = LoggedProblem(log.header, inputs, conditions, jamming)
    if "backhaul_noise" not in inputs:
        return _distance_on_links(log, int(burst["law"])), problem.links_bound()
    channel = joined(row(log, "intervals", int(burst["interval"])), "channel")
    gains = row(log, "designs", int(burst["transmitter_design"]))["gains"]
    return problem.on_channel(abs(channel) ** 2 * conditions["sensor_up"], moment.waveform, gains)


def _distance_on_links(log: LogSource, law: int) -> float | None:
    if law < 0 or log.header.scenario["backhaul"]["forwarding"] != "compress":
        return None
    means = row(log, "laws", law)
    if "sinr" in means:
        return float(bhattacharyya(means["sinr"]).sum())
    h0, h1 = means["h0_means"], means["h1_means"]
    distance = float(bhattacharyya(h1[h0 > 0] / h0[h0 > 0] - 1).sum())
    return distance if np.isfinite(distance) else None
