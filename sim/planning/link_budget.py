"""Each sensor's link budget: from the radar equation to what reaches the decision."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np

from ...model.arrays import Complexes, Flags, Floats
from ...model.channels.fading_laws import EmpiricalLaw
from ...model.coding.coders import Coder
from ...model.detection.laws import output_variances
from ...model.dwells.integration import Dwell, Swerling
from ...model.echoes.covariance import solve_positive
from ...model.echoes.scene import Scene
from ...model.echoes.statistics import Statistics
from ...model.geometry.bistatic import BistaticRadar
from ...model.text.numbers import NOTHING
from ...nodes.policies.encoding import Setting
from ...nodes.policies.setup import Setup
from ...optimizers.problems import AmplifyProblem, CompressProblem, Design
from ..scenario.schema import Settings

_CAUSES = ("noise", "jamming", "clutter", "backhaul")


@dataclass(frozen=True)
class SensorBudget:
    """One sensor's row. None stands for what its backhaul doesn't have, and -inf dB for nothing."""

    sensor: int
    """Numbered from 1."""
    transmitter_range_m: float
    sensor_range_m: float
    """Both are the target's."""
    path_loss_db: float
    """By way of the target, with its cross-section and without the antennas."""
    echo_snr_db: float
    """The radar equation's: the echo's energy over the noise in a chip."""
    cnr_db: float
    sensor_sinr_db: float
    """Behind the sensor's own best filter, with clutter and jammers."""
    decision_sinr_db: float
    """Behind the backhaul. On a shared channel it is the sensor's term of the mean SINR."""
    limit: str
    """What most hurts its echo: noise, jamming, clutter, backhaul, failure, no route, horizon.

    In a search it is "window" if the echo lies outside the cells.
    """
    backhaul_snr_db: float | None = None
    """In a chip at the fusion center, at the sensor's full gain and its mean channel."""
    rate_bits: float | None = None
    """For one range cell of one pulse."""
    rate_bps: float | None = None
    """For all of `radar.range_cells`, if that is given."""
    antenna_gain_db: float = 0.0
    """That of the transmitter's antenna and the sensor's together, toward the target."""

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, in which what is infinite is null."""
        fields = asdict(self).items()
        return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in fields}


@dataclass(frozen=True, eq=False)
class LinkBudget:
    """For a scenario with a geometry, whose target is at `target_m` (3,) under `truth`.

    Its levels are one pulse's. On links that is the one which a coherent dwell is combined into.
    """

    settings: Settings
    radar: BistaticRadar
    setup: Setup
    truth: Statistics
    target_m: Floats
    rcs_m2: float | None = None
    """By default `[target]`'s."""

    def on_links(self, setting: Setting) -> tuple[SensorBudget, ...]:
        problem, design = self.setup.problem(self.truth), setting.design
        assert isinstance(problem, CompressProblem)
        dwell, swerling = self.setup.dwell, Swerling(self.settings.target.swerling)
        scene = dwell.combined(self.setup.pulse_scene(self.truth), self.truth.doppler_hz, swerling)
        problem, radar, rows = replace(problem, scene=scene), self.settings.radar, []
        if setting.coders:
            arriving = [  # A sum's indices stand for no one pulse.
                math.nan if coder and dwell.is_noncoherent else _index_sinr(setting, scene, sensor)
                for sensor, coder in enumerate(setting.coders)
            ]
            bits = [coder.nats / math.log(2) if coder else 0.0 for coder in setting.coders]
        else:
            arriving, bits = problem.sinr(design).tolist(), (design.rates / math.log(2)).tolist()
        has_room = (problem.capacity >= math.log(2) * (1 - 1e-9)) & ~problem.sharing.any(axis=0)
        for sensor, route in enumerate(self.setup.routes(self.truth)):
            parts = self._disturbance(scene, sensor, design.waveform)
            sinr, echo = arriving[sensor] * bool(route), scene.target_var.item(sensor)
            # A sensor that is left silent on a link with room is not held back by that link.
            backhaul = echo / sinr - sum(parts) if sinr else 0.0 if has_room[sensor] else math.inf
            rate = bits[sensor] / self.setup.report_pulses if route else 0.0
            bps = rate * radar.prf_hz * radar.range_cells if radar.range_cells else None
            limit = self._limit(sensor, [*parts, backhaul], bool(route))
            rows.append(self._row(scene, sensor, parts, sinr, limit, rate_bits=rate, rate_bps=bps))
        return tuple(rows)

    def on_channel(
        self, designs: Sequence[Design], channels: EmpiricalLaw, mean_power: Floats
    ) -> tuple[SensorBudget, ...]:
        """`designs` has one for each of the channels, or one for all. `mean_power` is of |f|²."""
        problem = replace(self.setup, dwell=Dwell()).problem(self.truth)
        assert isinstance(problem, AmplifyProblem)
        scene, rows = problem.scene, []
        terms = np.zeros_like(channels.rows)
        for term, power, design in zip(terms, channels.rows * self.truth.sensor_up, cycle(designs)):
            echoes = power * design.gains * scene.target_var
            if echoes.any():
                term[:] = echoes / echoes.sum() * problem.sinr(design, power)
        arriving, strongest = channels.weights @ terms, problem.solo_gains * mean_power
        snr = strongest * scene.heard_energy() / problem.backhaul_noise.trace
        for sensor, strength in enumerate(strongest.tolist()):
            waveform = designs[int(terms[:, sensor].argmax()) % len(designs)].waveform
            parts, backhaul = self._disturbance(scene, sensor, waveform), math.inf
            if strength:
                own = scene.lit_by(waveform).noise[sensor].matrix
                alone = _floor(strength * own + problem.backhaul_noise.matrix, waveform) / strength
                backhaul = alone - _floor(own, waveform)
            limit, radio = self._limit(sensor, [*parts, backhaul]), _decibels(snr[sensor])
            row = self._row(scene, sensor, parts, arriving[sensor], limit, backhaul_snr_db=radio)
            rows.append(row)
        return tuple(rows)

    @cached_property
    def _paths(self) -> tuple[Floats, Floats, Floats, Floats]:
        radar, target_m = self.radar, self.target_m
        antennas = radar.transmit_gain * radar.receive_gain * radar.pattern_gain(target_m)
        rcs_m2 = self.settings.target.rcs_m2 if self.rcs_m2 is None else self.rcs_m2
        return *radar.ranges_m(target_m), radar.echo_path_gain(target_m, rcs_m2), antennas

    @cached_property
    def _seen(self) -> Flags:
        return np.broadcast_to(self.radar.sees(self.target_m), self.truth.sensor_up.shape)

    def _disturbance(self, scene: Scene, sensor: int, waveform: Complexes) -> list[float]:
        """What noise, then jamming, then clutter add to t/λ behind the sensor's best filter."""
        noises = (self.setup.noise, scene.noise, scene.lit_by(waveform).noise)
        energies = (np.vdot(waveform, each[sensor].inverse @ waveform).real for each in noises)
        quiet, jammed, lit = (1 / float(energy) for energy in energies)
        return [quiet, jammed - quiet, scene.clutter_var.item(sensor) + lit - jammed]

    def _limit(self, sensor: int, parts: list[float], has_route: bool = True) -> str:
        if not self.truth.sensor_up[sensor]:
            return "failure"
        if not self._seen[sensor]:
            return "horizon"
        return _CAUSES[int(np.nanargmax(parts))] if has_route else "no route"

    def _row(
        self,
        scene: Scene,
        sensor: int,
        parts: list[float],
        arriving: float,
        limit: str,
        **backhaul: float | None,
    ) -> SensorBudget:
        (outward_m, inward_m, path_gain, antennas), echo = self._paths, scene.target_var[sensor]
        noise = self.setup.noise[sensor].trace / len(self.setup.baseline)
        return SensorBudget(
            sensor=sensor + 1,
            transmitter_range_m=float(outward_m),
            sensor_range_m=inward_m.item(sensor),
            path_loss_db=-_decibels(path_gain[sensor]),
            echo_snr_db=_decibels(scene.power * echo / noise),
            cnr_db=_decibels(scene.power * scene.clutter_var[sensor] / noise),
            sensor_sinr_db=_decibels(echo / sum(parts)),
            decision_sinr_db=_decibels(arriving),
            limit=limit,
            antenna_gain_db=_decibels(antennas[sensor]),
            **backhaul,
        )


