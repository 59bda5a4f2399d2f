"""Amplify-and-forward for one channel: the best vertex of the gains' polytope."""

from dataclasses import fields
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Complexes, Floats
from ..model.batches import dots, real_dots
from ..model.echoes.covariance import as_waveform, as_waveforms, quietest_near, solve_positive
from .problems import AmplifyProblem, Design
from .received_noise import ReceivedNoise
from .waveform.channels import ChannelWaveforms

MAX_VERTICES = 8192
"""Caps can make the vertices too many to list. Past this number the search is local."""
MAX_SEARCHED_VERTICES = 64
"""The same where each vertex takes a search for its waveform."""
_GIVEN = [field.name for field in fields(AmplifyProblem) if field.name != "previous"]
_LOCAL_STARTS = 4
_MAX_CLIMB_STEPS = 100


class _Outcome(NamedTuple):
    sinr: float
    direction: Array
    """The waveform (K,), of any energy and phase."""
    weights: Array
    """The best receive filter, (K,)."""


class ShortTermDesigner:
    """Holds what doesn't depend on the channel, so that a design costs about one eigenproblem."""

    def __init__(self, problem: AmplifyProblem, before: "ShortTermDesigner | None" = None) -> None:
        """`before` lends its searches for waveforms, which changes no result."""
        self.problem = problem
        scene, backhaul = problem.scene, problem.backhaul_noise
        self._waveforms: ChannelWaveforms | None = None
        if problem.searches_waveform:
            kept = before and before._waveforms
            self._waveforms = kept if kept and kept.suits(problem) else ChannelWaveforms(problem)
        # 1/y ≥ Σ a_n·floor_n + backhaul floor, for every waveform that may be chosen.
        if problem.frees_waveform:
            floors = np.array([noise.quietest[0] for noise in scene.noise]) / scene.power
            self._backhaul_floor = backhaul.quietest[0] / scene.power
        else:
            floors = 1 / scene.clear_energy(problem.baseline)
            weights = solve_positive(backhaul.matrix, problem.baseline)
            self._backhaul_floor = 1 / float(np.vdot(problem.baseline, weights).real)
        self._floors = floors
        self._bound_terms = np.stack([scene.target_var, scene.clutter_var + floors])
        most = max(MAX_SEARCHED_VERTICES, scene.count) if self._waveforms else MAX_VERTICES
        self._vertices = (
            gain_vertices(problem, most)
            if problem.frees_backhaul
            else problem.even_gains()[None, :]
        )
        self.is_exhaustive = self._vertices is not None
        self.vertex_count = 0 if self._vertices is None else len(self._vertices)

    def suits(self, problem: AmplifyProblem) -> bool:
        """Whether `problem` is this one, but for its previous design."""
        return problem is self.problem or all(
            getattr(problem, name) is getattr(self.problem, name) for name in _GIVEN
        )

    def design(self, channel_power: Floats) -> Design:
        """The design with the highest SINR on the channel |f|², (N,)."""
        _, direction, gains = self.best(channel_power)
        return Design(self._waveform(direction), gains.copy())

    def best(self, channel_power: Floats) -> tuple[float, Array, Floats]:
        """That SINR, its waveform (K,) at any energy, and its gains (N,)."""
        vertices = self._vertices
        if vertices is None:
            vertices = self._local_optima(channel_power)
        strengths = vertices * channel_power
        terms = self._bound_terms.dot(strengths.T)
        bounds = terms[0] / (terms[1] + self._backhaul_floor)
        best = -1.0, self.problem.baseline, vertices[0]
        while bounds.item(vertex := bounds.argmax()) > best[0]:
            bounds[vertex] = -1.0
            sinr, direction, _ = self._evaluate(strengths[vertex])
            if sinr > best[0] * (1 + 1e-12):
                best = sinr, direction, vertices[vertex]
        return best

    def designs(
        self, noise: ReceivedNoise, channel_power: Floats, target_var: Floats, clutter_var: Floats
    ) -> tuple[Complexes, Floats]:
        """`design` for B channels, each with its own echoes, all (B, N): waveforms and gains.

        The vertices must be listed, and the problem must need no search and no adjacent clutter.
        """
        problem, vertices, rows = self.problem, self._vertices, np.arange(len(channel_power))
        assert vertices is not None
        signal, disturbance = (
            ((channel_power * each)[:, None, :] @ vertices.T)[:, 0]
            for each in (target_var, clutter_var + self._floors)
        )
        bounds = signal / (disturbance + self._backhaul_floor)
        best, chosen = np.full(len(rows), -1.0), np.zeros(len(rows), int)
        waveforms = np.tile(problem.baseline.astype(complex), (len(rows), 1))
        while True:
            vertex = bounds[rows].argmax(axis=1)
            may_win = bounds[rows, vertex] > best[rows]
            rows, vertex = rows[may_win], vertex[may_win]
            if not len(rows):
                break
            bounds[rows, vertex] = -1.0
            strength, clutter = vertices[vertex] * channel_power[rows], clutter_var[rows]
            if problem.frees_waveform:
                level, directions = noise.quietest(strength)
                energy = problem.scene.power / level
            else:
                directions = waveforms[rows]
                energy = real_dots(directions, noise.solve(strength, directions, clutter))
            sinr = dots(strength, target_var[rows]) / (dots(strength, clutter) + 1 / energy)
            wins = sinr > best[rows] * (1 + 1e-12)
            won = rows[wins]
            best[won], chosen[won], waveforms[won] = sinr[wins], vertex[wins], directions[wins]
        if problem.frees_waveform:
            waveforms = as_waveforms(waveforms, problem.scene.power)
        return waveforms, vertices[chosen]

    def waveform(self, strength: Floats) -> Complexes:
        """The best waveform (K,) that may be chosen, for a = |f|²·p (N,)."""
        return self._waveform(self._evaluate(strength).direction)

    def _waveform(self, direction: Array) -> Array:
        problem = self.problem
        if problem.frees_waveform:
            return as_waveform(direction, problem.scene.power)
        return problem.baseline

    def _evaluate(self, strength: Floats) -> _Outcome:
        problem, scene = self.problem, self.problem.scene
        if problem.frees_waveform and not self._waveforms:
            level, weights = quietest_near(problem.received_noise(strength), problem.baseline)
            direction, energy = weights, scene.power / level
        else:
            waveforms = self._waveforms
            direction = waveforms.best(problem, strength) if waveforms else problem.baseline
            weights = solve_positive(problem.received_noise(strength, direction), direction)
            energy = float(np.vdot(direction, weights).real)
        target, clutter = scene.echo_vars.dot(strength).tolist()
        return _Outcome(target / (clutter + 1 / energy), direction, weights)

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
        now = self._evaluate(gains * channel_power)
        for _ in range(_MAX_CLIMB_STEPS):
            sinr, waveform, weights = now.sinr, self._waveform(now.direction), now.weights
            distinct, group = scene.lit_by(waveform).noise_groups
            echo = abs(np.vdot(weights, waveform)) ** 2
            noise = np.array([covariance.power_through(weights) for covariance in distinct])[group]
            merit = channel_power * (
                scene.target_var * echo - sinr * (scene.clutter_var * echo + noise)
            )
            order = np.argsort(-merit / problem.weights, kind="stable")
            costs = (problem.solo_gains * problem.weights * (merit > 0))[order]
            step = np.zeros_like(gains)
            step[order] = np.clip(problem.budget - (np.cumsum(costs) - costs), 0, costs)
            step /= problem.weights
            now = self._evaluate(step * channel_power)
            if now.sinr <= sinr * (1 + 1e-12):
                break
            gains = step
        return gains


def gain_vertices(problem: AmplifyProblem, most: int) -> Floats | None:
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
        if len(found) > most:
            return None
    return np.array(found) if found else np.zeros((1, len(solo)))
