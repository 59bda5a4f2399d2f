"""An extended Kalman filter for bistatic plots, on a batch of tracks.

A state is (x, y, z, vx, vy, vz) in m and m/s. A plot measures the bistatic range and its rate.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...model.arrays import Flags, Floats, Integers
from ...model.geometry.bistatic import NEAREST_M

MISS_COST = 4.0
"""As a Mahalanobis distance, so it is also the gate."""
VERTICAL_SHARE = 0.1
"""Of the process noise."""


@dataclass(frozen=True, eq=False)
class Plots:
    """One dwell's P plots, the strongest first."""

    sensor: Integers
    """(P,), from 0."""
    measured: Floats
    """(P, 2): the bistatic range in m, and its rate in m/s."""
    variance: Floats
    """(P, 2)."""

    @cached_property
    def by_sensor(self) -> dict[int, Integers]:
        """Each sensor's plots. The sensor with the strongest plot comes first."""
        sensors = dict.fromkeys(self.sensor.tolist())
        return {sensor: np.flatnonzero(self.sensor == sensor) for sensor in sensors}


@dataclass(frozen=True, eq=False)
class Stations:
    """The transmitter at (3,) and the sensors at (N, 3)."""

    transmitter_m: Floats
    sensors_m: Floats

    @cached_property
    def baselines_m(self) -> Floats:
        return np.linalg.norm(self.sensors_m - self.transmitter_m, axis=1)

    def linearized(self, states: Floats, sensor: Integers | int) -> tuple[Floats, Floats]:
        """What these sensors (...) measure of states (..., 6): (..., 2), and its Jacobian."""
        place, velocity = states[..., :3], states[..., 3:]
        outward = _leg(place - self.transmitter_m, velocity)
        inward = _leg(place - self.sensors_m[sensor], velocity)
        path, rate, direction, turning = (a + b for a, b in zip(outward, inward, strict=True))
        measured = np.concatenate([path, rate], axis=-1)
        measured[..., 0] -= self.baselines_m[sensor]
        jacobian = np.zeros((*measured.shape, 6))
        jacobian[..., 0, :3] = jacobian[..., 1, 3:] = direction
        jacobian[..., 1, :3] = turning
        return measured, jacobian


def _leg(offset: Floats, velocity: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """A leg's length and rate (..., 1), and the gradient (..., 3) of each with position."""
    length = np.maximum(np.sqrt((offset * offset).sum(axis=-1, keepdims=True)), NEAREST_M)
    direction = offset / length
    rate = (direction * velocity).sum(axis=-1, keepdims=True)
    return length, rate, direction, (velocity - rate * direction) / length


@dataclass(eq=False)
class Estimates:
    """K states (K, 6), and their covariances (K, 6, 6)."""

    states: Floats
    covariances: Floats

    def predict(self, step_s: float, process_noise: float) -> None:
        transition, noise = _constant_velocity(step_s)
        self.states = self.states @ transition.T
        self.covariances = transition @ self.covariances @ transition.T + process_noise * noise

    def update(
        self, stations: Stations, plots: Plots, is_free: Flags, skip: tuple[int, ...] = ()
    ) -> Integers:
        """Take free plots from each sensor not in `skip`, and mark them. Gives the counts (K,)."""
        counts = np.zeros(len(self.states), np.int64)
        for sensor, own in plots.by_sensor.items() if len(counts) else ():
            if sensor not in skip and len(free := own[is_free[own]]):
                expected, jacobian = stations.linearized(self.states, sensor)
                tracks, taken = self._take(
                    plots.measured[free] - expected[:, None], plots.variance[free], jacobian
                )
                counts[tracks] += 1
                is_free[free[taken]] = False
        return counts

    def _take(self, errors: Floats, variance: Floats, jacobian: Floats) -> tuple[Integers, ...]:
        """Update from one sensor's innovations (K, P, 2). Gives the tracks and plots paired."""
        cross = jacobian @ self.covariances
        spread = (cross @ jacobian.mT)[:, None] + variance[:, :, None] * _IDENTITY
        inverse = np.linalg.inv(spread)
        weighted = (inverse * errors[:, :, None]).sum(axis=-1)
        distance = np.sqrt(abs((weighted * errors).sum(axis=-1)))
        # A pair beyond the gate costs what a miss does, and is one.
        tracks, plots = linear_sum_assignment(np.minimum(distance, MISS_COST))
        is_near = distance[tracks, plots] < MISS_COST
        tracks, plots = tracks[is_near], plots[is_near]
        if len(tracks):
            cross = cross[tracks]
            self.states[tracks] += (weighted[tracks, plots, None] @ cross)[:, 0]
            learnt = cross.mT @ inverse[tracks, plots] @ cross
            self.covariances[tracks] -= (learnt + learnt.mT) / 2
        return tracks, plots


_IDENTITY = np.eye(2)


@lru_cache(maxsize=8)
def _constant_velocity(step_s: float) -> tuple[Floats, Floats]:
    """The transition (6, 6), and the noise of a white acceleration of 1 m²/s³."""
    noise = [[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]]
    transition = np.kron([[1.0, step_s], [0.0, 1.0]], np.eye(3))
    return transition, np.kron(noise, np.diag([1.0, 1.0, VERTICAL_SHARE]))  # pyright: ignore
