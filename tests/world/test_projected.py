"""Drawing the filter's output gives the law that drawing all the samples gives."""

import numpy as np
import pytest
from problems import errors_off, predicted
from scipy import stats

pytestmark = pytest.mark.usefixtures("solved_once", "unmerged")
JAMMER = {
    "events": [
        {
            "kind": "jammer",
            "at_s": 0.1,
            "power": 3,
            "frequency": 0.45,
            "rho": 0.9,
            "sensors": [1, 2],
        }
    ],
    "world__notice_delay_s": 0.3,
}
MISSED = {"control": {"feedback_loss": 0.4, "solve_s": 0.05}}
CASES = {
    "links": ("paper_cf", {}),
    "white quantizers": ("paper_cf", {"design__optimize": "waveform"}),
    "jammed links with missed designs": ("paper_cf", JAMMER | MISSED),
    "a missing sensor": ("paper_cf", {"backhaul__loss": 0.3}),
    "votes": (
        "paper_cf",
        {"backhaul__forwarding": "vote", "design__optimize": "waveform"} | JAMMER,
    ),
    "energies": ("paper_cf", {"backhaul__forwarding": "energy"} | JAMMER | MISSED),
    "a shared channel": ("paper_af", {"design__policy": "fixed"}),
    "a jammed channel with missed designs": ("paper_af", JAMMER | MISSED),
    "a wrong estimate": ("paper_af", {"control": {"pilot_snr_db": -3}}),
    "an ageing channel": ("paper_af", {"fading__kind": "jakes", "fading__doppler_hz": 100}),
}


@pytest.mark.parametrize(("name", "keys"), CASES.values(), ids=CASES)
@pytest.mark.filterwarnings("ignore:fading.doppler_hz = .* the CSI is outdated")
def test_projected_fidelity_is_exact(simulate, name, keys):
    full, projected = (
        simulate(name, duration_s=1, radar__pfa=0.05, radar__fidelity=fidelity, **keys)
        for fidelity in ("samples", "projected")
    )
    for column in ("status", "design", "sensor_used", "latency_ns", "threshold"):
        assert np.array_equal(full.read("bursts")[column], projected.read("bursts")[column])
    for figure in ("pd", "pfa"):
        assert predicted(projected, figure) == pytest.approx(predicted(full, figure))
    one, other = full.read("pulses"), projected.read("pulses")
    for rows in (one["target_present"], ~one["target_present"]):
        assert (
            stats.ks_2samp(one["statistic"][rows], other["statistic"][rows], method="asymp").pvalue
            > 1e-3
        )
    assert max(errors_off(full), errors_off(projected)) < 4
