"""Keys that a sweep or a comparison steps together."""

import json

import pytest
from matplotlib.figure import Figure

from cloudradar.analysis import compare, read_sweep, sweep
from cloudradar.analysis.plots.curves import plot_sweep
from cloudradar.sim import InputError, design

pytestmark = pytest.mark.usefixtures("in_process", "unmerged", "unbounded", "solved_once")
SHORT = {"duration_s": 0.02}


def test_rows_step_together_and_cross_with_a_grid(cloudradar):
    rows = "backhaul.capacity_bits,backhaul.forwarding=[2,energy],[4,compress]"
    words = ["--vary", rows, "--vary", "radar.power=1,10", "--set", "duration_s=0.02"]
    found = json.loads(cloudradar("sweep", "paper_cf", *words, "-o", "out", "--json").stdout)
    points = [{key: point[key] for key in found["keys"]} for point in found["points"]]
    assert [tuple(point.values()) for point in points] == [
        (bits, how, power) for bits, how in ((2, "energy"), (4, "compress")) for power in (1, 10)
    ]
    for keys, point in zip(points, found["points"], strict=True):
        assert point["pd_predicted"] == pytest.approx(design("paper_cf", keys).pd)
    axes = Figure().subplots()
    plot_sweep(read_sweep("out"), axes, key="backhaul.capacity_bits")
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["1", "10"]


@pytest.mark.usefixtures("unrendered")
def test_a_comparison_goes_by_the_first_key_and_keeps_the_others(tmp_path):
    vary = {("radar.power", "backhaul.capacity_bits"): [(10, 2), (1, 6)]}
    found = compare("paper_cf", tmp_path, SHORT, policies=["fixed", "short"], vary=vary)
    assert (found.key, found.stepped_with) == ("radar.power", ["backhaul.capacity_bits"])
    assert found.table["backhaul.capacity_bits"].tolist() == [6, 6, 2, 2]
    assert found.to_dict()["points"][0]["stepped_with"] == {"backhaul.capacity_bits": 6}
    with pytest.raises(InputError, match="power has the value 1 twice"):
        compare("paper_cf", tmp_path, vary={"radar.power,seed": [(1, 1), (1, 2)]})


@pytest.mark.parametrize(
    ("vary", "keys", "message"),
    [
        ({("seed", "radar.power"): [1, 2]}, {}, "is not 2 values"),
        ({("seed", "radar.power"): [(1, 2)], "Seed": [3]}, {}, "seed is varied twice"),
        ({("seed", "radar.power"): [(1, 2)]}, {"seed": 4}, "both set and varied"),
        ({"radar.power": [1, 2]}, {"sensors.cnr_db": 3}, "real clutter grows"),
    ],
)
def test_a_faulty_grid_is_refused(vary, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sweep("paper_cf", vary, tmp_path, keys)