def index_distance(
    coder: Coder, scene: Scene, sensor: int, waveform: Complexes
) -> tuple[float, float]:
    """The Bhattacharyya distance of a sensor's indices, and its λ before the quantizer."""
    h0, h1 = output_variances(scene, sensor, waveform, coder.transform[0].conj())
    levels = (1.0, h1 / h0) if coder.window else (h0, h1)
    pairs = zip(*map(coder.cells, levels), strict=True)
    return -sum(math.log(np.sqrt(quiet * echoing).sum()) for quiet, echoing in pairs), h1 / h0 - 1


def _index_sinr(setting: Setting, scene: Scene, sensor: int) -> float:
    """The λ that has, unquantized, the Bhattacharyya distance of the sensor's indices."""
    if not (coder := setting.coders[sensor]):
        return 0.0
    distance, before = index_distance(coder, scene, sensor, setting.design.waveform)
    excess = math.expm1(2 * max(distance, 0.0))
    return min(2 * (excess + math.sqrt(excess) * math.sqrt(excess + 1)), before)


def _floor(noise: np.ndarray, waveform: Complexes) -> float:
    """1/y: the noise behind the best filter that passes the code at unit gain."""
    return 1 / float(np.vdot(waveform, solve_positive(noise, waveform)).real)


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if not ratio <= 0 else -math.inf


def link_budget_rows(budget: Sequence[SensorBudget]) -> list[list[str]]:
    """The budget as a table of text, with a header."""

    def level(decibels: float) -> str:
        return f"{round(decibels, 1) + 0:.1f}" if math.isfinite(decibels) else NOTHING

    def backhaul(row: SensorBudget) -> str:
        if row.backhaul_snr_db is not None:
            return level(row.backhaul_snr_db)
        if row.rate_bits is None:
            return f"{row.rate_bps:,.0f}"
        return f"{row.rate_bits:.3g}" + (
            f" ({row.rate_bps / 1e6:.3g} Mbit/s)" if row.rate_bps else ""
        )

    link = "bits a cell" if budget[0].backhaul_snr_db is None else "backhaul SNR"
    if budget[0].rate_bits is None and budget[0].rate_bps is not None:
        link = "plots, bit/s"
    header = ["sensor", "ranges (m)", "path loss", "antennas", "echo SNR", "CNR", "SINR", link]
    return [[*header, "at decision", "limit"]] + [
        [
            str(row.sensor),
            f"{row.transmitter_range_m:,.0f} + {row.sensor_range_m:,.0f}",
            *map(level, (row.path_loss_db, row.antenna_gain_db, row.echo_snr_db, row.cnr_db)),
            level(row.sensor_sinr_db),
            backhaul(row),
            "unused" if row.decision_sinr_db == -math.inf else level(row.decision_sinr_db),
            row.limit,
        ]
        for row in budget
    ]
