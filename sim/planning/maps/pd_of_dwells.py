"""A map's Pd with dwells. The nodes are told each place's Doppler shift, with one design too."""

import numpy as np

from ....model.arrays import Floats
from ....model.channels.fading_laws import EmpiricalLaw
from ....model.coding.compression import compressed_energy
from ....model.detection.laws import NO_SIGNAL
from ....model.detection.sinr import branch_sinr
from ....model.dwells.energy import Energy, batch_pd
from ....optimizers.problems import Design
from ...building.system import System
from ..design import scored_channels
from ..design_on_links import LinkDetector, link_setting
from ..dwells_on_channel import chances_at
from .cfar_table import cfar_pd, quick_pds
from .pd_on_channel import CuedOnChannel
from .pd_on_links import CuedOnLinks

_CHECKING_CHANNELS = 512


def shifts_of(system: System, target_var: Floats, doppler_hz: Floats | None) -> Floats:
    """`doppler_hz`; by default the scenario's, or if it depends on the place, the most visible."""
    if doppler_hz is not None:
        return doppler_hz
    fixed = system.script.doppler_hz if system.setup.dwell.pulses > 1 else 0.0
    return np.full(target_var.shape, system.setup.dwell.prf_hz / 2 if fixed is None else fixed)


def _aim(
    system: System, target_var: Floats, doppler_hz: Floats | None, expected: Floats | None
) -> System:
    return system.supposing(target_var, shifts_of(system, target_var, doppler_hz), expected)


def _told(
    system: System, target_var: Floats, doppler_hz: Floats, expected: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """The t′ and c′ that the designers get at each place, and the taps' gain; each (P, N)."""
    scene = system.setup.pulse_scene(system.known)
    gain, passed = system.setup.dwell.echo_gains(scene, doppler_hz)
    return gain * (target_var if expected is None else expected), passed * scene.clutter_var, gain


class DwellsOnLinks(CuedOnLinks):
    """Each place gets its own taps, quantizers and weights: for its echo, or the `expected` one."""

    def __init__(self, system: System, expected: Floats | None) -> None:
        super().__init__(system)
        self._expected = expected

    def pd(self, target_var: Floats, doppler_hz: Floats | None = None) -> Floats:
        system = self._system
        doppler_hz = shifts_of(system, target_var, doppler_hz)
        if not (self._designs and self._matches_quantizers):
            aimed = map(self._aimed, target_var, doppler_hz)
            return np.array([self._pd_of(each, self._best(each)) for each in aimed])
        told, clutter, gain = _told(system, target_var, doppler_hz, self._expected)
        true = target_var if system.air.swerling.is_fast else gain * target_var
        energy = compressed_energy(self._clear, (told + clutter)[:, None], self._rates)
        slopes = branch_sinr(1.0, clutter[:, None], energy)
        best = 0
        if len(self._designs) > 1:
            best = system.setup.merit.of_sum(slopes * told[:, None]).argmax(axis=1)
        slopes = slopes[np.arange(len(slopes)), best]
        weights = np.where((sinr := slopes * told) < NO_SIGNAL, 0, sinr / (1 + sinr))
        if system.setup.window:
            return cfar_pd(system, weights, slopes * true)
        if system.air.is_exponential:
            return batch_pd(weights, 1 + slopes * true, system.setup.pfa)
        return self._summed_pd(weights, slopes * clutter, slopes * true, doppler_hz)

    def _summed_pd(
        self, weights: Floats, clutter: Floats, sinr: Floats, doppler_hz: Floats
    ) -> Floats:
        """Without CFAR. `clutter` is its share of the interference behind a filter; all (P, N)."""
        air, pfa, quiet, echoing = self._system.air, self.pfa, [], []
        found, heard = np.full(len(weights), pfa), weights.any(axis=1)
        columns = (each[heard].T for each in (weights, clutter, sinr, doppler_hz))
        for sensor, (weight, share, echo, shift) in enumerate(zip(*columns, strict=True)):
            quiet.append(air.dwell.interference(sensor, weight * (1 - share), weight * share))
            echoing.append(
                air.dwell.with_target(quiet[-1], sensor, weight * echo, shift, air.swerling)
            )
        levels = Energy.joined(quiet).thresholds(pfa)
        found[heard] = np.exp(Energy.joined(echoing).log_tail(levels))
        return found

    def _aimed(self, target_var: Floats, doppler_hz: Floats | None = None) -> System:
        return _aim(self._system, target_var, doppler_hz, self._expected)

    @staticmethod
    def _pd_of(aimed: System, solved: Design | None) -> float:
        detector = LinkDetector(aimed, link_setting(aimed, solved))
        return quick_pds(aimed, detector, aimed.air.conditions.target_var[None]).item()


class DwellsOnChannel(CuedOnChannel):
    """Each place gets its own gains and filters: for its echo, or the `expected` one."""

    def __init__(self, system: System, scored_on: EmpiricalLaw, expected: Floats | None) -> None:
        self._expected = expected
        super().__init__(system, scored_on)
        self.is_quick = False
        if expected is not None:
            self.solve_at(expected)

    def _aimed(self, target_var: Floats, doppler_hz: Floats | None = None) -> System:
        return _aim(self._system, target_var, doppler_hz, self._expected)

    def sampling_error(self, target_var: Floats, doppler_hz: Floats | None = None) -> float:
        """A few channels are held against many, since their halves differ far more than that."""
        halves = super().sampling_error(target_var, doppler_hz)
        if not (halves and len(target_var)) or 4 * len(self._rows) > _CHECKING_CHANNELS:
            return halves
        system, doppler_hz = self._system, shifts_of(self._system, target_var, doppler_hz)
        rows = scored_channels(system, _CHECKING_CHANNELS).rows * system.known.sensor_up
        chances = self._chances_of(
            self._powers(rows, target_var, doppler_hz), target_var, doppler_hz
        )
        return float(abs(chances.mean(axis=1) - self.pd(target_var, doppler_hz)).max())

    def _on_each_channel(self, target_var: Floats, doppler_hz: Floats | None) -> Floats:
        doppler_hz = shifts_of(self._system, target_var, doppler_hz)
        powers = self._powers(self._rows, target_var, doppler_hz)
        return self._chances_of(powers, target_var, doppler_hz)

    def _gain_of(
        self, slopes: Floats, rows: Floats, target_var: Floats, doppler_hz: Floats | None
    ) -> float:
        place = target_var[None], shifts_of(self._system, target_var, doppler_hz)[None]
        reused = self._chances_of(self._powers(rows, *place), *place)
        return float((self._chances_of(slopes[None], *place) - reused).mean())

    def _chances_of(self, powers: Floats, target_var: Floats, doppler_hz: Floats) -> Floats:
        told = target_var if self._expected is None else np.tile(self._expected, (len(powers), 1))
        return chances_at(self._system, powers, told, target_var, doppler_hz, is_rough=True)[0]

    def _powers(self, rows: Floats, target_var: Floats, doppler_hz: Floats) -> Floats:
        """|a|², (P, S, N), with the gains that the solver takes for each place's t′ and c′."""
        told, clutter, _ = _told(self._system, target_var, doppler_hz, self._expected)
        found, channels = np.zeros((len(told), *rows.shape)), np.arange(len(rows))
        for place, echoes in enumerate(np.stack([told, clutter], axis=1)):
            problem = self._steady or self._problem_at(target_var[place])
            gains, floors = self._offers(rows, problem, *echoes)
            signal, masking = (gains * echoes[:, None]) @ rows.T
            best = (signal / (floors + masking)).argmax(axis=0)
            found[place] = gains[best] / floors[best, channels, None]
        return found * rows
