"""A filter's output, which is formed without the samples, is that of the samples."""

import numpy as np
import pytest
from scenarios import cfar_scenario, link_scenario, shared_scenario

from cloudradar.sim import load_scenario
from cloudradar.sim.running.network import Network
from cloudradar.world.signals import TrueSignal

pytestmark = pytest.mark.filterwarnings("ignore:the trace moves", "ignore:the regulator may not")
HARSH = {"sensors.adjacent_clutter": 0.3, "sensors.clutter_shape": 0.7, "design.optimize": "none"}


@pytest.mark.parametrize("keys", [{}, HARSH])
@pytest.mark.parametrize("seed", range(9))
def test_on_random_scenarios(seed, keys, tmp_path, monkeypatch):
    energy, checked = TrueSignal.energy, []

    def check(signal, weights):
        literal, found = abs(weights.conj() @ signal.samples()) ** 2, energy(signal, weights)
        assert np.allclose(found, literal, rtol=1e-9, atol=1e-9 * literal.max())
        checked.append(signal)
        return found

    monkeypatch.setattr(TrueSignal, "energy", check)
    make = (shared_scenario, cfar_scenario, lambda seed, _: link_scenario(seed))[seed % 3]
    scenario = make(seed + seed // 3, tmp_path)
    scenario["backhaul"].pop("forwarding", None)
    network = Network(load_scenario(scenario, keys | {"radar.fidelity": "samples"}))
    network.start()
    network.finish()
    assert checked
