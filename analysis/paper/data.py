"""The numbers behind the paper's seven result figures, as tidy rows."""

import itertools
import math
import tempfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Array, Floats
from ...model.coding.compression import Quantizer
from ...model.detection.exact import branch_pd, matched_pd
from ...model.echoes.covariance import exponential_covariance
from ...model.waveforms.codes import baseline_waveform
from ...sim import DesignResult, design, load_scenario, run
from ...sim.scenario.bundled import bundled_path
from ..metrics.summary import summarize

Row = dict[str, Any]
Keys = dict[str, Any]

CF_SCHEMES: dict[str, Keys] = {
    "unlimited capacity": {"backhaul.capacity_nats": math.inf},
    "joint": {},
    "quantization": {"design.optimize": "backhaul"},
    "waveform": {"design.optimize": "waveform"},
    "none": {"design.optimize": "none"},
    "vote": {"design.optimize": "none", "backhaul.forwarding": "vote"},
}
AF_SCHEMES: dict[str, Keys] = {
    **{
        f"{name}, {policy}-term": {"design.optimize": optimize, "design.policy": policy}
        for name, optimize in (("joint", "joint"), ("gain", "backhaul"), ("waveform", "waveform"))
        for policy in ("short", "long")
    },
    "none": {"design.optimize": "none", "design.policy": "fixed"},
}
_CLUTTER_BY_SENSOR = (1.0, 0.9, 0.75, 0.5, 0.35, 0.25, 0.125, 0.05)
_PFAS = [float(f"{pfa:.3g}") for pfa in np.logspace(-4, 0, 41)[:-1]] + [0.99]
_FREQUENCIES = np.linspace(-0.5, 0.5, 201)


@dataclass(frozen=True)
class Grid:
    capacities: tuple[float, ...]
    powers_db: tuple[float, ...]
    sensor_counts: tuple[int, ...]
    channels: int
    """Of a mean over the fading. Every scheme meets the same ones."""
    simulated_capacities: tuple[float, ...] = ()
    simulated_pfas: tuple[float, ...] = ()
    simulated_s: float = 0.0


GRIDS = {
    "fast": Grid(
        capacities=(0.75, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20),
        powers_db=(-15, -10, -5, 0, 5, 10, 15, 20),
        sensor_counts=(1, 2, 3, 4, 5, 6, 7, 8),
        channels=1024,
        simulated_capacities=(2, 5, 10, 15),
        simulated_pfas=(1e-3, 1e-2, 1e-1),
        simulated_s=4.0,
    ),
    "paper": Grid((2, 5, 10), (-5, 5, 20), (2, 5, 8), channels=16),
}


