"""A network's state as JSON and arrays. Reading one builds only the classes listed here.

A generator can't be saved, so each node lists the attributes that hold its state in `saved`, and
every future event, timers included, is a message in flight.
"""

import json
from collections import deque
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.batches import objects
from ...model.bursts import Bursts
from ...model.channels.fading_laws import EmpiricalLaw, RicianLaw
from ...model.coding.coders import Coder
from ...model.coding.compression import Quantizer
from ...model.detection.cfar import Window
from ...model.detection.rules import Filter
from ...model.dwells.energy import Energy
from ...model.dwells.rules import SumFilter
from ...model.dwells.summing import SumWindow
from ...model.echoes.estimators import NoiseEstimate
from ...model.echoes.statistics import Learned, Statistics
from ...model.errors import InputError
from ...model.schedule import Schedule
from ...nodes import messages
from ...nodes.detectors.regulator import Regulator
from ...nodes.estimator import LastPilots
from ...nodes.link_fusion import Pending
from ...nodes.monitor import Listening, Monitor
from ...nodes.policies.learning import ChannelMoments
from ...nodes.policies.news import Premises
from ...nodes.policies.plan import Plan
from ...nodes.reports import DwellsSent, Plotted, TrainSent
from ...optimizers.problems import Design
from ...world.air import Air
from ...world.conditions import Conditions
from ...world.dwell_signals import Summed
from ...world.illumination import Illumination
from ...world.signals import Echo, Quantized
from ...world.sky import TruePlots
from .burst_log import OpenTrain

_RECORDS: dict[str, type] = {
    record.__name__: record
    for record in (
        *vars(messages).values(),
        *(Bursts, Schedule, Statistics, Learned, NoiseEstimate, Conditions, Illumination),
        *(Echo, Quantized, Coder, Quantizer, Filter, Window, Design, OpenTrain, TrainSent),
        *(DwellsSent, Summed, SumFilter, SumWindow, Energy, Plotted, TruePlots),
        *(LastPilots, Pending, Regulator, Listening, Monitor),
        *(ChannelMoments, EmpiricalLaw, RicianLaw, Plan, Premises),
    )
    if isinstance(record, type) and is_dataclass(record)
}
_SEQUENCES: dict[str, type] = {"list": list, "tuple": tuple, "set": set}


def pack(state: Any) -> dict[str, Array]:
    """Named arrays that hold `state`. An object that is shared stays shared."""
    nodes: list[Any] = []
    numbers: dict[int, int] = {}
    data = bytearray()

    def encode(value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        if id(value) not in numbers:
            nodes.append(describe(value))
            numbers[id(value)] = len(nodes) - 1
        return [numbers[id(value)]]

    def describe(value: Any) -> list[Any]:
        kind = type(value).__name__
        if issubclass(type(value), np.ndarray | np.generic) and value.dtype.kind in "biufc":
            # The memory order is kept too: BLAS may round differently for the other one.
            order = "F" if value.flags.f_contiguous and not value.flags.c_contiguous else "C"
            shape = value.shape if issubclass(type(value), np.ndarray) else None
            start = len(data)
            data.extend(value.tobytes(order))
            return ["array", value.dtype.str, shape, order, start, len(data)]
        if kind == "ndarray" and value.dtype == object and value.ndim == 1:
            return ["objects", *map(encode, value)]
        if type(value) is Air:
            return ["air"]
        if isinstance(value, complex):
            return ["complex", value.real, value.imag]
        if type(value) is _SEQUENCES.get(kind):
            return [kind, *map(encode, value)]
        if type(value) is deque:
            return [kind, value.maxlen, *map(encode, value)]
        if type(value) is dict:
            return [kind, *([encode(key), encode(item)] for key, item in value.items())]
        if type(value) is _RECORDS.get(kind):
            return [kind, *(encode(getattr(value, field.name)) for field in fields(value))]
        raise InputError(
            f"the policy keeps a {kind}, which a checkpoint can't hold. Keep numbers, text, "
            "arrays, designs, and lists and dicts of them, or start the attribute's name with _"
        )

    root = encode(state)
    text = json.dumps({"root": root, "nodes": nodes})
    return {"tree": np.frombuffer(text.encode(), np.uint8), "data": np.frombuffer(data, np.uint8)}


def unpack(arrays: dict[str, Array], air: Air | None = None) -> Any:
    """The signals under way are put in `air`, which is built anew from the scenario."""
    tree, data = json.loads(arrays["tree"].tobytes()), arrays["data"]
    built: list[Any] = []

    def decode(value: Any) -> Any:
        return built[value[0]] if isinstance(value, list) else value

    for kind, *parts in tree["nodes"]:
        if kind == "array":
            dtype, shape, order, start, stop = parts
            flat = np.frombuffer(data[start:stop], dtype).copy()
            built.append(flat[0] if shape is None else flat.reshape(shape, order=order))
        elif kind == "objects":
            built.append(objects(list(map(decode, parts))))
        elif kind == "air":
            built.append(air)
        elif kind == "complex":
            built.append(complex(*parts))
        elif kind == "deque":
            built.append(deque(map(decode, parts[1:]), parts[0]))
        elif kind == "dict":
            built.append({decode(key): decode(item) for key, item in parts})
        elif kind in _SEQUENCES:
            built.append(_SEQUENCES[kind](map(decode, parts)))
        else:
            names = (field.name for field in fields(_RECORDS[kind]))
            built.append(_RECORDS[kind](**dict(zip(names, map(decode, parts), strict=False))))
    return decode(tree["root"])
