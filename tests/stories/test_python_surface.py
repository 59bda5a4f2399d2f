"""What a user of Python meets: messages, printed results, types and the editor's schema."""

import inspect
import json
import re
import tomllib
from importlib.metadata import version
from pathlib import Path
from xml.etree import ElementTree

import pytest
from jsonschema import Draft7Validator
from places import ROOT
from releases import pin

from cloudradar import analysis, sim
from cloudradar.model.text.wording import ARGUMENTS, on_the_command_line, worded

SHORT = {"duration_s": 0.05}
HOSTILE = "a<img src=x>&$b$"


def test_one_error_names_a_flag_or_an_argument(cloudradar):
    Path("a.h5").touch()
    assert cloudradar("run", "paper_cf", "-o", "a.h5").stderr.endswith("pass --overwrite\n")
    with pytest.raises(sim.InputError, match=r"pass overwrite=True$"):
        sim.run("paper_cf", "a.h5")


@pytest.mark.parametrize(
    ("written", "python"),
    [
        ("With --replications 20 it is.", "With replications=20 it is."),
        ("see --policies fixed,long", "see policies=['fixed', 'long']"),
        ("--height is nan, or --sensor-loss.", "`height_m` is nan, or sensor_loss=True."),
        ("a--set --set.h5 --set/x --unknown", "a--set --set.h5 --set/x --unknown"),
        ("that `cloudradar run` wrote", "that `run` wrote"),
    ],
)
def test_a_message_is_put_in_the_callers_words(written, python):
    assert worded(written) == worded(python) == python
    with on_the_command_line():
        assert worded(written) == written


def test_every_flag_has_its_argument():
    flags = {flag[2:] for each in pin.flags().values() for flag in each if flag[:2] == "--"}
    assert flags - {"help", "warmup"} == set(ARGUMENTS)
    functions = [getattr(package, name) for package in (sim, analysis) for name in package.__all__]
    known = {
        n for f in filter(inspect.isfunction, functions) for n in inspect.signature(f).parameters
    }
    assert {name.removesuffix("=True") for name in ARGUMENTS.values()} - known == {"to_dict()"}


@pytest.mark.usefixtures("solved_once", "unbounded")
def test_results_print_as_tables_in_which_a_users_text_stays_text(tmp_path, in_process):
    scenario = sim.init("paper_cf", tmp_path / f"{HOSTILE}.toml")
    log = analysis.open_log(sim.run(scenario, tmp_path / f"{HOSTILE}.h5", SHORT))
    swept = analysis.sweep(scenario, {"seed": [1]}, tmp_path / HOSTILE, SHORT)
    plain = {"design.optimize": "none"}
    design, size = (
        sim.design(scenario),
        sim.size(scenario, "radar.power", plain, pd=0.3, between=(1, 9)),
    )
    figures = [f"{log.summary.pd:.4f}", f"{swept.table['pd'][0]:.4f}", f"{design.pd:.6g}", "1 to 9"]
    for result, figure in zip((log.summary, swept, design, size), figures, strict=True):
        page = ElementTree.fromstring(result._repr_html_().replace("<br>", "<br/>"))
        assert figure in [cell.text for cell in page.iter("td")] and page.find(".//img") is None
        assert " ".join(page.itertext()).split() == repr(result).split()
        assert 2 < len(str(result).splitlines()) < 20 and "--" not in str(result)
    assert HOSTILE in str(log.summary) and HOSTILE in str(swept)
    assert analysis.summarize(log) == log.summary
    assert analysis.open_log(log).run_id == log.run_id
    assert analysis.read_sweep(swept).table.equals(analysis.open_log(swept))


def test_each_package_is_typed_and_the_version_is_the_commands(cloudradar):
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["pyright"]["include"]
    assert all((ROOT / folder / "py.typed").exists() for folder in folders)
    assert cloudradar("--version").stdout.strip() == sim.__version__ == version("cloudradar-sim")


def test_the_schema_accepts_the_bundled_scenarios_and_finds_mistakes(cloudradar):
    assert "#:schema ./keys.json" in cloudradar("schema", "-o", "keys.json").stdout
    schema = json.loads(Path("keys.json").read_text())
    Draft7Validator.check_schema(schema)
    is_valid = Draft7Validator(schema).is_valid
    for name in sim.bundled_scenarios():
        assert is_valid(sim.load_scenario(name).tables), name
    text = (ROOT / "configs" / "paper_cf.toml").read_text()
    for line, is_right in {
        'capacity_nats = "unlimited"': True,
        "capacity_nats = [inf, 1, 2.5]": True,
        "capacity_nats = -1": False,
        "capacity_nat = 5": False,
        "capacity_nats = 5\ncapacity_bits = 5": False,
        "capacity_nats = 5\ngain_budget = 5": False,
        'capacity_nats = 5\nforwarding = "votes"': False,
    }.items():
        assert is_valid(tomllib.loads(re.sub(r"(?m)^capacity_nats.*", line, text))) == is_right


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("cove", ["coverage"]),
        ("run paper_c", ["paper_cf"]),
        ("run paper_cf --overw", ["--overwrite"]),
        ("run paper_cf --set backhaul.gain_c", ["backhaul.gain_cap", "backhaul.gain_cap_db"]),
        ("sweep paper_cf --vary control.solve", ["control.solve_s"]),
    ],
)
def test_the_shell_completes(cloudradar, monkeypatch, capsys, typed, offered):
    from cloudradar.cli.main import app

    monkeypatch.setenv("_CLOUDRADAR_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"cloudradar {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    with pytest.raises(SystemExit):
        app([], prog_name="cloudradar")
    assert capsys.readouterr().out.split() == offered


def test_a_log_in_a_scenarios_place_is_told_how_to_run_again(simulate):
    with pytest.raises(sim.InputError, match=r"not a scenario.*`init` writes.*`run` runs"):
        sim.design(simulate("paper_cf", **SHORT).path)
