"""Programs written against a release keep working, and its results open with the same figures."""

import json
import math
import re
import zipfile
from pathlib import Path

import pytest
from releases import pin

from cloudradar.analysis import export, report

FOLDER = Path(pin.__file__).parent
_INTERVALS = [f"{name}_interval" for name in ("pd", "pfa", "net_pd")]
_ENDS = [f"{name}_{end}" for name in ("pd", "pfa", "net_pd") for end in ("low", "high")]
_UNCERTAIN = [
    *(f"/{part}/{name}" for part in ("summary", "redecide") for name in _INTERVALS),
    *(f"/roc/{name}" for name in _ENDS),
]
CORRECTED = {
    # It has too few designs over its lossy link for an interval.
    ("0.1.0", "shared.h5"): _UNCERTAIN,
    # Five coherence intervals are too few for an interval.
    ("0.1.0", "killed.h5"): _UNCERTAIN,
}
"""The fields that a release got wrong. docs/upgrading.md says why."""
RELEASES = sorted(path.stem for path in FOLDER.glob("*.zip"))


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


def interface_of(release):
    return json.loads((FOLDER / f"{release}.json").read_text())


@pytest.fixture
def released(release):
    return interface_of(release)


@pytest.fixture
def results(release, name, tmp_path, monkeypatch):
    """The release's result of this name in the working folder, and its figures for all."""
    with zipfile.ZipFile(FOLDER / f"{release}.zip") as archive:
        wanted = [each for each in archive.namelist() if each.startswith((name, "figures.json"))]
        archive.extractall(tmp_path, wanted)
    monkeypatch.chdir(tmp_path)
    return json.loads(Path("figures.json").read_text())


def differences(old, new, path=""):
    """Where `new` lacks or has changed something of `old`. It may add fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            yield from differences(value, new.get(name, "missing"), f"{path}/{name}")
    elif isinstance(old, list) and isinstance(new, list | tuple) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{path}/{place}")
    elif isinstance(old, float) and isinstance(new, float):
        if not (math.isclose(old, new, rel_tol=1e-9) or (math.isnan(old) and math.isnan(new))):
            yield f"{path}: {old} is now {new}"
    elif old != new:
        yield f"{path}: {old!r} is now {new!r}"


def accepts_every_call(old, new):
    positional = [each for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
    defaults = {name: default for name, _, default in new}
    return (
        [each[:2] for each in new[: len(positional)]] == [each[:2] for each in positional]
        and all(name in defaults and default in (None, defaults[name]) for name, _, default in old)
        and all(
            default is not None or kind.startswith("VAR") or name in [each[0] for each in old]
            for name, kind, default in new
        )
    )


def test_the_checks_notice_a_break():
    assert list(differences({"a": [1.0, 2]}, {"a": [1.1, 2], "b": 0})) == ["/a/0: 1.0 is now 1.1"]
    one, other = (["x", "POSITIONAL_OR_KEYWORD", None], ["y", "POSITIONAL_OR_KEYWORD", "1"])
    assert accepts_every_call([one], [one, other])
    for broken in ([other, one], [one], [one, [*other[:2], "2"]], [one, other, ["z", "", None]]):
        assert not accepts_every_call([one, other], broken)


def test_names_and_signatures_stay(released):
    now = pin.python_names()
    for name, old in released["python"].items():
        assert name in now
        assert old is None or accepts_every_call(old, now[name]), name


def test_flags_and_keys_stay(released):
    now = pin.flags()
    for command, flags in released["flags"].items():
        assert set(flags) <= set(now[command])
    now = pin.keys()
    # A key that was required may gain an alternative.
    kept = {key: value for key, value in released["keys"].items() if value != "required"}
    assert list(differences(kept, now)) == []
    assert released["keys"].keys() <= now.keys()


@pytest.mark.usefixtures("in_process", "unplotted", "unmerged", "solved_once")
def test_json_fields_stay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = pin.json_fields()
    for release in RELEASES:
        for command, fields in interface_of(release)["json"].items():
            assert set(fields) - set(now[command]) == set(), (release, command)


@pytest.mark.parametrize("name", pin.RESULTS)
def test_a_result_opens_with_the_same_figures(release, results, name):
    now = pin.figures(name)
    for point in [now, *now["points"]] if (release, name) == ("0.1.0", "comparison") else ():
        while point["differences"][-1]["figure"].endswith("_at_held_pfa"):  # added since
            point["differences"].pop()
    moved = {re.sub(r"(/\d+)?: .*", "", line) for line in differences(results[name], now)}
    assert moved == set(CORRECTED.get((release, name), ()))


@pytest.mark.parametrize("name", ["links.h5", "killed.h5"])
@pytest.mark.usefixtures("unrendered")  # a figure, once plotted, no longer needs the log
def test_a_log_can_be_reported_and_exported(results, name):
    assert "in agreement with the exact prediction" in report(name)["verdict"]
    assert export(name, "pulses.csv")["rows"] == results[name]["rows"]["pulses"]
