"""Amplify-and-forward for one channel: the best vertex of the gains' polytope."""

import numpy as np

from ..model.arrays import Array, Floats
from ..model.covariance import as_waveform, quietest_direction, solve_positive
from .problems import AmplifyProblem, Design

MAX_VERTICES = 8192
"""Caps can make the vertices too many to list. Past this number the search is local."""
_LOCAL_STARTS = 4
_MAX_CLIMB_STEPS = 100


class ShortTermDesigner:
    """Holds what doesn't depend on the channel, so that a design costs about one eigenproblem."""

    def __init__(self, problem: AmplifyProblem) -> None:
        self.problem = problem
        scene, backhaul = problem.scene, problem.backhaul_noise
        # 1/y ≥ Σ a_n·floor_n + backhaul floor, for every waveform that may be chosen.
        if problem.frees_waveform:
            floors = np.array([noise.quietest[0] for noise in scene.noise]) / scene.power
            self._backhaul_floor = backhaul.quietest[0] / scene.power
        else:
            floors = 1 / scene.clear_energy(problem.baseline)
            self._backhaul_floor = 1 / self._filter(backhaul.matrix)[1]
        self._bound_terms = np.stack([scene.target_var, scene.clutter_var + floors])
        self._vertices = (
            _vertices(problem) if problem.frees_backhaul else problem.even_gains()[None, :]
        )

    def design(self, channel_power: Floats) -> Design:
        """The design with the highest SINR on the channel |f|², (N,)."""
        vertices = self._vertices
        if vertices is None:
            vertices = self._local_optima(channel_power)
        signal, disturbance = (self._bound_terms * channel_power) @ vertices.T
        bounds = signal / (disturbance + self._backhaul_floor)
        best_sinr, best_gains, best_filter = -1.0, vertices[0], self.problem.baseline
        for vertex in np.argsort(-bounds, kind="stable").tolist():
            if bounds[vertex] <= best_sinr:
                break
            sinr, weights = self._evaluate(vertices[vertex] * channel_power)
            if sinr > best_sinr * (1 + 1e-12):
                best_sinr, best_gains, best_filter = sinr, vertices[vertex], weights
        return Design(self._waveform(best_filter), best_gains.copy())

    def _waveform(self, weights: Array) -> Array:
        problem = self.problem
        if problem.frees_waveform:
            return as_waveform(weights, problem.scene.power)
        return problem.baseline

    def _filter(self, noise: Array) -> tuple[Array, float]:
        """The best receive filter (K,) in noise R, and y = x^H R^-1 x."""
        if self.problem.frees_waveform:
            level, direction = quietest_direction(noise)
            return direction, self.problem.scene.power / level
        weights = solve_positive(noise, self.problem.baseline)
        return weights, float(np.vdot(self.problem.baseline, weights).real)

    def _evaluate(self, strength: Floats) -> tuple[float, Array]:
        scene = self.problem.scene
        weights, energy = self._filter(self.problem.received_noise(strength))
        clutter = float(strength @ scene.clutter_var)
        return float(strength @ scene.target_var) / (clutter + 1 / energy), weights

    def _local_optima(self, channel_power: Floats) -> Floats:
        """Vertices (M, N) reached from the even split and from the most promising sensors."""
        solo = self.problem.solo_gains
        signal, disturbance = self._bound_terms * channel_power * solo
        promising = np.argsort(-signal / (disturbance + self._backhaul_floor), kind="stable")
        starts = [self.problem.even_gains()]
        starts += [solo * (np.arange(len(solo)) == n) for n in promising[:_LOCAL_STARTS]]
        return np.array([self._climb(gains, channel_power) for gains in starts])

    def _climb(self, gains: Floats, channel_power: Floats) -> Floats:
        """Dinkelbach steps: for a fixed filter, the best gains fill a knapsack greedily."""
        problem, scene = self.problem, self.problem.scene
        distinct, group = scene.noise_groups
        sinr, weights = self._evaluate(gains * channel_power)
        for _ in range(_MAX_CLIMB_STEPS):
            echo = abs(np.vdot(weights, self._waveform(weights))) ** 2
            noise = np.array([covariance.power_through(weights) for covariance in distinct])[group]
            merit = channel_power * (
                scene.target_var * echo - sinr * (scene.clutter_var * echo + noise)
            )
            order = np.argsort(-merit / problem.weights, kind="stable")
            costs = (problem.solo_gains * problem.weights * (merit > 0))[order]
            step = np.zeros_like(gains)
            step[order] = np.clip(problem.budget - (np.cumsum(costs) - costs), 0, costs)
            step /= problem.weights
            step_sinr, step_weights = self._evaluate(step * channel_power)
            if step_sinr <= sinr * (1 + 1e-12):
                break
            gains, sinr, weights = step, step_sinr, step_weights
        return gains


def _vertices(problem: AmplifyProblem) -> Floats | None:
    """The polytope's vertices but the origin, (M, N), or None if they are too many.

    At a vertex some sensors are at their caps, and at most one other takes what is left.
    """
    solo, weights = problem.solo_gains, problem.weights
    usable = np.flatnonzero(solo > 0).tolist()
    crumb = 1e-12 * problem.budget
    found: list[Floats] = []
    unfinished = [(np.zeros(len(solo)), problem.budget, -1)]
    while unfinished:
        capped, left, last = unfinished.pop()
        for sensor in usable:
            fits = solo[sensor] * weights[sensor] < left - crumb
            if capped[sensor] or (fits and sensor < last):
                continue
            vertex = capped.copy()
            vertex[sensor] = min(solo[sensor], left / weights[sensor])
            found.append(vertex)
            if fits:
                unfinished.append((vertex, left - solo[sensor] * weights[sensor], sensor))
        if len(found) > MAX_VERTICES:
            return None
    return np.array(found) if found else np.zeros((1, len(solo)))
