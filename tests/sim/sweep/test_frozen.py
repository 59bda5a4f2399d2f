"""A study runs what it began with, and no output takes an input's place."""

import errno
import os
import shutil
from pathlib import Path

import pytest

from cloudradar.analysis import export, report, summarize, sweep
from cloudradar.sim import InputError, init, load_scenario, run
from cloudradar.sim.log.writer import LogWriter
from cloudradar.sim.scenario.input_keys import FILE_KEYS
from cloudradar.sim.scenario.schema import Settings
from cloudradar.sim.sweep import tasks

QUICK = {"duration_s": 0.04, "radar.fidelity": "projected"}
TRACED = QUICK | {"fading.kind": "trace", "fading.file": "trace.csv"}
OWN = """from cloudradar.nodes import Policy
class Mine(Policy):
    def decide(self, view):
        from helper import N
        return None if view.interval % N else view.solve()
"""


def trace(level):
    rows = "".join(f"{n / 100},{level},{level / 2},{level}\n" for n in range(20))
    return f"time_s,amplitude_1,amplitude_2,amplitude_3\n{rows}"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch, in_process):
    monkeypatch.chdir(tmp_path)
    init("paper_af", "s.toml")
    for name, text in {"trace.csv": trace(1), "own.py": OWN, "helper.py": "N = 2"}.items():
        Path(name).write_text(text)


@pytest.mark.usefixtures("unmerged")
def test_edits_during_a_sweep_reach_no_run_and_its_copy_runs_alone(tmp_path, monkeypatch):
    keys, vary = TRACED | {"design.policy": "own:Mine"}, {"radar.pfa": [0.1, 0.01, 0.001]}
    calm = sweep("s.toml", vary, "calm", keys)

    def edit_and_run(task, attempt=tasks.attempt):
        Path("s.toml").write_text(Path("s.toml").read_text().replace("_db = ", "_db = -"))
        Path("trace.csv").write_text(trace(0.5))
        Path("helper.py").write_text("N = 1")
        Path("own.py").unlink(missing_ok=True)
        return attempt(task)

    monkeypatch.setattr(tasks, "attempt", edit_and_run)
    edited = sweep("s.toml", vary, "edited", keys)
    columns = ["pd", "pd_predicted", "solves"]
    assert edited.table[columns].equals(calm.table[columns])
    assert edited.table["solves"].tolist() == [2] * 3
    grown = sweep("edited/frozen/s.toml", {"radar.pfa": [0.1, 0.01, 0.001, 0.2]}, "edited")
    assert grown.simulated == 1 and grown.table[columns][:3].equals(calm.table[columns])
    with pytest.raises(InputError, match="would replace"):
        sweep("edited/frozen/s.toml", vary, "edited", {"seed": 9}, overwrite=True)


@pytest.mark.usefixtures("unmerged")
def test_files_of_one_name_from_other_folders_are_each_kept():
    for folder, level in (("a", 1), ("b", 0.5)):
        Path(folder).mkdir()
        Path(folder, "t.csv").write_text(trace(level))
    keys = QUICK | {"fading.kind": "trace"}
    sweep("paper_af", {"fading.file": ["a/t.csv", "b/t.csv"]}, "out", keys)
    assert {path.read_text() for path in Path("out/frozen").glob("*.csv")} == {trace(1), trace(0.5)}
    sweep("paper_af", {}, "out", QUICK, overwrite=True)
    assert os.listdir("out/frozen") == ["paper_af.toml"]


def test_a_loaded_scenario_keeps_its_files_until_one_is_named_anew():
    loaded = load_scenario("s.toml", TRACED)
    Path("trace.csv").write_text(trace(0.5))
    assert load_scenario(loaded, {"duration_s": 0.1}).inputs.arrays["trace"].max() == 1
    assert load_scenario(loaded, {"fading.file": "trace.csv"}).inputs.arrays["trace"].max() == 0.5


@pytest.mark.parametrize(
    "output", ["s.toml", "new/../s.toml", "link.h5", "trace.csv", "own.py", "helper.py"]
)
@pytest.mark.parametrize("overwrite", [False, True])
def test_a_log_replaces_no_input(output, overwrite):
    os.link("s.toml", "link.h5")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(InputError, match="would replace"):
        run("s.toml", output, TRACED | {"design.policy": "own:Mine"}, overwrite=overwrite)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_no_table_export_or_page_replaces_an_input():
    shutil.copy("trace.csv", "sweep.csv")
    with pytest.raises(InputError, match="would replace"):
        sweep("s.toml", {}, ".", TRACED | {"fading.file": "sweep.csv"}, overwrite=True)
    assert Path("sweep.csv").read_text() == trace(1)
    for write, name in ((export, "log.mat"), (report, "log.html")):
        with pytest.raises(InputError, match="would replace"):
            write(run("s.toml", name, QUICK), name, overwrite=True)
        assert summarize(name).complete


def test_an_output_that_ends_in_a_slash_is_a_folder(cloudradar):
    assert cloudradar("run", "paper_cf", "-o", "new/", "--set=duration_s=0.02").exit_code == 0
    assert cloudradar("init", "paper_cf", "-o", "other/").exit_code == 0
    assert Path("new/paper_cf.h5").is_file() and Path("other/paper_cf.toml").is_file()
    for command, folder in (("export", "table.csv/"), ("report", "pages/")):
        refused = cloudradar(command, "new/paper_cf.h5", "-o", folder)
        assert refused.exit_code == 2 and "is a folder: name a file" in refused.output


def test_every_key_that_names_a_file_is_known_to_the_copier():
    models = Settings.model_json_schema()["$defs"].values()
    names = {name for model in models for name in model.get("properties", ())}
    known = {key.rpartition(".")[2] for key in FILE_KEYS.values()}
    assert {name for name in names if name.endswith(("file", "pattern"))} == known


@pytest.mark.usefixtures("unrendered")
def test_an_unfinished_logs_page_may_replace_a_page(monkeypatch):
    monkeypatch.setattr(LogWriter, "finish", lambda *_: None)
    run("s.toml", "unfinished.h5", QUICK)
    Path("old.html").write_text("old")
    report("unfinished.h5", "old.html", overwrite=True)
    assert "<html" in Path("old.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match=r"another scenario \(seed was .*choose another name"):
        run("s.toml", "unfinished.h5", QUICK | {"seed": 99})


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_file_system_without_locks_gets_a_warning(monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.warns(UserWarning, match="has no locks"):
        assert summarize(run("s.toml", "a.h5", QUICK)).complete
    with pytest.warns(UserWarning, match="has no locks"):
        assert sweep("s.toml", {}, "out", QUICK).simulated == 1
