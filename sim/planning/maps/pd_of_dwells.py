"""A map's Pd with dwells. The nodes are told each place's Doppler shift, with one design too."""

import numpy as np

from ....model.arrays import Floats
from ....model.batches import objects
from ....model.channels.fading_laws import EmpiricalLaw
from ....model.coding.compression import compressed_energy
from ....model.detection.laws import NO_SIGNAL
from ....model.detection.sinr import bhattacharyya, branch_sinr
from ....model.dwells.energy import batch_pd
from ....model.memo import Memo
from ....nodes.policies.block_solver import block_solver
from ....optimizers.problems import Design
from ....optimizers.received_noise import ReceivedNoise
from ...building.system import System
from ..design_on_channel import gain_designs
from ..design_on_links import LinkDetector, link_setting
from ..dwells_on_channel import dwell_chances
from ..problems import amplify_problem, designs_each_channel
from .pd_on_links import CuedOnLinks
from .pd_surface import PdSurface


def shifts_of(system: System, target_var: Floats, doppler_hz: Floats | None) -> Floats:
    """`doppler_hz`; by default the scenario's, or if it depends on the place, the most visible."""
    if doppler_hz is not None:
        return doppler_hz
    fixed = system.script.doppler_hz if system.setup.dwell.pulses > 1 else 0.0
    return np.full(target_var.shape, system.setup.dwell.prf_hz / 2 if fixed is None else fixed)


class DwellsOnLinks(CuedOnLinks):
    """Each place gets its own taps, quantizers and weights: for its echo, or the `expected` one."""

    def __init__(self, system: System, expected: Floats | None) -> None:
        super().__init__(system)
        self._expected = expected

    def pd(self, target_var: Floats, doppler_hz: Floats | None = None) -> Floats:
        system = self._system
        doppler_hz = shifts_of(system, target_var, doppler_hz)
        if not (self._designs and self._matches_quantizers and system.air.is_exponential):
            aimed = map(self._aimed, target_var, doppler_hz)
            return np.array([self._pd_of(each, self._best(each)) for each in aimed])
        setup, scene = system.setup, system.setup.pulse_scene(system.known)
        gain, passed = setup.dwell.echo_gains(scene, doppler_hz)
        told = gain * (target_var if self._expected is None else self._expected)
        true = target_var if system.air.swerling.is_fast else gain * target_var
        clutter = (passed * scene.clutter_var)[:, None]
        energy = compressed_energy(self._clear, told[:, None] + clutter, self._rates)
        slopes = branch_sinr(1.0, clutter, energy)
        best = bhattacharyya(slopes * told[:, None]).sum(axis=2).argmax(axis=1)
        slopes = slopes[np.arange(len(best)), best]
        weights = np.where((sinr := slopes * told) < NO_SIGNAL, 0, sinr / (1 + sinr))
        return batch_pd(weights, 1 + slopes * true, setup.pfa, setup.window)

    def _aimed(self, target_var: Floats, doppler_hz: Floats | None = None) -> System:
        doppler_hz = shifts_of(self._system, target_var, doppler_hz)
        return self._system.supposing(target_var, doppler_hz, self._expected)

    @staticmethod
    def _pd_of(aimed: System, solved: Design | None) -> float:
        detector = LinkDetector(aimed, link_setting(aimed, solved))
        return detector.pds(aimed.air.conditions.target_var[None]).item()


class DwellsOnChannel(PdSurface):
    """`design` at each place, with the solves of all the channels made at once."""

    def __init__(self, system: System, scored_on: EmpiricalLaw, expected: Floats | None) -> None:
        self._system, self._scored_on, self._expected = system, scored_on, expected
        self._noise = ReceivedNoise(amplify_problem(system))
        self._solver = block_solver(system.setup, system.prior, system.solver)
        self._designs: Memo[list[Design]] = Memo(1)

    def pd(self, target_var: Floats, doppler_hz: Floats | None = None) -> Floats:
        return self._chances(target_var, doppler_hz) @ self._scored_on.weights

    def sampling_error(self, target_var: Floats, doppler_hz: Floats | None = None) -> float:
        """From the gap between the means over the two halves of the channels."""
        assert self._system.air.channel
        law, count = (
            self._system.air.channel.fading.statistics.distribution,
            len(self._scored_on.rows),
        )
        if isinstance(law, EmpiricalLaw):
            return 0.0 if len(law.rows) == count else 0.5 / count**0.5
        if count == 1:
            return 1.0
        halves = self._chances(target_var, doppler_hz).reshape(-1, 2, count // 2).mean(axis=2)
        return float(np.ptp(halves, axis=1).max(initial=0))

    def _chances(self, target_var: Floats, doppler_hz: Floats | None) -> Floats:
        """(P, S)."""
        rows, shifts = self._scored_on.rows, shifts_of(self._system, target_var, doppler_hz)
        found = np.zeros((len(target_var), len(rows)))
        for place, echo in enumerate(zip(target_var, shifts, strict=True)):
            aimed = self._system.supposing(*echo, self._expected)
            key = aimed.known.target_var.tobytes() + aimed.known.doppler_hz.tobytes()
            designs = self._designs.get(key, self._solve, aimed)
            found[place] = dwell_chances(aimed, designs, rows, self._noise)[0]
        return found

    def _solve(self, aimed: System) -> list[Design]:
        rows = self._scored_on.rows
        if self._solver and designs_each_channel(aimed):
            solved = self._solver.solve(objects([aimed.known] * len(rows)), rows)
            if all(solved):
                return [Design(each.waveform, each.gains) for each in solved if each]
        return gain_designs(aimed, rows)
