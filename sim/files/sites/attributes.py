"""Tells what a column or a feature's attribute holds from its name, and reads its values."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ....model.errors import InputError
from ..access import excerpt
from ..column_names import is_time, mentions_time, time_units, words
from ..interpretation import Interpretation
from ..text.cells import is_gap, to_numbers
from .shapes import Vertex

_WORDS = {
    "latitude": "lat latitude breite breitengrad latitud latitudine",
    "longitude": "lon long lng longitude lange laenge langengrad longitud longitudine",
    "height_m": "height hgt agl hohe hoehe hauteur altura z",
    "altitude_m": "altitude alt ele elev elevation msl amsl asl altitud",
    "heading": "heading azimuth azimut bearing boresight",
    "name": "name label title site mast id nom nombre",
    "date": "date datum",
    "wkt": "wkt geometry geom",
    "x": "x xcoord",
    "y": "y ycoord",
    "projected": "easting northing utm rechtswert hochwert",
}
_OUTLINES = {"polygon": "polygon", "ring": "ring"}
_OUTLINES |= {"vertex part": "polygon", "vertex part ring": "ring"}  # as QGIS extracts them
_ROLES = {word: role for role, names in _WORDS.items() for word in names.split()}
_OVER_GROUND = {"agl", "relative", "rel", "takeoff"}
_OVER_SEA = {"msl", "amsl", "asl", "sea", "sealevel"}
_OTHER = {"mode", "accuracy", "acc", "error", "err", "std", "sigma", "max", "min", "home", "speed"}
_OTHER |= {"rate", "velocity", "vel", "ref", "angle", "geoid", "zone", "magnetic"}
_METRES = {"ft": 0.3048, "feet": 0.3048, "foot": 0.3048, "km": 1e3, "cm": 1e-2, "mm": 1e-3}
_PART = r"(\d+(?:[.,]\d+)?)"
_DMS = re.compile(
    rf"([NSEW-]?) ?{_PART}(?:[°ºd: ] ?(?:{_PART}(?:['′’: ] ?(?:{_PART} ?(?:[\"″”]|'')?)?)?)?)? ?"
    "([NSEW]?)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Attribute:
    name: str
    role: str
    scale: float = 1.0
    """To metres, or to seconds."""

    def value(self, cell: Any, where: str) -> Any:
        """None for a gap. Times stay as they are written, unless they are numbers."""
        text = "" if cell is None else str(cell).strip()
        if self.role in ("name", "heading", "wkt", "polygon", "ring"):
            return text or None
        if is_gap(text) or text.lower() in ("nan", "nat", "-"):
            return None
        number, scale = _number(text), self.scale
        if number is None and self.role in ("time", "date"):
            is_plain = self.role == "time" and text.endswith(" s")
            return self.value(text[:-2], where) if is_plain else text
        if number is None and self.role in ("latitude", "longitude"):
            number = _sexagesimal(text, "NS" if self.role == "latitude" else "EW", where)
        elif number is None and (found := re.fullmatch(r"(.*?) ?(m|ft|feet)", text.lower())):
            number, scale = _number(found[1]), _METRES.get(found[2], 1.0)
        is_unsure = self.role.endswith("_m") and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text)
        if number is None or is_unsure:
            raise InputError(
                f"{where}: {excerpt(self.name)} is `{excerpt(text, 40)}`. Write a plain number "
                "with a decimal point, and no thousands separator."
            )
        return number * scale


@lru_cache(64)
def attributes_of(names: tuple[str, ...]) -> dict[int, Attribute]:
    """By their places among `names`. Of two for one role, the more plainly named counts."""
    found: dict[str, tuple[int, Attribute]] = {}
    for at, name in sorted(enumerate(names), key=lambda each: _rank(each[1])):
        if attribute := _attribute(name):
            found.setdefault(attribute.role, (at, attribute))
    return dict(sorted(found.values(), key=lambda each: each[0]))


def described(properties: Mapping[str, Any], meaning: Interpretation) -> tuple[str, Vertex]:
    """A feature's name, and the height, the time and the heading that its attributes give."""
    values, found = list(properties.values()), {}
    for at, attribute in attributes_of(tuple(properties)).items():
        is_wanted = attribute.role in ("name", "heading", "height_m", "altitude_m", "time", "date")
        if not is_wanted or isinstance(values[at], list | dict):
            continue
        try:
            value = attribute.value(values[at], "")
        except InputError:  # an area has no use for it, and a site is told that it has no height
            meaning.facts.append(f"not every {excerpt(attribute.name)} is a number")
            continue
        if value is not None:
            found[attribute.role] = value
            if attribute.role.endswith("_m"):
                meaning.facts.append(f"with the attribute {excerpt(attribute.name)}")
    return found.pop("name", ""), found


def with_attributes(vertices: Iterable[Vertex], given: Vertex) -> list[Vertex]:
    """A vertex's own values count first, except for the 0 that stands for no altitude."""
    return [given | {k: v for k, v in each.items() if v or k not in given} for each in vertices]


def heading_deg(text: str) -> float:
    """NaN unless it is a number of degrees."""
    number = _number(re.sub(r"(?i) ?(°|deg)$", "", text))
    return number if number is not None and abs(number) <= 360 else math.nan


def _words(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return words(plain)


def _rank(name: str) -> tuple[bool, bool, bool, int]:
    """A name before an id, a time with a unit before one without, and then the fewest words."""
    parts = _words(re.sub(r"[\[(].*", "", name))
    return "id" in parts, "name" not in parts, not time_units(name), len(parts)


def _attribute(name: str) -> Attribute | None:
    parts = _words(name)
    if role := _OUTLINES.get(" ".join(parts)):
        return Attribute(name, role)
    roles = [_ROLES[word] for word in parts if word in _ROLES]
    if _OTHER.intersection(parts) - ({"min"} if is_time(name) else set()):
        return None
    if is_time(name) or mentions_time(name) or "time" in parts or parts in (["utc"], ["when"]):
        role = "date" if "date" in parts and "time" not in parts else "time"
        return Attribute(name, role, 1 / min(time_units(name), default=1.0))
    if not roles or {"latitude", "longitude"} <= set(roles):
        return None
    role = min(roles, key=list(_WORDS).index)
    if role in ("height_m", "altitude_m"):
        if _OVER_GROUND.intersection(parts) or "above ground" in " ".join(parts):
            role = "height_m"
        elif _OVER_SEA.intersection(parts):
            role = "altitude_m"
        return Attribute(name, role, next((_METRES[w] for w in parts if w in _METRES), 1.0))
    if role in ("x", "y") and parts == [role, "m"]:
        return Attribute(name, f"{role}_m")
    return Attribute(name, role)


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        try:
            number = to_numbers([text]).item()
        except ValueError:
            return None
    return number if isinstance(number, float) and math.isfinite(number) else None


def _sexagesimal(text: str, sides: str, where: str) -> float | None:
    """Degrees from such as 52°18'36"N, N52 18.6 or 4.76° W."""
    if not (found := _DMS.fullmatch(text)):
        return None
    before, *parts, after = found.groups("")
    degrees, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
    if (side := (before + after).upper()) not in ("", "-", *sides):
        raise InputError(
            f"{where}: `{excerpt(text, 40)}` stands where {' or '.join(sides)} belongs. "
            "Are the latitude and the longitude swapped?"
        )
    if max(minutes, seconds) >= 60:
        return None
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "S", "W") else 1)
