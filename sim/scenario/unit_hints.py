"""Hints for a misspelt key, and conversions for a key or a value in another unit than ours."""

import difflib
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class _Unit:
    quantity: str
    words: str
    scale: float = 1.0
    """Its size in the quantity's base unit; for a logarithmic unit, that of 0 dB."""
    is_log: bool = False
    zero: float = 0.0

    def to_base(self, value: float) -> float:
        return (10 ** (value / 10) if self.is_log else value) * self.scale + self.zero

    def from_base(self, base: float) -> float:
        value = (base - self.zero) / self.scale
        return 10 * math.log10(value) if self.is_log else value


def _scaled(quantity: str, **scales: float) -> dict[str, _Unit]:
    return {name: _Unit(quantity, _WORDS.get(name, name), size) for name, size in scales.items()}


_WORDS = {"s": "seconds", "hz": "Hz", "m": "metres", "m2": "m²", "k": "kelvin", "w": "watts"}
_WORDS |= {"bps": "bits a second", "deg": "degrees", "rad": "radians", "mps": "metres a second"}
_WORDS |= {"khz": "kHz", "mhz": "MHz", "ghz": "GHz", "thz": "THz", "mw": "mW", "kw": "kW"}
_UNITS = {
    **_scaled(
        "time", s=1, sec=1, seconds=1, ms=1e-3, msec=1e-3, us=1e-6, **{"µs": 1e-6, "μs": 1e-6}
    ),
    **_scaled("time", usec=1e-6, ns=1e-9, ps=1e-12, min=60, minutes=60, h=3600, hours=3600),
    **_scaled("time", days=86400),
    **_scaled("frequency", hz=1, khz=1e3, mhz=1e6, ghz=1e9, thz=1e12),
    **_scaled("length", m=1, km=1e3, cm=1e-2, mm=1e-3, ft=0.3048, mi=1609.344, nmi=1852),
    **_scaled("speed", mps=1, kmh=1 / 3.6, kph=1 / 3.6, mph=0.44704, kt=1852 / 3600),
    **_scaled("area", m2=1, sqm=1, cm2=1e-4, km2=1e6),
    **_scaled("angle", rad=1, deg=math.pi / 180),
    **_scaled("power", w=1, watts=1, mw=1e-3, uw=1e-6, kw=1e3),
    **_scaled("rate", bps=1, kbps=1e3, mbps=1e6, gbps=1e9),
    **_scaled("information", bits=1, bit=1, nats=1 / math.log(2), bytes=8, kbits=1e3),
    **_scaled("ratio", lin=1, linear=1, ratio=1, pct=0.01, percent=0.01, ppm=1e-6),
    **_scaled("temperature", k=1),
    "c": _Unit("temperature", "°C", zero=273.15),
    "f": _Unit("temperature", "°F", 5 / 9, zero=459.67 * 5 / 9),
    "db": _Unit("ratio", "dB", is_log=True),
    "dbi": _Unit("ratio", "dBi", is_log=True),
    "dbw": _Unit("power", "dBW", is_log=True),
    "dbm": _Unit("power", "dBm", 1e-3, is_log=True),
    "dbsm": _Unit("area", "dBsm", is_log=True),
    "": _Unit("ratio", "linear terms"),
}
_COUNTS = ("pulses", "bursts", "intervals", "slots", "samples", "chips", "packets")
_UNITS |= {name: _Unit(name, name) for name in _COUNTS}
_RATIOS = ("power", "_var", "variance", "gain", "budget", "cap", "papr", "k_factor", "clutter")
_SHARES = ("loss", "presence", "pfa", "rho")
"""The ends of keys that take a plain number. Only the ratios may be meant in dB."""
_SYNONYMS = {"nf": "noise_figure", "noise_factor": "noise_figure", "cross_section": "rcs"}
_SYNONYMS |= {"k": "k_factor", "papr": "max_papr"}
_SYNONYMS |= dict.fromkeys(("clutter_cnr", "clutter_to_noise", "clutter_to_noise_ratio"), "cnr")


def hint(name: str, value: Any, keys: Iterable[str], prefix: str = "") -> str | None:
    """What to write in place of the unknown key `name`, given the `keys` of its table.

    None unless one of them surely means the same, since a wrong hint is worse than none.
    """
    keys = list(keys)
    stems = {key: _split(key)[0] for key in keys}
    stem, unit = _split(name)
    if (stem, unit) == ("clutter", "db") and "cnr_db" in keys:
        return f"did you mean {prefix}cnr_db, the clutter-to-noise ratio?"
    if _SYNONYMS.get(stem) in stems.values():
        stem = _SYNONYMS[stem]
    if stem == "power" and "power" in keys and unit in ("w", "watts", "mw", "kw"):
        keys = ["power"]  # it is in watts, though its name doesn't say so
    start, _, end = name.rpartition("_")
    if stem not in stems.values() and start in stems.values() and _may_be_unit(end):
        stem, unit = start, end
    misspelt = _slips(name, keys)
    meant = [stem] if stem in stems.values() else _slips(stem, stems.values())
    family = [key for key in keys if [stems[key]] == meant] or misspelt
    if not family:
        # `cells` may be `reference_cells`, but `range` is no `range_cells`, nor `power` a CNR.
        kinds = [key for key in keys if key.endswith(f"_{name}") and "_at_" not in key]
        if not kinds or any(stems[key].startswith(f"{stem}_") for key in keys):
            return None
        return f"did you mean {', or '.join(prefix + key for key in kinds)}?"
    key = max(family, key=lambda key: (_kinship(unit, _split(key)[1]), key in misspelt))
    ours = _split(key)[1]
    if unit == ours:
        return f"did you mean {prefix}{key}?"
    if not ours and not _is_plain_unit(unit, key):
        return None
    if unit not in _UNITS or not unit:
        return f"did you mean {prefix}{key}, which is in {_UNITS[ours].words}? Convert to that unit"
    return _conversion(f"{prefix}{key}", value, _UNITS[unit], _UNITS[ours])


