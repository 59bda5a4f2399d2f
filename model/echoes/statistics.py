"""The state of the world as plain statistics: all that a node is ever told of it."""

from dataclasses import dataclass, field, fields

import numpy as np
from scipy.linalg import toeplitz

from ..arrays import Array, Complexes, Flags, Floats, Integers
from ..batches import runs
from ..memo import Memo
from .covariance import Covariance
from .estimators import NoiseEstimate
from .scene import Scene


@dataclass(slots=True, eq=False)
class Statistics:
    """For N sensors and E links. Equal versions are equal in all."""

    version: int
    target_var: Floats
    clutter_var: Floats
    jamming: Complexes
    """The first column of the Toeplitz covariance that jammers add, (N, K); empty without any."""
    channel_gain: Floats
    """The factor on each sensor's |f|², (N,)."""
    sensor_up: Flags
    link_up: Flags
    capacity: Floats
    """Nats a pulse, (E,)."""
    echo_delay_ns: Integers
    doppler_hz: Floats = field(default_factory=lambda: np.zeros(0), kw_only=True)
    """The echo's at each sensor, (N,); empty without dwells."""

    @property
    def carrying_capacity(self) -> Floats:
        """Each link's nats a pulse, (E,): 0 while it is down."""
        return np.where(self.link_up, self.capacity, 0.0)

    def differs_from(self, other: "Statistics") -> bool:
        """In more than the version."""
        return not all(_is_same(getattr(self, name), getattr(other, name)) for name in _VALUES)

    def has_noise_of(self, other: "Statistics") -> bool:
        """Whether every sensor's noise covariance is the same in both."""
        return _is_same(self.jamming, other.jamming)

    @property
    def covers_interference(self) -> bool:
        """Whether a detector or a design can be built on them."""
        return True


_VALUES = [each.name for each in fields(Statistics) if each.name != "version"]


def _is_same(one: Array, other: Array) -> bool:
    return one is other or one.tolist() == other.tolist()


def column_of(rows: Array, name: str) -> Array:
    """One attribute of B statistics in order of time, as (B, N)."""
    if rows[0] is rows[-1]:
        return np.array([getattr(rows[0], name)]).repeat(len(rows), axis=0)
    firsts, run = runs(rows)
    return np.array([getattr(each, name) for each in rows[firsts]])[run]


@dataclass(slots=True, eq=False)
class Learned(Statistics):
    """Those of a network that listens. The clutter and the noise are the sensors' estimates."""

    noise: tuple[NoiseEstimate | None, ...]
    """Jammers included. None until a sensor's first report has arrived."""

    @classmethod
    def of(cls, told: Statistics) -> "Learned":
        """With no trace of the interference, nor of how often it has changed."""
        count = len(told.sensor_up)
        kept = {each.name: getattr(told, each.name) for each in fields(Statistics)}
        kept.update(version=0, clutter_var=np.zeros(count), jamming=np.zeros((0, 0), complex))
        return cls(**kept, noise=(None,) * count)

    @property
    def is_heard(self) -> Flags:
        """Whether each sensor has reported, (N,)."""
        return np.array([each is not None for each in self.noise])

    @property
    def covers_interference(self) -> bool:
        return any(self.noise)

    def differs_from(self, other: Statistics) -> bool:
        return Statistics.differs_from(self, other) or not self.has_noise_of(other)

    def has_noise_of(self, other: Statistics) -> bool:
        return isinstance(other, Learned) and self.noise == other.noise


class Scenery:
    """Makes the scene of given statistics. The world and the nodes each have their own."""

    def __init__(
        self, power: float, noise: tuple[Covariance, ...], adjacent_clutter: Floats | None = None
    ) -> None:
        self._adjacent = adjacent_clutter
        self._power = power
        self._noise = noise
        self._scenes: Memo[Scene] = Memo(4)
        self._jammed: Memo[tuple[Covariance, ...]] = Memo(2)
        self._estimated: Memo[tuple[Covariance, ...]] = Memo(2)

    def scene(self, statistics: Statistics) -> Scene:
        return self._scenes.get(statistics.version, self._scene, statistics)

    def _scene(self, statistics: Statistics) -> Scene:
        noise, jamming = self._noise, statistics.jamming
        if isinstance(statistics, Learned):
            noise = self._estimated.get(statistics.noise, self._build, statistics.noise)
        elif jamming.size:
            noise = self._jammed.get(jamming.tobytes(), self._jam, jamming)
        return Scene(
            self._power, statistics.target_var, statistics.clutter_var, noise, self._adjacent
        )

    def _build(self, estimates: tuple[NoiseEstimate | None, ...]) -> tuple[Covariance, ...]:
        pairs = zip(estimates, self._noise, strict=True)
        return tuple(Covariance(each.covariance()) if each else prior for each, prior in pairs)

    def _jam(self, jamming: Complexes) -> tuple[Covariance, ...]:
        keys = [(noise, row.tobytes()) for noise, row in zip(self._noise, jamming, strict=True)]
        made = {
            key: Covariance(key[0].matrix + toeplitz(column)) if column.any() else key[0]
            for key, column in dict(zip(keys, jamming, strict=True)).items()
        }
        return tuple(made[key] for key in keys)