class PaperData:
    """Each method gives one figure's rows. A design that two figures need is solved once."""

    def __init__(self, solver: str, grid: Grid, on_step: Callable[[], object]) -> None:
        self._grid = grid
        self._on_step = on_step
        self._solved: dict[str, DesignResult] = {}
        self._cf, self._af = (
            load_scenario(bundled_path(name), {"design.solver": solver})
            for name in ("paper_cf", "paper_af")
        )

    def cf_distance_by_capacity(self) -> Iterator[Row]:
        for scheme, capacity, keys in self._capacity_points():
            if scheme != "vote":
                distance = self._design("cf", keys).bhattacharyya
                yield {"scheme": scheme, "capacity_nats": capacity, "bhattacharyya": distance}

    def cf_pd_by_capacity(self) -> Iterator[Row]:
        for scheme, capacity, keys in self._capacity_points():
            row = {"scheme": scheme, "capacity_nats": capacity, "pd": self._design("cf", keys).pd}
            is_simulated = capacity in self._grid.simulated_capacities
            yield row | (self._simulate("cf", keys) if is_simulated else {})

    def cf_roc(self) -> Iterator[Row]:
        for (scheme, keys), pfa in itertools.product(CF_SCHEMES.items(), _PFAS):
            if scheme == "vote":  # its sensors' threshold moves with the Pfa
                pd = design(self._cf, {**keys, "radar.pfa": pfa}).pd
            else:
                sinr = self._design("cf", {"backhaul.capacity_nats": 5, **keys}).sinr
                pd = float(matched_pd(sinr, pfa))
            yield self._roc_row("cf", scheme, keys, pfa, pd)

    def cf_spectra(self) -> Iterator[Row]:
        radar = self._cf.settings.radar
        length = radar.code_length
        tones = np.exp(2j * np.pi * np.outer(_FREQUENCIES, np.arange(length)))
        for interference, sign in (("low", 1), ("high", -1)):
            rhos = (sign * np.array(self._cf.settings.sensors.noise_rho)).tolist()
            keys = {"sensors.noise_rho": rhos} if sign < 0 else {}
            solved = self._design("cf", {"backhaul.capacity_nats": 5, **keys}).design
            assert solved
            barker = baseline_waveform(length, radar.linear("power"))
            curves = {
                "Barker waveform": np.abs(tones.conj() @ barker) ** 2,
                "optimized waveform": np.abs(tones.conj() @ solved.waveform) ** 2,
            }
            for sensor, (rho, quantizer) in enumerate(zip(rhos, solved.quantizers, strict=True), 1):
                noise = exponential_covariance(length, rho)
                density = np.real(((tones.conj() @ noise) * tones).sum(axis=1)) / length
                curves[f"interference {sensor}"] = density
                curves[f"quantization noise {sensor}"] = _quantization_density(quantizer, tones)
            for curve, density in curves.items():
                decibels = 10 * np.log10(density.clip(1e-30))
                for frequency, level in zip(_FREQUENCIES.round(6), decibels, strict=True):
                    place = {"interference": interference, "curve": curve, "frequency": frequency}
                    yield place | {"density_db": level}

    def af_distance_by_power(self) -> Iterator[Row]:
        for (scheme, keys), power_db in itertools.product(AF_SCHEMES.items(), self._grid.powers_db):
            distance = self._design("af", {**keys, "radar.power_db": power_db}).bhattacharyya
            yield {"scheme": scheme, "power_db": power_db, "bhattacharyya": distance}

    def af_distance_by_sensors(self) -> Iterator[Row]:
        for (scheme, keys), count in itertools.product(
            AF_SCHEMES.items(), self._grid.sensor_counts
        ):
            sensors = {
                "sensors.count": count,
                "sensors.clutter_var": list(_CLUTTER_BY_SENSOR[:count]),
                "sensors.noise_rho": [1 - 0.12 * n for n in range(1, count + 1)],
            }
            distance = self._design("af", keys | sensors).bhattacharyya
            yield {"scheme": scheme, "sensors": count, "bhattacharyya": distance}

    def af_roc(self) -> Iterator[Row]:
        for (scheme, keys), pfa in itertools.product(AF_SCHEMES.items(), _PFAS):
            sinr = self._design("af", {**keys, "radar.power_db": 5}).sinr
            yield self._roc_row("af", scheme, keys, pfa, float(branch_pd(sinr, pfa).mean()))

    def _capacity_points(self) -> Iterator[tuple[str, float, Keys]]:
        for (scheme, keys), capacity in itertools.product(
            CF_SCHEMES.items(), self._grid.capacities
        ):
            yield scheme, capacity, {"backhaul.capacity_nats": capacity, **keys}

    def _roc_row(self, backhaul: str, scheme: str, keys: Keys, pfa: float, pd: float) -> Row:
        row = {"scheme": scheme, "pfa": pfa, "pd": pd}
        is_simulated = pfa in self._grid.simulated_pfas
        return row | (self._simulate(backhaul, {**keys, "radar.pfa": pfa}) if is_simulated else {})

    def _design(self, backhaul: str, keys: Keys) -> DesignResult:
        name = f"{backhaul} {sorted(keys.items())}"
        if name not in self._solved:
            scenario, channels = (
                (self._cf, None) if backhaul == "cf" else (self._af, self._grid.channels)
            )
            self._solved[name] = design(scenario, keys, channels=channels)
            self._on_step()
        return self._solved[name]

    def _simulate(self, backhaul: str, keys: Keys) -> Row:
        """A run at full samples. Each has its own seed, so that their errors are independent."""
        keys = {**keys, "duration_s": self._grid.simulated_s, "log.level": "bursts"}
        keys["seed"] = zlib.crc32(repr(sorted(keys.items())).encode())
        if backhaul == "cf":
            keys["radar.pulses_per_burst"] = 1000
        with tempfile.TemporaryDirectory() as folder:
            scenario = self._cf if backhaul == "cf" else self._af
            summary = summarize(run(scenario, Path(folder, "run.h5"), keys))
        self._on_step()
        assert summary.pd_interval
        return {
            "pd_simulated": summary.pd,
            "pd_low": summary.pd_interval[0],
            "pd_high": summary.pd_interval[1],
            "pfa_simulated": summary.pfa,
        }


def _quantization_density(quantizer: Quantizer, tones: Array) -> Floats:
    """K / (a^H Q^-1 a) for each tone a: ε for Q = ε·I, and finite where Q is partly infinite."""
    precision = (np.abs(quantizer.apply(tones)) ** 2 / quantizer.noise_var).sum(axis=1)
    return tones.shape[1] / precision.clip(1e-30)
