"""What the waveforms that a run sent were like, and how near to the best."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...model.detection.sinr import bhattacharyya
from ...model.waveforms.codes import papr, peak_sidelobe_db, resolution_notes
from ...sim.planning.logged_problem import LoggedProblem
from ..log import Log, source_of
from ..reading.detector import has_gaussian_clutter
from ..reading.sent_waveforms import Moment, jamming_at
from ..reading.spans import row
from ..reading.tables import joined


class WaveformFigures(NamedTuple):
    papr: float
    peak_sidelobe_db: float
    bhattacharyya: float | None
    """Under that burst's true conditions; None for real bits, or if it wasn't decided."""
    bhattacharyya_bound: float | None
    """Both are None in clutter that isn't Gaussian."""
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        level = self.peak_sidelobe_db if self.peak_sidelobe_db > -math.inf else None
        return self._asdict() | {"peak_sidelobe_db": level, "notes": list(self.notes)}


def waveform_figures(log: Log, moment: Moment) -> WaveformFigures:
    waveform = moment.waveform
    distances = _distances(log, moment) if has_gaussian_clutter(log.scenario) else (None, None)
    notes = resolution_notes(waveform, log.inputs["baseline_waveform"])
    return WaveformFigures(papr(waveform), peak_sidelobe_db(waveform), *distances, notes)


def _distances(log: Log, moment: Moment) -> tuple[float | None, float]:
    """B, and its bound."""
    source, burst = source_of(log), moment.burst
    conditions = row(source, "conditions", int(burst["conditions"]))
    jamming = jamming_at(source, int(burst["time_ns"]))
    problem = LoggedProblem(source.header, log.inputs, conditions, jamming)
    if "backhaul_noise" not in log.inputs:
        return _distance_on_links(log, int(burst["law"])), problem.links_bound()
    channel = joined(row(source, "intervals", int(burst["interval"])), "channel")
    gains = row(source, "designs", int(burst["transmitter_design"]))["gains"]
    return problem.on_channel(abs(channel) ** 2 * conditions["sensor_up"], moment.waveform, gains)


def _distance_on_links(log: Log, law: int) -> float | None:
    if law < 0 or log.scenario["backhaul"]["forwarding"] != "compress":
        return None
    means = row(source_of(log), "laws", law)
    if "sinr" in means:
        return float(bhattacharyya(means["sinr"]).sum())
    h0, h1 = means["h0_means"], means["h1_means"]
    distance = float(bhattacharyya(h1[h0 > 0] / h0[h0 > 0] - 1).sum())
    return distance if np.isfinite(distance) else None
