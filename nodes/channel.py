"""The multiple-access channel: the sensors' signals add up through fading, with noise."""

import numpy as np

from ..world.dwell_signals import DwellSuperposition
from ..world.signals import Superposition, TrueWavefield
from .messages import AllAmplified, Amplified, Echoes, Received
from .node import CHANNEL, FUSION, Node
from .reports import Forwarded


class SharedChannel(Node):
    def __init__(self, delay_ns: int) -> None:
        super().__init__(CHANNEL)
        self._delay_ns = delay_ns
        self._echoes: Echoes | None = None
        self._gains = np.zeros(0)

    def receive(self, message: Echoes | Amplified | AllAmplified) -> None:
        if isinstance(message, Echoes):
            self._echoes, self._gains = message, np.zeros(message.delay_ns.shape)
            self.send(CHANNEL, AllAmplified())
        elif isinstance(message, Amplified):
            self._gains[:, message.sensor] = message.gains
        else:
            echoes, self._echoes = self._echoes, None
            assert echoes and isinstance(echoes.field, TrueWavefield)
            kind = DwellSuperposition if (train := echoes.train).dwells else Superposition
            signal = kind(echoes.field.source, self._gains)
            arrivals_ns = train.ends_ns + echoes.delay_ns.max(axis=1) + self._delay_ns
            self.report(Forwarded(train.name, 0, signal))
            self.send(FUSION, Received(train, signal, arrivals_ns))
