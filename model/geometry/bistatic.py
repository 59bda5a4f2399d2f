"""From positions in metres to target variances, delays and backhaul gains."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats
from .antennas import Antenna
from .earth import horizon_m, north_deg

LIGHT_M_PER_S = 299_792_458.0
BOLTZMANN_J_PER_K = 1.380649e-23
NEAREST_M = 1.0
"""The far-field formulas hold their value inside this range, and don't diverge."""


@dataclass(frozen=True, eq=False)
class BistaticRadar:
    """One transmitter at (3,) and sensors at (N, 3). Gains and the loss are power ratios."""

    transmitter_m: Floats
    sensors_m: Floats
    carrier_hz: float
    pulse_s: float
    transmit_gain: float
    receive_gain: Floats
    noise_temperature_k: Floats
    loss: float
    transmit_antenna: Antenna | None = None
    """Its gain is a factor on `transmit_gain`, as the next one's is on `receive_gain`."""
    receive_antenna: Antenna | None = None
    has_horizon: bool = False
    origin_deg: list[float] | None = None
    """Without one, north is y."""

    def target_var(self, target_m: Floats, rcs_m2: float) -> Floats:
        """The echo's energy over k·T for each watt sent, (N,), by the bistatic radar equation."""
        outward, inward = self.ranges_m(target_m)
        wavelength_m = LIGHT_M_PER_S / self.carrier_hz
        caught = self.transmit_gain * self.receive_gain * wavelength_m**2 * rcs_m2 * self.pulse_s
        noise = BOLTZMANN_J_PER_K * self.noise_temperature_k * self.loss
        found = caught / ((4 * np.pi) ** 3 * (outward * inward) ** 2 * noise)
        return found * self.pattern_gain(target_m) * self.sees(target_m)

    def with_peak_gains(self) -> "BistaticRadar":
        """With each pattern's highest gain all round, so that echoes only fall with range."""
        transmit, receive = (
            each.peak_gain if each else 1.0
            for each in (self.transmit_antenna, self.receive_antenna)
        )
        return replace(
            self,
            transmit_gain=self.transmit_gain * transmit,
            receive_gain=self.receive_gain * receive,
            transmit_antenna=None,
            receive_antenna=None,
        )

    def pattern_gain(self, target_m: Floats) -> Floats | float:
        """That of both antennas' patterns toward the target, (N,); 1 without any."""
        gain = 1.0
        if antenna := self.transmit_antenna:
            gain = gain * antenna.gain(target_m - self.transmitter_m, self.north_deg[0])
        if antenna := self.receive_antenna:
            gain = gain * antenna.gain(target_m - self.sensors_m, self.north_deg[1:])
        return gain

    def sees(self, target_m: Floats) -> Flags | bool:
        """Whether both legs are within the horizon, (N,); True if there is none."""
        if not self.has_horizon:
            return True
        return in_sight(self.transmitter_m, target_m) & in_sight(self.sensors_m, target_m)

    @cached_property
    def north_deg(self) -> Floats:
        """True north at the transmitter and then at each sensor (1 + N,), clockwise from y."""
        nodes_m = np.vstack([self.transmitter_m, self.sensors_m])[:, :2]
        return north_deg(self.origin_deg, nodes_m) if self.origin_deg else np.zeros(len(nodes_m))

    def echo_path_gain(self, target_m: Floats, rcs_m2: float) -> Floats:
        """The echo's power over that sent, between isotropic antennas, (N,)."""
        outward, inward = self.ranges_m(target_m)
        wavelength_m = LIGHT_M_PER_S / self.carrier_hz
        found = wavelength_m**2 * rcs_m2 / ((4 * np.pi) ** 3 * (outward * inward) ** 2)
        return found * self.sees(target_m)

    def echo_delay_s(self, target_m: Floats) -> Floats:
        """The time from the transmitter by the target to each sensor, (N,)."""
        outward, inward = self.ranges_m(target_m)
        return (outward + inward) / LIGHT_M_PER_S

    def doppler_hz(self, target_m: Floats, velocity_mps: Floats) -> Floats:
        """−(d/dt)(R_t + R_r)/wavelength at each sensor, (N,): positive while the path shortens."""
        outward, inward = (each[..., None] for each in self.ranges_m(target_m))
        away = (target_m - self.transmitter_m) / outward + (target_m - self.sensors_m) / inward
        return -(away * velocity_mps).sum(axis=-1) * self.carrier_hz / LIGHT_M_PER_S

    def ranges_m(self, target_m: Floats) -> tuple[Floats, Floats]:
        """The target's range from the transmitter, and from each sensor (N,)."""
        return _range_m(self.transmitter_m, target_m), _range_m(self.sensors_m, target_m)


def in_sight(points_m: Floats, other_m: Floats) -> Flags:
    """Whether places (…, 3) are within each other's radio horizon."""
    apart_m = np.hypot(*np.moveaxis(points_m - other_m, -1, 0)[:2])
    return apart_m <= horizon_m(points_m[..., 2]) + horizon_m(other_m[..., 2])


def path_gain(sensors_m: Floats, fusion_m: Floats, carrier_hz: float, exponent: float) -> Floats:
    """Mean power gain (N,): free space to 1 m, then falling with this exponent of the range."""
    at_one_metre = (LIGHT_M_PER_S / carrier_hz / (4 * np.pi)) ** 2
    return at_one_metre / _range_m(sensors_m, fusion_m) ** exponent


def position_at(waypoints: Floats, time_s: float | Floats) -> Floats:
    """The point (..., 3) on straight legs between rows of (time_s, x, y, z), held at both ends."""
    return np.array([np.interp(time_s, waypoints[:, 0], axis) for axis in waypoints[:, 1:].T]).T


def velocity_at(waypoints: Floats, time_s: float | Floats) -> Floats:
    """That of the leg which is flown from this time on; beyond the ends, of the nearest."""
    leg = waypoints[1:-1, 0].searchsorted(time_s, "right")
    step = waypoints[leg + 1] - waypoints[leg]
    return step[..., 1:] / step[..., :1]


def _range_m(points_m: Floats, other_m: Floats) -> Floats:
    return np.maximum(np.sqrt(np.square(points_m - other_m).sum(axis=-1)), NEAREST_M)
