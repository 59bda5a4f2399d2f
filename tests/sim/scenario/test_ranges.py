"""A scenario that passes the checks runs: a seeded search of every key's documented range.

The keys and their limits come from the schema.
For a longer search: python tests/sim/scenario/test_ranges.py 0 1000
"""

import json
import math
import random
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import numpy as np
import pytest

from cloudradar.analysis import summarize
from cloudradar.sim import InputError, bundled_scenarios, design, load_scenario, run
from cloudradar.sim.log.source import LogSource
from cloudradar.sim.scenario.schema import Settings

SCHEMA = Settings.model_json_schema()
PULSES = 60
# These only cost time. A whole number that is not listed is kept to its ends and to small values.
MOST = {"count": 6, "code_length": 16, "codebook_bits": 5}
WORDS = {"policy": ["fixed", "short", "long", "adaptive"]}


def forms(schema):
    """The alternatives that a key's value can take."""
    if "$ref" in schema:
        return forms(SCHEMA["$defs"][schema["$ref"].rpartition("/")[2]])
    inner = schema.get("anyOf") or schema.get("oneOf") or schema.get("allOf")
    limits = {name: schema[name] for name in schema.keys() - {"anyOf", "oneOf", "allOf"}}
    found = [limits | form for each in inner for form in forms(each)] if inner else [schema]
    return [form for form in found if form.get("type") != "null"]


def keys_of(schema, tables, path=""):
    """Each dotted key with its schema. Of a table with kinds, only those of the kind in use."""
    for name, key in schema["properties"].items():
        given = tables.get(name)
        models = [form for form in forms(key) if "properties" in form]
        if len(models) > 1:
            kind = (given or {}).get("kind")
            models = [each for each in models if each["properties"]["kind"].get("const") == kind]
        if not models:
            yield path + name, key
        elif given is not None or not models[0].get("required"):
            yield from keys_of(models[0], given or {}, f"{path}{name}.")


def number(rng, form, name):
    def limit(*names):
        return next((form[name] for name in names if name in form), None)

    low, high = limit("minimum", "ge"), limit("maximum", "le")
    above, below = limit("exclusiveMinimum", "gt"), limit("exclusiveMaximum", "lt")
    if form["type"] == "integer":
        low = low if low is not None else 1 if above is None else above + 1
        high = MOST.get(name, high if high is not None else 2**31 if below is None else below - 1)
        return rng.choice([low, high, *(min(high, low + rng.randrange(6)) for _ in range(3))])
    most = sys.float_info.max
    low = low if low is not None else -most if above is None else math.nextafter(above, most)
    high = high if high is not None else most if below is None else math.nextafter(below, -most)
    sign = rng.choice([1, -1]) if low < 0 else 1
    wide = [sign * 10 ** rng.uniform(-reach, reach) for reach in (1, 3, 12, 30, 50, 100, 300)]
    inside = [value for value in (0.0, *wide) if low <= value <= high]
    return rng.choice([low, high, low / 2 + rng.random() * (high / 2 - low / 2) * 2, *inside])


def value(rng, schema, name, count):
    """None for what can't be drawn, such as a file's name."""
    form = rng.choice(forms(schema))
    if choices := WORDS.get(name) or form.get("enum") or ("const" in form and [form["const"]]):
        return rng.choice(choices)
    match form.get("type"):
        case "number" | "integer":
            return number(rng, form, name)
        case "boolean":
            return rng.random() < 0.5
        case "array" if "items" in form:
            size = form.get("minItems", count)
            items = [value(rng, form["items"], name, count) for _ in range(size)]
            return None if None in items else items
        case "object" if "properties" in form:
            names = [
                n for n in form["properties"] if n in form.get("required", ()) or rng.random() < 0.4
            ]
            drawn = {n: value(rng, form["properties"][n], n, count) for n in names}
            return {n: item for n, item in drawn.items() if item is not None}
    return None


