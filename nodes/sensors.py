"""The sensors: each hears a burst and forwards it with the setting that it really has."""

from abc import abstractmethod

from ..model.arrays import Array, Complexes
from ..model.coders import Coder
from ..model.detection import output_variances
from .air import Air
from .journal import Journal
from .messages import Amplified, Burst, Packet, Setting, Update
from .post import CHANNEL, Node, Post, Process, link_address, sensor_address


class Sensor(Node):
    saved = ("setting", "route")

    def __init__(
        self, post: Post, air: Air, journal: Journal, index: int, setting: Setting
    ) -> None:
        super().__init__(post, sensor_address(index))
        self._air = air
        self._journal = journal
        self.index = index
        self.setting = setting
        self.route: tuple[int, ...] = ()

    def run(self) -> Process:
        while True:
            message = yield self.inbox.get()
            if isinstance(message, Burst):
                # A silent sensor's samples are drawn only for a log that keeps them.
                if self._has_something_to_send():
                    if message.conditions.sensor_up[self.index]:
                        self._forward(message, self._hear(message))
                elif self._journal.keeps_samples and message.conditions.sensor_up[self.index]:
                    self._hear(message)
            elif isinstance(message, Update):
                self.setting = message.setting
                self._journal.design_adopted(self.index, message.setting.number)
            else:
                self.route = message.links

    def _hear(self, burst: Burst) -> Complexes | None:
        if self._air.setup.projected:
            return None
        samples = self._air.echoes(self.index, burst)
        if self._journal.keeps_samples:
            self._journal.samples_heard(burst.index, self.index, samples)
        return samples

    @abstractmethod
    def _has_something_to_send(self) -> bool: ...

    @abstractmethod
    def _forward(self, burst: Burst, samples: Complexes | None) -> None: ...


class AmplifyingSensor(Sensor):
    def _has_something_to_send(self) -> bool:
        return self.setting.design.gains[self.index] > 0

    def _forward(self, burst: Burst, samples: Complexes | None) -> None:
        gain = float(self.setting.design.gains[self.index])
        self.post.send(CHANNEL, Amplified(self.index, burst.index, gain, samples))


class QuantizingSensor(Sensor):
    def _has_something_to_send(self) -> bool:
        return bool(self.route) and is_sending(self.setting, self.index)

    def _forward(self, burst: Burst, samples: Complexes | None) -> None:
        coder = self.setting.coders[self.index] if self.setting.coders else None
        if coder:
            payload, rate = self._encode(coder, burst, samples), coder.nats
        else:
            payload, rate = self._compress(burst, samples), self.setting.design.rates[self.index]
        nats = float(rate) * burst.pulses
        packet = Packet(self.index, burst.index, self.setting, payload, nats, self.route)
        heard_ns = burst.end_ns + int(burst.conditions.echo_delay_ns[self.index])
        self.post.send(link_address(self.route[0]), packet, heard_ns)

    def _compress(self, burst: Burst, samples: Complexes | None) -> Array | None:
        if samples is None:
            return None
        quantizer = self.setting.design.quantizers[self.index]
        forwarded = self._air.quantization_noise(self.index, burst, quantizer.noise_var)
        forwarded += quantizer.apply(samples)
        return forwarded

    def _encode(self, coder: Coder, burst: Burst, samples: Complexes | None) -> Array:
        if samples is not None:
            return coder.encode(samples)
        scene, waveform = self._air.setup.scene(burst.conditions), burst.setting.design.waveform
        variances = output_variances(scene, self.index, waveform, coder.transform[0].conj())
        return coder.encode_energy(self._air.filter_energy(self.index, burst, *variances))


def is_sending(setting: Setting, sensor: int) -> bool:
    """Whether this setting has the sensor put anything on its link."""
    if setting.coders:
        return setting.coders[sensor] is not None
    return setting.design.quantizers[sensor].directions > 0
