"""`run LOG` asks "what if", and `init LOG` writes a log's scenario out."""

import json
import sys
import tomllib
import zipfile
from pathlib import Path

import networkx
import numpy as np
import pytest
from places import ROOT

from cloudradar import sim
from cloudradar.analysis import open_log
from cloudradar.nodes import Policy
from cloudradar.sim.log.writer import LogWriter

SHORT = {"duration_s": 0.02, "radar.code_length": 4, "design.policy": "fixed"}
OWN = """
import pathlib
from cloudradar.nodes import Policy
pathlib.Path("imported").touch()
class Quiet(Policy):
    def decide(self, view): return None
"""


def statistic(log):
    return open_log(log).table("pulses")["statistic"].to_numpy()


def test_a_log_runs_again_with_other_keys_and_is_never_replaced(cloudradar):
    sim.run("paper_af", "a.h5", SHORT)
    made = json.loads(cloudradar("run", "a.h5", "--set=radar.power_db=3", "--json").stdout)
    assert Path(made["log"]) == Path("results/paper_af_again.h5")
    direct = sim.run("paper_af", "b.h5", SHORT | {"radar.power_db": 3})
    assert (statistic(made["log"]) == statistic(direct)).all()
    assert (statistic(direct) != statistic("a.h5")).all()
    refused = cloudradar("run", "a.h5", "-o", "./a.h5", "--overwrite")
    assert refused.exit_code == 2 and "starts from" in refused.stderr
    assert "doesn't exist" in cloudradar("run", "none.h5").stderr


def test_an_unfinished_log_finishes_itself(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(LogWriter, "finish", lambda *_: 1 / 0)
        sim.run("paper_af", tmp_path / "a.h5", SHORT | {"radar.waveform_file": np.arange(4.0)})
    assert sim.run(tmp_path / "a.h5", resume=True) == tmp_path / "a.h5"
    assert open_log(tmp_path / "a.h5").complete


@pytest.mark.parametrize("name", ["paper_af", "paper_cf"])
def test_init_writes_the_input_files_too(name, tmp_path):
    noise = np.eye(4) + 0.3 * np.eye(4, k=1) + 0.3 * np.eye(4, k=-1)
    keys = {"sensors.noise_file": noise, "radar.waveform_file": np.array([1, 1j, -1, 2])}
    if name == "paper_af":
        trace = np.linspace(0, 0.03, 7), np.arange(1, 22).reshape(7, 3) / 9
        keys |= {"fading.kind": "trace", "fading.file": trace, "fading.within_interval": "follow"}
    else:
        graph = networkx.Graph([("s1", "s2"), ("s2", "fusion"), ("s3", "fusion")])
        keys |= {"backhaul.graph_file": graph, "backhaul.capacity_nats": np.inf}
    log = sim.run(name, tmp_path / "a.h5", SHORT | keys)
    written = sim.init(log, f"{tmp_path}/new/")
    assert written.name == "a.toml"
    assert tomllib.loads(written.read_text())["sensors"]["noise_file"] == "a_sensors_noise.npy"
    assert (statistic(sim.run(written, tmp_path / "b.h5")) == statistic(log)).all()
    with pytest.raises(sim.InputError, match="exists"):
        sim.init(log, written)


@pytest.mark.filterwarnings("ignore:cloudradar 0.* made")
@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_releases_log_gives_its_scenario(release, tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "releases" / f"{release}.zip") as archive:
        archive.extractall(tmp_path, [n for n in archive.namelist() if n[:5] in ("links", "kille")])
    for name in ("links.h5", "killed.h5"):
        logged = open_log(tmp_path / name).scenario
        now = sim.load_scenario(sim.init(tmp_path / name, tmp_path)).resolved()
        for table in ("radar", "sensors", "backhaul", "design"):
            assert {key: now[table][key] for key in logged[table]} == logged[table]


def test_a_logs_own_code_runs_only_when_it_is_named(cloudradar):
    Path("theirs").mkdir()
    Path("theirs/quiet.py").write_text(OWN)
    sim.init("paper_af", "theirs/s.toml")
    sim.run("theirs/s.toml", "theirs/a.h5", SHORT | {"design.policy": "quiet:Quiet"})
    Path("imported").unlink()
    refused = cloudradar("run", "theirs/a.h5", "--set=seed=2")
    assert refused.exit_code == 2
    assert "quiet.py. If you trust it, add --set design.policy=quiet:Quiet" in refused.stderr
    with pytest.warns(UserWarning, match=r"If you trust it, copy \S*theirs.quiet.py beside"):
        assert cloudradar("init", "theirs/a.h5").exit_code == 0
    assert cloudradar("run", "a.toml").exit_code == 2
    assert cloudradar("run", "theirs/a.h5", "--set=design.policy=fixed").exit_code == 0
    assert not Path("imported").exists() and "quiet" not in sys.modules
    Path("theirs/quiet.py").write_text(OWN + "edited = True")
    with pytest.warns(UserWarning, match="has changed since the log"):
        sim.init("theirs/a.h5", "theirs/")
    with pytest.warns(UserWarning, match="has changed since the log"):
        sim.run("theirs/a.h5", "b.h5", {"design.policy": "quiet:Quiet"})
    assert Path("imported").exists()


def test_a_class_without_a_file_comes_out_as_text(tmp_path):
    class Lazy(Policy):
        def decide(self, view):
            return None

    log = sim.run("paper_af", tmp_path / "a.h5", SHORT | {"design.policy": Lazy()})
    with pytest.raises(sim.InputError, match="had no file"):
        sim.run(log, tmp_path / "b.h5")
    with pytest.warns(UserWarning, match="a_policy.txt"):
        sim.init(log, tmp_path)
    assert (tmp_path / "a_policy.txt").read_text().startswith("class Lazy(Policy):")
