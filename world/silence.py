"""What the sensors hear while the transmitter is silent."""

from dataclasses import dataclass

from ..model.arrays import Complexes
from ..model.draws import Purpose
from ..model.echoes.covariance import times
from .signals import Illumination


@dataclass(slots=True, eq=False)
class Background:
    """A `NoiseField`. An estimator needs all K samples, so they are drawn at either fidelity."""

    source: Illumination

    def at(self, sensor: int) -> Complexes | None:
        source = self.source
        if not source.conditions.sensor_up[sensor]:
            return None
        draws = source.normals(Purpose.SILENCE, sensor, len(source.waveform))
        return times(source.scene.noise[sensor].root, draws)
