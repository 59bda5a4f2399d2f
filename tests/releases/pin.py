"""What a release offers, as data that every later version is held to.

To pin a release, check it out and run `python tests/releases/pin.py`. That writes VERSION.json
with its interface, and VERSION.zip with small results and the figures that it read from them.
Never write a released version's files again.
"""

import contextlib
import dataclasses
import importlib
import inspect
import json
import os
import subprocess
import sys
import tempfile
import zipfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import typer
from typer.testing import CliRunner

from cloudradar import analysis, sim
from cloudradar.cli.main import app

PACKAGES = ["sim", "analysis", "analysis.plots", "nodes", "optimizers"]
BUILT_BY_US = {"View", "Scenario"}
"""Users get these, and never call their constructors."""
JAMMED = {"events.1.at_s": 0.03, "events.1.until_s": 0.07, "world.notice_delay_s": 0.01}
RUNS = {
    "shared.h5": (
        "fading_limited",
        {"duration_s": 0.1, "warmup_s": 0.0105, "fading.coherence_s": 0.00651}
        | {"control.pilot_s": 1e-4, "control.pilot_snr_db": 10, "control.feedback_loss": 0.1},
    ),
    "jakes.h5": (
        "fading_limited",
        {"duration_s": 0.06, "fading.kind": "jakes", "control.while_updating": "continue"},
    ),
    "links.h5": ("jammer_attack", {"duration_s": 0.1, "backhaul.loss": 0.2} | JAMMED),
    "votes.h5": ("paper_cf", {"duration_s": 0.055, "backhaul.forwarding": "vote"}),
}
RESULTS = [*RUNS, "killed.h5", "sweep", "comparison"]
KILLED = """
import os
from cloudradar.sim import run
from cloudradar.sim.log.writer import LogWriter
checkpoint, states = LogWriter.checkpoint, []
def fatal(writer, state):
    checkpoint(writer, state)
    states.append(state)
    if len(states) == 6:
        os.kill(os.getpid(), 9)
LogWriter.checkpoint = fatal
run("paper_af", "killed.h5", {"log.checkpoint_s": 1e-9})
"""
SHORT = "--set=duration_s=0.04"
COMMANDS = {
    "init": "init",
    "init NAME": "init paper_cf",
    "design on links": "design paper_cf",
    "design on a channel": "design paper_af --channel=1,1,1",
    "run": f"run paper_af -o run.h5 {SHORT}",
    "summary": "summary run.h5",
    "export": "export run.h5 -o run.csv",
    "sweep": f"sweep paper_af --vary=radar.pfa=0.1 -j1 {SHORT}",
    "compare": "compare fading_limited --policies=short,long --set=duration_s=1 -j1 "
    "--set=radar.fidelity=projected --vary=fading.coherence_s=0.002,0.02",
    "report": "report results/paper_af_sweep",
}


def parameters(function):
    """[name, kind, default] of each."""
    return [
        [name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for name, each in inspect.signature(function).parameters.items()
    ]


def python_names():
    """Each public name, with its parameters if it can be called."""
    owners = {
        f"{package}.{name}": getattr(module, name)
        for package in PACKAGES
        for module in [importlib.import_module(f"cloudradar.{package}")]
        for name in module.__all__
    }
    paper = importlib.import_module("cloudradar.optimizers.paper.solver")
    owners["optimizers.paper.solver.PaperSolver"] = paper.PaperSolver
    found = {}
    for path, owner in owners.items():
        is_bare = path.split(".")[-1] in (*BUILT_BY_US, "InputError", "Solver")
        found[path] = None if is_bare else parameters(owner)
        if inspect.isclass(owner) and not issubclass(owner, Exception):
            fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
            for name in {*dir(owner), *(field.name for field in fields)}:
                member = getattr(owner, name, None)
                if not name.startswith("_"):
                    is_method = inspect.isfunction(member)
                    found[f"{path}.{name}"] = parameters(member) if is_method else None
    return dict(sorted(found.items()))


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for each in command.params for flag in each.opts)
        for name, command in commands.items()
    }