def _slips(name: str, known: Iterable[str]) -> list[str]:
    """The one known name, if any, that `name` misspells. `snr_db` is no slip for `cnr_db`."""

    def is_slip(other: str) -> bool:
        ours, theirs = name.split("_"), other.split("_")
        if len(ours) != len(theirs):
            return _likeness("".join(ours), "".join(theirs)) > 0.9
        return min(map(_likeness, ours, theirs)) >= 0.75

    return sorted(filter(is_slip, known), key=lambda other: -_likeness(name, other))[:1]


def _likeness(one: str, other: str) -> float:
    """From 0 to 1. Two letters that have changed places count as a small slip."""
    ratio = difflib.SequenceMatcher(None, one, other).ratio()
    return max(ratio, 0.75) if sorted(one) == sorted(other) else ratio


def _may_be_unit(word: str) -> bool:
    """Whether the end of a name may be a unit that we don't know, such as `rpm`."""
    return len(word) <= 4 and word not in ("file", "path", "name", "list", "max", "mean", "var")


def _is_plain_unit(unit: str, key: str) -> bool:
    """Whether a value in `unit` can be meant for `key`, whose name has no unit."""
    theirs = _UNITS.get(unit) if unit else None
    if theirs and theirs.quantity == "ratio":
        return key.endswith(_RATIOS) or (key.endswith(_SHARES) and not theirs.is_log)
    return bool(theirs) and theirs.quantity == "power" and key.endswith(("power", "_var"))


def scale_between(name: str, key: str) -> float | None:
    """The factor from the unit that ends `name` to that of `key`; 1 if the name gives none.

    None if no factor converts it.
    """
    last = re.findall(r"[^\W_]+", name.replace("%", " pct").replace("bit/s", "bps"))[-1:]
    unit = "".join(last).removesuffix("age")
    if not unit or unit not in _UNITS or (len(unit) == 1 and unit != "s"):
        return 1.0
    theirs, ours = _UNITS[unit], _UNITS[_split(key)[1]]
    is_alike = theirs.quantity == ours.quantity and not theirs.is_log
    return theirs.scale / ours.scale if is_alike else None


def stem_of(name: str) -> str:
    """The name without its unit."""
    return _split(name)[0]


def value_hint(key: str, text: str) -> str | None:
    """For text such as "5 ms", where `key` takes a number."""
    found = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\S+)\s*", text.lower())
    unit = found and found[2].replace("%", "pct").replace("²", "2").replace("°", "")
    if not found or not unit or unit not in _UNITS:
        return None
    name = next(part for part in reversed(key.split(".")) if not part.isdecimal())
    if not _split(name)[1] and not _is_plain_unit(unit, name):
        return None
    return _conversion(key, float(found[1]), _UNITS[unit], _UNITS[_split(name)[1]])


def _split(name: str) -> tuple[str, str]:
    stem, _, unit = name.rpartition("_")
    return (stem, unit) if stem and unit in _UNITS else (name, "")


def _kinship(theirs: str, ours: str) -> tuple[bool, ...]:
    one, other = _UNITS.get(theirs), _UNITS[ours]
    if one is None:
        return ()
    return theirs == ours, one.quantity == other.quantity, one.is_log == other.is_log


def _conversion(key: str, value: Any, theirs: _Unit, ours: _Unit) -> str:
    start = f"{key} is in {ours.words}"
    if (theirs.quantity, ours.quantity) == ("rate", "information") and "capacity" in key:
        bps_key = re.sub(r"_(nats|bits)\b", "_bps", key)
        return f"{start} a range cell, and " + _conversion(bps_key, value, theirs, _UNITS["bps"])
    if (theirs.quantity, ours.quantity) == ("power", "ratio"):
        if not key.startswith("radar."):
            return f"{start}, relative to the noise: divide by the noise's power, in the same unit"
        start += ", with watts as the unit if there is a [geometry], and else that of noise_var"
    elif (theirs.quantity, ours.quantity) == ("pulses", "time"):
        return f"{start}: divide your value by radar.prf_hz"
    elif theirs.quantity != ours.quantity:
        return f"{start}, and {theirs.words} can't stand for that: work the value out in that unit"
    try:
        return f"{start}: for {value!r:.60} {theirs.words}, write {key} = " + _converted(
            value, theirs, ours
        )
    except (TypeError, ValueError, OverflowError):
        example = _converted(10, theirs, ours)
        return f"{start}: convert your value, as 10 {theirs.words} becomes {example}"


def _converted(value: Any, theirs: _Unit, ours: _Unit) -> str:
    if isinstance(value, list):
        return f"[{', '.join(_converted(item, theirs, ours) for item in value)}]"
    return f"{ours.from_base(theirs.to_base(value)):.10g}"
