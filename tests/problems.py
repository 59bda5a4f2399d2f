"""Random complex problems, and the paper's formulas written out literally."""

import numpy as np

from cloudradar.model.echoes.covariance import Covariance
from cloudradar.model.echoes.scene import Scene
from cloudradar.model.waveforms.codes import baseline_waveform
from cloudradar.optimizers import AmplifyProblem, CompressProblem


def complex_normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def random_covariance(rng, length):
    root = complex_normal(rng, length, length + 1)
    return root @ root.conj().T / length + 0.05 * np.eye(length)


def random_waveform(rng, length, power):
    waveform = complex_normal(rng, length)
    return waveform * np.sqrt(power) / np.linalg.norm(waveform)


def random_scene(rng, count, length):
    noise = tuple(Covariance(random_covariance(rng, length)) for _ in range(count))
    return Scene(rng.uniform(1, 5), rng.uniform(0.3, 2, count), rng.uniform(0, 0.5, count), noise)


def compress_problem(rng, count, length, optimize="joint", total=None):
    scene = random_scene(rng, count, length)
    sharing = np.ones((int(total is not None), count))
    capacity = rng.uniform(0.5, 5, count) if total is None else np.full(count, total)
    baseline = baseline_waveform(length, scene.power)
    return CompressProblem(scene, baseline, optimize, capacity, sharing, capacity[: len(sharing)])


def amplify_problem(rng, count, length, optimize="joint", capped=False, weighted=False):
    scene, noise = random_scene(rng, count, length), Covariance(random_covariance(rng, length))
    weights = rng.uniform(0.5, 2, count) if weighted else np.ones(count)
    caps = rng.uniform(0.3, 1.2, count) if capped else np.full(count, np.inf)
    baseline = baseline_waveform(length, scene.power)
    return AmplifyProblem(scene, baseline, optimize, noise, 2.0, weights, caps)


def distance(without, with_target):
    """The Bhattacharyya distance of two zero-mean complex Gaussians, from their covariances."""
    mean, h0, h1 = (
        np.linalg.slogdet(matrix)[1]
        for matrix in ((without + with_target) / 2, without, with_target)
    )
    return mean - (h0 + h1) / 2


def compressed(scene, sensor, waveform, quantization):
    """B and the rate of one sensor with quantization noise of this covariance."""
    echo = np.outer(waveform, waveform.conj())
    h0 = scene.clutter_var[sensor] * echo + scene.noise[sensor].matrix + quantization
    h1 = h0 + scene.target_var[sensor] * echo
    return distance(h0, h1), np.linalg.slogdet(h1)[1] - np.linalg.slogdet(quantization)[1]


def amplified(problem, waveform, gains, channel_power):
    """B (...) at the fusion center of a shared channel. Each argument may be a stack."""
    scene, strength = problem.scene, gains * channel_power
    echo = waveform[..., :, None] * waveform[..., None, :].conj()
    noise = np.tensordot(strength, [w.matrix for w in scene.noise], 1)
    clutter, target = (
        (strength @ var)[..., None, None] * echo for var in (scene.clutter_var, scene.target_var)
    )
    h0 = clutter + noise + problem.backhaul_noise.matrix
    return distance(h0, h0 + target)


def random_gains(rng, problem):
    shares = rng.dirichlet(np.full(problem.scene.count, rng.choice([0.1, 1, 5])))
    return np.minimum(shares * problem.budget / problem.weights, problem.caps)


def errors_off(log):
    """How many standard errors the counts of detections and false alarms are from predicted."""
    bursts = log.read("bursts")
    decided, off = bursts["status"] == 0, []
    for count, trials, chance in (
        ("detections", bursts["targets"], bursts["pd_predicted"]),
        ("false_alarms", bursts["pulses"] - bursts["targets"], bursts["pfa_predicted"]),
    ):
        expected = (trials * chance)[decided]
        variance = expected @ (1 - chance[decided])
        off.append(abs(bursts[count].sum() - expected.sum()) / np.sqrt(variance))
    return max(off)


def by_slot(log, column):
    """A column of /bursts with an entry for each pulse slot."""
    bursts = log.read("bursts", [column, "pulses"])
    return np.repeat(bursts[column], bursts["pulses"], axis=0)


def predicted(log, name, rows=slice(None)):
    return log.read("bursts")[f"{name}_predicted"][rows]
