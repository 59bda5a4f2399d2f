"""A filter's output, which is formed without the samples, is that of the literal samples."""

import numpy as np
import pytest
from scenarios import cfar_scenario, link_scenario, shared_scenario

from cloudradar.model.draws import Purpose
from cloudradar.sim import load_scenario
from cloudradar.sim.running.network import Network
from cloudradar.world.signals import Quantized, Superposition, TrueSignal

pytestmark = pytest.mark.filterwarnings("ignore:the trace moves", "ignore:the regulator may not")
HARSH = {"sensors.adjacent_clutter": 0.3, "sensors.clutter_shape": 0.7, "design.optimize": "none"}


def literal_echo(lit, sensor):
    """r = (g + h)·x + w + the other cells' clutter, (K, pulses), in one burst."""
    waveform, scene = lit.waveform[0], lit.air.scenery.scene(lit.conditions[0])
    length = len(waveform)
    *white, clutter, target = lit.normals(Purpose.ECHO, sensor, length + 2)
    clutter = lit.clutter(sensor)[0] if lit.air.clutter else clutter
    echo = clutter * scene.clutter_var[sensor] ** 0.5
    echo += target * lit.present * scene.target_var[sensor] ** 0.5
    shifts = [np.eye(length, k=k) @ waveform for k in range(1 - length, length) if k]
    others = np.transpose(shifts) @ lit.normals(Purpose.ADJACENT_CLUTTER, sensor, len(shifts))
    others *= scene.adjacent_var[sensor] ** 0.5
    return scene.noise[sensor].root @ white + np.outer(waveform, echo) + others


def literal_samples(signal, row):
    lit = signal.source.take(np.array([row]))
    if isinstance(signal, Quantized):
        quantizer = signal.quantizer
        noise = lit.normals(Purpose.QUANTIZATION, signal.branch, quantizer.directions)
        kept = quantizer.apply(literal_echo(lit, signal.branch).T).T
        return kept + np.sqrt(quantizer.noise_var)[:, None] * noise
    assert isinstance(signal, Superposition)
    channel, strength = lit.air.channel, signal.gains[row] * lit.conditions[0].channel_gain
    total = channel.noise.root @ lit.normals(Purpose.BACKHAUL_NOISE, 0, lit.waveform.shape[1])
    for sensor, each in enumerate(strength):
        held = channel.fading.at(lit.interval, np.zeros(1, int))[0, sensor]
        path = channel.fading.over(sensor, *lit.bursts.span) if channel.fading.ages else held
        total += path * each**0.5 * literal_echo(lit, sensor)
    return total


@pytest.mark.parametrize("keys", [{}, HARSH])
@pytest.mark.parametrize("seed", range(9))
def test_on_random_scenarios(seed, keys, tmp_path, monkeypatch):
    energy, checked = TrueSignal.energy, []

    def check(signal, weights):
        filters = np.broadcast_to(weights, (len(signal.source.interval), weights.shape[-1]))
        outputs = [each.conj() @ literal_samples(signal, row) for row, each in enumerate(filters)]
        literal, found = abs(np.concatenate(outputs)) ** 2, energy(signal, weights)
        assert np.allclose(found, literal, rtol=1e-9, atol=1e-9 * literal.max())
        checked.append(signal)
        return found

    monkeypatch.setattr(TrueSignal, "energy", check)
    make = (shared_scenario, cfar_scenario, lambda seed, _: link_scenario(seed))[seed % 3]
    scenario = make(seed + seed // 3, tmp_path)
    scenario["backhaul"].pop("forwarding", None)
    keys = keys | {"radar.fidelity": "samples", "design.policy": "short"}
    network = Network(load_scenario(scenario, keys))
    network.start()
    network.finish()
    assert checked
