"""`summary` and `export` of a study's folder, and tables for LaTeX."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from cloudradar.analysis import compare, export, open_log, sweep
from cloudradar.analysis.exports.latex import escaped, estimate
from cloudradar.sim import InputError, run

pytestmark = pytest.mark.usefixtures("in_process", "unrendered", "unmerged", "solved_once")
SHORT = {"duration_s": 0.1, "radar.fidelity": "projected", "fading.coherence_s": 0.005}


def cells_of(path):
    lines = [line for line in Path(path).read_text().splitlines() if line.endswith(r"\\")]
    return [line.removesuffix(r" \\").split(" & ") for line in lines]


def interval_of(cell):
    value, *gaps = map(
        float, re.findall(r"(?<![\d{])-?[\d.]+|(?<=\{[-+])[\d.]+", cell.partition(")")[0])
    )
    scale = 10.0 ** int(power[1]) if (power := re.search(r"10\^\{(-\d+)", cell)) else 1
    return (value - gaps[-1]) * scale, (value + gaps[0]) * scale


def test_a_rounded_interval_holds_the_true_one_and_little_more():
    for value, below, above in 10 ** np.random.default_rng(0).uniform([-9, -3, -3], 0, (300, 3)):
        low, high = value * (1 - below), value * (1 + above)
        shown = interval_of(estimate(value, low, high))
        assert shown[0] <= low + 1e-5 * value and high - 1e-5 * value <= shown[1]
        assert shown[1] - shown[0] < 2 * (high - low)


def test_a_users_text_stays_text():
    assert escaped("[a_b] 5% \\input{x}\n--") == r"{[}a\_b] 5\% \textbackslash{}input\{x\} -{}-"


def test_a_sweep_is_summarized_and_exported(cloudradar):
    found = sweep("paper_af", {"radar.power_db": [0, 10]}, "swept", SHORT)
    points = json.loads(cloudradar("summary", "swept", "--json").stdout)["points"]
    assert [point["pd"] for point in points] == found.table["pd"].tolist()
    for name in ("t.tex", "t.mat", "t.csv --columns pd"):
        assert "2 rows of points" in cloudradar("export", "swept", "-o", *name.split()).stdout
    header, *rows = cells_of("t.tex")
    assert header[:2] == [r"radar.power\_db", "$P_d$"] and [row[0] for row in rows] == ["0", "10"]
    ends = found.table[["pd_low", "pd_high"]].to_numpy()
    assert interval_of(rows[1][1]) == pytest.approx(ends[1], abs=0.02)
    assert list(pd.read_csv("t.csv")) == ["radar.power_db", "pd", "pd_low", "pd_high"]
    assert loadmat("t.mat")["radar_power_db"].tolist() == [[0], [10]]
    for words in ("--table pulses", "--columns nothing", "--start 0"):
        assert cloudradar("export", "swept", "-o", "u.csv", *words.split()).exit_code == 2


def test_a_comparisons_policies_stand_side_by_side(cloudradar):
    vary = {"radar.power_db": [0, 10]}
    found = compare("paper_af", "compared", SHORT, policies=["fixed", "short"], vary=vary)
    assert found.verdict in cloudradar("summary", "compared").stdout
    export(found, "t.tex")
    _, header, *rows = cells_of("t.tex")
    last = found.table.iloc[-1][[f"{found.judged_by}_{end}" for end in ("low", "high")]]
    assert header[1:] == ["fixed", "short"] and len(rows) == 2
    assert interval_of(rows[1][2]) == pytest.approx(last.tolist(), abs=0.02)
    assert export(found, "d.tex", "differences")["rows"] == len(found.differences)


def test_a_logs_table_has_its_episodes(tmp_path):
    events = [{"kind": "sensor_failure", "at_s": 0.09}]
    log = open_log(run("paper_af", tmp_path / "a.h5", SHORT | {"events": events}))
    export(log, tmp_path / "t.tex")
    _, start, failure, whole = cells_of(tmp_path / "t.tex")
    assert interval_of(start[3]) == pytest.approx(log.summary.episodes[0].net_pd_interval, abs=0.02)
    assert failure[:3] == [r"sensor\_failure", "$0.09$", "$0.1$"] and "dagger" in failure[3]
    assert whole[:3] == ["whole run", "$0$", "$0.1$"]
    export(log, tmp_path / "t.csv", "episodes")
    assert pd.read_csv(tmp_path / "t.csv")["cause"].tolist() == ["start", "sensor_failure"]
    with pytest.raises(InputError, match="episodes"):
        export(log, tmp_path / "u.tex", "pulses")
