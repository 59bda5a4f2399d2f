"""The true energy and rates, measured against the backhaul's limits from outside the network."""

from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.batches import dots
from ...model.coding.overspending import energy_excess_db, rate_excess_db
from ...model.memo import Memo
from ...nodes.policies.setup import OrthogonalBackhaul, SharedBackhaul
from ...nodes.reports import Forwarded
from ...world.dwell_signals import Summed
from ...world.illumination import Illumination
from ...world.signals import Quantized, Superposition

Sending = tuple[float, tuple[int, ...]]
"""The nats a report that a sensor's signal truly needs, and the links that it crosses."""


class LimitMeter:
    """Limits are on the mean with a target, so no draw moves a reading."""

    def __init__(self, backhaul: OrthogonalBackhaul | SharedBackhaul, report_pulses: int) -> None:
        self._report_pulses = report_pulses
        self._backhaul = backhaul
        self._readings: Memo[float] = Memo(4)

    def on_channel(self, signal: Superposition) -> Floats:
        """The excess in dB, (B,)."""
        backhaul = self._backhaul
        assert isinstance(backhaul, SharedBackhaul)
        if not backhaul.budget_is_energy:
            spent = dots(signal.gains, np.ones(signal.gains.shape[1]))
            return energy_excess_db(spent / (backhaul.budget or 1))
        energy = signal.gains * signal.heard_energy()
        load = dots(energy, np.ones(energy.shape[1])) / (backhaul.budget or 1)
        if (caps := backhaul.energy_caps) is not None:
            load = np.maximum(load, (energy / np.where(caps > 0, caps, np.inf)).max(axis=1))
        return energy_excess_db(load)

    def on_links(self, field: Illumination, sending: dict[int, Sending]) -> float:
        """The excess in dB of a train, which meets one state of the world."""
        capacity = field.conditions[0].carrying_capacity
        return self._readings.get(
            (capacity.tobytes(), *sending.values()), self._read, capacity, sending
        )

    def _read(self, capacity: Floats, sending: dict[int, Sending]) -> float:
        assert isinstance(self._backhaul, OrthogonalBackhaul)
        crossings = np.zeros((len(capacity) + 1, len(sending)))
        for place, (_, route) in enumerate(sending.values()):
            crossings[[*route, -1], place] = 1
        rates = np.array([rate for rate, _ in sending.values()])
        limits = np.append(capacity, self._backhaul.sum_capacity) * self._report_pulses
        return rate_excess_db(rates, crossings, limits)


def sending_of(report: Forwarded) -> Sending:
    """Real bits have the size that they are given. A modelled quantizer's follows the echo."""
    signal, rate = report.signal, report.rate
    signal = signal.pulse if isinstance(signal, Summed) else signal
    if isinstance(signal, Quantized):
        source, scene = signal.source, signal.source.scene
        if source.gains:
            scene = replace(
                scene, target_var=source.target_var[0], clutter_var=source.clutter_var[0]
            )
        rate = signal.quantizer.needed_rate(source.waveform[0], scene, signal.branch, rate)
    return rate, report.route