def draw(seed, name=None):
    """A bundled scenario, cut short, with as many drawn keys as pass the checks."""
    rng = random.Random(seed)
    name = name or rng.choice(sorted(bundled_scenarios().keys() - {"airfield_search"}))
    scenario, keys = load_scenario(name), {}
    bundled = scenario
    known = dict(keys_of(SCHEMA, scenario.tables))
    choices = [key for key in known if any("enum" in form for form in forms(known[key]))]
    pool = [key for key in known if not key.startswith(("design.paper", "duration", "warmup"))]
    wanted = [
        *rng.sample(choices, 3),
        "design.policy",
        "events",
        *rng.choices(pool, k=rng.randint(1, 14)),
    ]
    if seed % 2:  # levels multiply, so their ends must also meet
        levels = [
            key
            for key in pool
            if any(form.get("maximum", form.get("le")) in (500, 1e50) for form in forms(known[key]))
        ]
        wanted += rng.choices(levels, k=6)
    for key in wanted:
        count = scenario.settings.sensors.count
        drawn = {key: value(rng, known[key], key.rpartition(".")[2], count)}
        if key == "events" and drawn[key]:
            at_s = rng.choice([0, 0.5]) * keys.get("duration_s", 0)
            drawn[key] = [event | {"at_s": at_s} for event in drawn[key][:1]]
        # Some keys come only in pairs.
        others = [other for other in pool if other.rpartition(".")[0] == key.rpartition(".")[0]]
        for other in (None, *rng.choices(others, k=4)) if drawn[key] is not None else ():
            more = (
                {other: value(rng, known[other], other.rpartition(".")[2], count)} if other else {}
            )
            trial = keys | {k: v for k, v in more.items() if v is not None} | drawn
            prf_hz = trial.get("radar.prf_hz", scenario.settings.radar.prf_hz)
            trial |= {"duration_s": PULSES / prf_hz, "warmup_s": 0.0}
            try:
                scenario, keys = load_scenario(bundled, trial), trial
                break
            except InputError:
                continue
    return name, keys or {"duration_s": PULSES / scenario.settings.radar.prf_hz, "warmup_s": 0.0}


def runs(name, keys, folder):
    """False if it is refused before anything is written. Anything else that is wrong raises."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            log = LogSource(run(name, folder / "run.h5", keys))
        except InputError:
            assert not list(folder.iterdir()), "refused only after the start"
            return False
        json.dumps(summarize(log.path).to_dict(), allow_nan=False)
        for table in log.rows.keys() & {"pulses", "bursts", "designs"}:
            for column, values in log.read(table).items():
                if keys.keys() & UNPREDICTED and column.endswith(PREDICTIONS):
                    values = values[~np.isnan(values)]
                if values.dtype.kind in "fc" and column not in MAY_BE_INFINITE:
                    assert np.isfinite(values).all(), f"{table}.{column} is not finite"
                if column.endswith("_predicted"):
                    assert ((values >= 0) & (values <= 1)).all(), f"{table}.{column} is no chance"
        try:
            json.dumps(design(name, keys, channels=4).to_dict(), allow_nan=False)
        except InputError:
            return True
    return True


MAY_BE_INFINITE = {"rates"}
PREDICTIONS = ("_predicted", "_mean", "_at_held_pfa")
UNPREDICTED = {"sensors.clutter_shape", "detector.regulate"}
"""With these, NaN is the log's word for a prediction that has no exact form."""


def test_the_search_reaches_every_key_with_a_number():
    found = {
        key
        for name in bundled_scenarios()
        for key, _ in keys_of(SCHEMA, load_scenario(name).tables)
    }
    assert {"radar.pfa", "backhaul.gain_cap", "backhaul.loss", "geometry.carrier_hz"} <= found
    rng, pfa = random.Random(0), SCHEMA["$defs"]["Radar"]["properties"]["pfa"]
    drawn = [value(rng, pfa, "pfa", 1) for _ in range(100)]
    assert (min(drawn), max(drawn)) == (1e-100, math.nextafter(1, 0))


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.usefixtures("solved_once")
def test_a_drawn_scenario_runs_or_is_refused_at_once(seed, tmp_path):
    runs(*draw(seed), tmp_path)


@pytest.mark.parametrize(
    ("name", "keys", "cause"),
    [
        ("paper_cf", {"sensors.noise_var": 1e-300, "backhaul.capacity_nats": 700}, "noise_var"),
        ("paper_af", {"fading.variance": 1e-300, "design.policy": "adaptive"}, "fading.variance"),
        ("paper_af", {"sensors.target_var": [0, 1, 1e50], "fading.kind": "jakes"}, "target_var"),
    ],
)
def test_what_cannot_be_computed_is_refused_by_name(name, keys, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        run(name, tmp_path / "run.h5", keys)
    assert not list(tmp_path.iterdir())


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        with tempfile.TemporaryDirectory() as folder:
            try:
                runs(*draw(seed), Path(folder))
            except Exception:
                print(seed, *draw(seed), traceback.format_exc(limit=-2), sep="\n")
