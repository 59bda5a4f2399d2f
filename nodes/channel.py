"""The multiple-access channel: the sensors' signals add up through fading, with noise."""

import math
from typing import Any

import numpy as np

from .air import Air
from .messages import Amplified, Burst, BurstOver, Superposition
from .post import CHANNEL, FUSION, Node, Post, Process
from .setup import SharedBackhaul


class SharedChannel(Node):
    saved = ("burst", "sum")

    def __init__(self, post: Post, air: Air, backhaul: SharedBackhaul) -> None:
        super().__init__(post, CHANNEL)
        self._air = air
        self._backhaul = backhaul
        self.burst: Burst | None = None
        self.sum: Superposition | None = None

    def run(self) -> Process:
        while True:
            message = yield self.inbox.get()
            if isinstance(message, Burst):
                self._open(message)
            elif isinstance(message, Amplified):
                self._add(message)
            else:
                self._deliver()

    def _open(self, burst: Burst) -> None:
        projected = self._air.setup.projected
        noise = None if projected else self._air.backhaul_noise(self._backhaul.noise, burst)
        self.burst, self.sum = burst, Superposition(burst.index, noise, [], [], 0.0)
        self.post.send(CHANNEL, BurstOver(burst.index), burst.end_ns)

    def _add(self, signal: Amplified) -> None:
        burst, total, sensor = self.burst, self.sum, signal.sensor
        assert burst and total
        fading = self._backhaul.fading.over(sensor, burst.interval, burst.start_ns, burst.pulses)
        path: Any = fading * math.sqrt(signal.gain * burst.conditions.channel_gain[sensor])
        if total.samples is not None and signal.samples is not None:
            total.samples += signal.samples * (path if isinstance(path, complex) else path[:, None])
        total.sensors.append(sensor)
        total.strengths.append(abs(path) ** 2)
        total.energy += signal.gain * self._heard_energy(sensor, burst)

    def _heard_energy(self, sensor: int, burst: Burst) -> float:
        """The mean energy of a burst's samples, given which pulses meet a target."""
        scene, waveform = self._air.setup.scene(burst.conditions), burst.setting.design.waveform
        echoes = burst.pulses * float(scene.clutter_var[sensor])
        echoes += int(np.count_nonzero(burst.present)) * float(scene.target_var[sensor])
        sent = float(np.vdot(waveform, waveform).real)
        return burst.pulses * scene.noise[sensor].trace + echoes * sent

    def _deliver(self) -> None:
        assert self.burst and self.sum
        delay_ns = self._backhaul.delay_ns + max(self.burst.conditions.echo_delay_ns.tolist())
        self.post.send(FUSION, self.sum, self.post.now_ns + delay_ns)
        self.burst = self.sum = None
