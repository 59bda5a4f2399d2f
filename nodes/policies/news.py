"""Whether the statistics have moved enough, since a solve, to be worth another."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvalsh

from ...model.arrays import Array, Floats
from ...optimizers.problems import AmplifyProblem
from .view import View


@dataclass(eq=False)
class Premises:
    """What a design was made for."""

    levels: Floats
    """Powers and ratios of powers, which count by how many dB they move."""
    noise: list[Array]
    """Each sensor's covariance, (K, K)."""
    capacities: Floats
    """In nats a pulse. A design can't be kept if one of them falls."""
    layout: Array
    """What counts if it changes at all: the sharing of links, and their whole bits."""

    @classmethod
    def of(cls, view: View) -> "Premises":
        problem, scene = view.problem, view.problem.scene
        floors = np.array([noise.quietest[0] for noise in scene.noise])
        # Clutter matters only as far as it stands out of the noise.
        levels = [scene.target_var, 1 + scene.clutter_var * scene.power / floors]
        capacities = layout = np.zeros(0)
        if isinstance(problem, AmplifyProblem):
            levels.append(problem.solo_gains)
            if law := view.known_law:
                levels.append(law.mean_power)
        else:
            links = problem.reports.links if problem.reports else problem
            capacities = np.append(links.capacity, links.shared_capacity)
            levels.append(np.expm1(np.minimum(capacities, 100)))  # a quantizer's SNR
            layout = links.sharing.ravel()
            if problem.reports:
                layout = np.append(layout, np.floor(capacities / np.log(2) + 1e-9))
        return cls(
            np.concatenate(levels), [each.matrix for each in scene.noise], capacities, layout
        )

    def differ(self, now: "Premises", ratio: float) -> bool:
        """Whether some power has moved by more than this ratio, or a limit has tightened."""
        if not np.array_equal(self.layout, now.layout) or (now.capacities < self.capacities).any():
            return True
        if differ(self.levels, now.levels, ratio):
            return True
        pairs = {
            (id(old), id(new)): (old, new) for old, new in zip(self.noise, now.noise, strict=True)
        }
        for old, new in pairs.values():
            if not np.array_equal(old, new):
                least, most = eigvalsh(new, old)[[0, -1]]  # over all filters
                if most > ratio or least * ratio < 1:
                    return True
        return False


def differ(one: Floats, other: Floats, ratio: float | Floats) -> bool:
    """Whether any power is more than `ratio` times its counterpart, either way."""
    return bool(np.count_nonzero(one > other * ratio) or np.count_nonzero(other > one * ratio))
