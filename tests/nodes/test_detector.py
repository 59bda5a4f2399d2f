"""The logged statistic is the paper's y^H T y, built literally from D and S."""

import numpy as np
import pytest
from problems import complex_normal, errors_off, random_covariance
from scipy.linalg import block_diag, inv, sqrtm

from cloudradar.model.draws import Draws, Purpose

pytestmark = pytest.mark.usefixtures("unmerged")
COUNT, LENGTH, PULSES = 3, 4, 4000


def joined(columns, name):
    return columns[f"{name}_re"] + 1j * columns[f"{name}_im"]


def papers_statistic(received, disturbance, signal):
    whitener = inv(sqrtm(disturbance))
    whitened = received @ whitener.T
    shaped = whitener @ signal @ whitener
    matrix = shaped @ inv(shaped + np.eye(len(signal)))
    return np.einsum("pi,ij,pj->p", whitened.conj(), matrix, whitened).real


@pytest.fixture(params=range(3))
def world(request, tmp_path):
    rng = np.random.default_rng(request.param)
    noise = np.array([random_covariance(rng, LENGTH) for _ in range(COUNT + 1)])
    np.save(tmp_path / "w.npy", noise[:-1])
    np.save(tmp_path / "z.npy", noise[-1])
    np.save(tmp_path / "x.npy", complex_normal(rng, LENGTH))
    target, clutter = rng.uniform(0.5, 2, COUNT), rng.uniform(0, 0.5, COUNT)
    radar = {"code_length": LENGTH, "power": 3, "prf_hz": PULSES, "pulses_per_burst": PULSES}
    sensors = {"count": COUNT, "target_var": target, "clutter_var": clutter}
    scenario = {
        "duration_s": 1,
        "radar": radar | {"waveform_file": tmp_path / "x.npy", "pfa": 0.1},
        "sensors": sensors | {"noise_file": tmp_path / "w.npy"},
        "design": {"optimize": "none"},
        "log": {"level": "samples"},
    }
    return scenario, noise, target, clutter


def test_compress_and_forward(world, simulate):
    scenario, noise, target, clutter = world
    log = simulate(scenario | {"backhaul": {"kind": "orthogonal", "capacity_nats": 6}})
    pulses, designs = log.read("pulses"), log.read("designs")
    waveform, levels = joined(designs, "waveform")[-1], designs["quantization_var"][-1, :, 0]
    echo = np.outer(waveform, waveform.conj())
    quantization = [
        Draws(0).slot_normals(Purpose.QUANTIZATION, n, 0, PULSES, LENGTH).T * np.sqrt(levels[n])
        for n in range(COUNT)
    ]
    received = joined(pulses, "samples").reshape(PULSES, -1) + np.hstack(quantization)
    blocks = [clutter[n] * echo + noise[n] + levels[n] * np.eye(LENGTH) for n in range(COUNT)]
    expected = papers_statistic(received, block_diag(*blocks), np.kron(np.diag(target), echo))
    assert pulses["statistic"] == pytest.approx(expected, rel=1e-4)  # the samples are float32
    assert errors_off(log) < 4


def test_amplify_and_forward(world, simulate, tmp_path):
    scenario, noise, target, clutter = world
    backhaul = {"kind": "mac", "gain_budget": 2, "noise_file": tmp_path / "z.npy"}
    log = simulate(scenario | {"backhaul": backhaul, "fading": {"coherence_s": 1}})
    pulses, designs = log.read("pulses"), log.read("designs")
    waveform = joined(designs, "waveform")[-1]
    path = joined(log.read("intervals"), "channel")[0] * np.sqrt(designs["gains"][-1])
    echo, strength = np.outer(waveform, waveform.conj()), np.abs(path) ** 2
    disturbance = strength @ clutter * echo + np.tensordot(strength, noise[:-1], 1) + noise[-1]
    received = joined(pulses, "fusion_samples")
    expected = papers_statistic(received, disturbance, strength @ target * echo)
    assert pulses["statistic"] == pytest.approx(expected, rel=1e-3, abs=1e-6)
    assert errors_off(log) < 4
    added = received - np.einsum("n,pnk->pk", path, joined(pulses, "samples"))
    assert_covariance(added, noise[-1])


def test_the_samples_have_the_models_covariance(world, simulate):
    scenario, noise, target, clutter = world
    log = simulate(scenario | {"backhaul": {"kind": "orthogonal", "capacity_nats": 6}})
    pulses, waveform = log.read("pulses"), joined(log.read("designs"), "waveform")[-1]
    echo, present = np.outer(waveform, waveform.conj()), pulses["target_present"]
    samples = joined(pulses, "samples").reshape(PULSES, -1)
    for rows, echo_var in ((~present, clutter), (present, clutter + target)):
        assert_covariance(samples[rows], block_diag(*noise[:-1]) + np.kron(np.diag(echo_var), echo))


def assert_covariance(samples, expected):
    measured = samples.T @ samples.conj() / len(samples)
    power = expected.diagonal().real
    assert (np.abs(measured - expected) < 4 * np.sqrt(np.outer(power, power) / len(samples))).all()