def keys():
    """Each key of each table, with its default."""
    model = type(sim.load_scenario("paper_cf").settings)
    schema = model.model_json_schema()
    return {
        f"{table}.{name}": "required" if name in about.get("required", ()) else key.get("default")
        for table, about in {"Settings": schema, **schema["$defs"]}.items()
        for name, key in about.get("properties", {}).items()
    }


def field_names(value, path=""):
    if isinstance(value, list):
        return {name for item in value for name in field_names(item, path)}
    if not isinstance(value, dict):
        return set()
    return {
        name
        for key, item in value.items()
        for name in (path + key, *field_names(item, f"{path}{key}."))
    }


def json_fields():
    """Runs each command in the working folder."""
    found = {}
    for name, line in COMMANDS.items():
        result = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
        found[name] = sorted(field_names(json.loads(result.stdout)))
    return found


def write_results():
    for name, (scenario, changes) in RUNS.items():
        sim.run(scenario, name, changes)
    subprocess.run([sys.executable, "-c", KILLED], check=False)
    short = {"duration_s": 0.05, "log.level": "bursts"}
    analysis.sweep("paper_cf", {"radar.power_db": [0, 10]}, "sweep", short, jobs=1)
    analysis.compare(
        "fading_limited",
        "comparison",
        {"duration_s": 0.5, "log.level": "bursts"},
        policies=["short", "long"],
        vary={"fading.coherence_s": [0.003, 0.02]},
        jobs=1,
    )
    os.remove("comparison/comparison.png")


def columns(frame):
    return {str(name): values.tolist() for name, values in frame.items()}


def fingerprint(values):
    """A sum that depends on every entry and its place."""
    if values.dtype.kind not in "biufc":
        return "|".join(values)
    total = complex(values.to_numpy() @ np.sqrt(np.arange(len(values)) + 1))
    return [total.real, total.imag]


def figures(name):
    """All that the public interface reads from one of `RESULTS` in the working folder."""
    if name == "sweep":
        found = analysis.read_sweep(name)
        return found.to_dict() | {"runs": columns(found.runs)}
    if name == "comparison":
        found = analysis.read_comparison(name)
        return found.to_dict() | {"table": columns(found.table)}
    log = analysis.open_log(name)
    part = {"start_s": 0.0123, "stop_s": 0.0456}
    again = log.redecide(0.1, **part)
    return {
        "summary": log.summary.to_dict(),
        "rows": log.rows,
        "tables": {
            table: {column: fingerprint(values) for column, values in log.table(table).items()}
            for table in log.rows
        },
        "part": {table: log.table(table, **part).index.tolist()[::50] for table in log.rows},
        "detection": columns(log.detection(0.02)),
        "roc": columns(log.roc([0.01, 0.3])),
        "redecide": again.to_dict() | {"detected": fingerprint(again.detected())},
        "latency": log.latency().tolist(),
        "overhead": log.overhead().to_dict(),
        "sensor_use": columns(log.sensor_use()),
        "link_use": columns(log.link_use()) if "links" in log.rows else None,
        "disagreements": len(log.check()),
    }


def main():
    stem = Path(__file__).absolute().with_name(version("cloudradar-sim"))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        interface = {"python": python_names(), "flags": flags(), "keys": keys()}
        interface["json"] = json_fields()
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps({k: v})[1:-1]}" for k, v in items.items())
        + "\n}"
        for part, items in interface.items()
    ]
    Path(f"{stem}.json").write_text("{" + ",\n".join(parts) + "}\n")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_results()
        Path("figures.json").write_text(json.dumps({name: figures(name) for name in RESULTS}))
        with zipfile.ZipFile(f"{stem}.zip", "w", zipfile.ZIP_LZMA) as archive:
            for path in sorted(Path().rglob("*")):
                archive.write(path)


if __name__ == "__main__":
    main()
