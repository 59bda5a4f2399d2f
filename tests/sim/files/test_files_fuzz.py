"""Damaged files and odd keys give finite numbers or an `InputError`, and nothing else."""

import io
import random
import re

import h5py
import numpy as np
import pytest
from scipy.io import savemat
from test_files_documents import GRAPH
from test_files_meaning import LINKS, READABLE, SCENARIO, F, T

from cloudradar.sim import InputError, load_scenario

TOKENS = [
    *(",", ";", "\t", " ", "\n", "\n\n", '"', "#", "-", ".", "|", "", "0", "1", "-1", "1e308"),
    *("nan", "inf", "1e-320", "1+2i", "9" * 30, "time", "sensor", "re", "im", "dB", "ms", "²", "٣"),
    *("True", "10:00:00", "2024-13-01", "9999-01-01 00:00", "(", "\x0c", "\u2028", "s1", "label"),
]
ODD_KEYS = [
    *({"unit": unit} for unit in ("db", "iq", "power", "loss_db", "loss_linear")),
    *({"time_column": column} for column in (0, 2, "t")),
    *({"sensor_column": column} for column in (1, 2, "t")),
    *({"columns": columns} for columns in ([2, 2, 3], ["t"], [1, "a"], [3])),
    *({"axes": axes} for axes in (["time"], ["sensor", "time"], ["time", 1, "sensor"])),
    *({"lines": [3]}, {"variable": "t"}, {"variable": ","}, {"time_step_s": 1e8}),
]


def as_bytes(content):
    stream = io.BytesIO()
    if isinstance(content, str):
        return content.encode()
    savemat(stream, content) if isinstance(content, dict) else np.save(stream, content)
    return re.sub(rb"Created on: .{24}", b" " * 36, stream.getvalue())


def samples():
    """Each file's bytes, with its scenario, the key that names it, and other keys."""
    for content, keys in READABLE.values():
        others = {f"fading.{key}": value for key, value in keys.items() if key != "count"}
        others["sensors.count"] = keys.get("count", 3)
        yield as_bytes(content), SCENARIO, "fading.file", others
    with h5py.File(newest := io.BytesIO(), "w", userblock_size=512) as file:
        file["t"], file["H"] = T[None], F.T
    np.savez(archive := io.BytesIO(), t=T, H=F)
    for stream in (newest, archive):
        yield stream.getvalue(), SCENARIO, "fading.file", {}
    for key, contents in {
        "sensors.noise_file": [
            ",a,b,c,d\na,2,1,0,0\nb,1,2,0,0\nc,0,0,1,0\nd,0,0,0,1\n",
            {"s": {"C": np.eye(4)}},
        ],
        "radar.waveform_file": ["chip,I,Q\n1,1,0\n2,0,1\n3,-1,0\n4,1,0\n", np.ones((4, 1))],
        "sensors.clutter_file": ["t,I,Q\n0,1,-1\n1,-2,1\n2,1,3\n", {"iq": F * 1j}],
    }.items():
        yield from ((as_bytes(content), LINKS, key, {}) for content in contents)
    keys = {"sensors.count": 2, "backhaul.sensor_nodes": "n0,n2"}
    graph = GRAPH.replace("Capacity", "capacity_bits").encode()
    yield from [(graph, LINKS, "backhaul.graph_file", keys)] * 3


def damaged(data, rng):
    if b"\0" in data:
        data = bytearray(data)
        for _ in range(rng.choice([0, 1, 1, 2, 5])):
            data[rng.randrange(len(data))] = rng.choice([0, 1, 14, 255, rng.randrange(256)])
        return data[: rng.randrange(len(data))] if rng.random() < 0.1 else data
    is_xml = data.startswith(b"<")
    pieces = re.split(r'(?<==")(\w*)|(?<=>)([^<]*)' if is_xml else r"([,;\n ])", data.decode())
    pieces = [piece for piece in pieces if piece is not None]
    for _ in range(rng.choice([0, 1, 1, 2, 5])):
        at = rng.randrange(len(pieces) + 1)
        new = rng.choice([[rng.choice(TOKENS)], pieces[at : at + 9] * 2, []])
        pieces[at : at + rng.choice([0, 1, 1, 1, 9, 999])] = new
    return "".join(pieces).encode()


def is_read(seed, pool, path):
    rng = random.Random(seed)
    data, scenario, key, others = rng.choice(pool)
    path.write_bytes(damaged(data, rng))
    for odd in rng.sample(ODD_KEYS, rng.choice([0, 0, 1, 2])) if key == "fading.file" else ():
        others = others | {f"fading.{name}": value for name, value in odd.items()}
    try:
        inputs = load_scenario(scenario, others | {key: path}).inputs
    except InputError:
        return False
    assert all(np.isfinite(values).all() for values in inputs.arrays.values()), seed
    assert len(inputs.accounts) == 1 and inputs.accounts[0].isprintable(), seed
    return True


def test_damaged_files_never_give_a_traceback(tmp_path):
    pool = list(samples())
    outcomes = [is_read(seed, pool, tmp_path / "input") for seed in range(600)]
    assert 0.1 < np.mean(outcomes) < 0.9


@pytest.mark.parametrize("piece", ["1", " ", ",", '"', "(", "a ", "1,", "1 + ", "#", "-"])
def test_a_very_long_line_is_refused_without_hanging(tmp_path, piece):
    (tmp_path / "input").write_text(f"{piece * 5_000}x\n0,1\n{piece * 5_000}x\n1,1\n")
    with pytest.raises(InputError):
        load_scenario(SCENARIO, {"fading.file": tmp_path / "input"})
