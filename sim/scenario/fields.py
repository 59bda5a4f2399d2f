"""The kinds of value that a scenario's keys take."""

import math
from typing import Annotated, Any, ClassVar, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    Tag,
    model_validator,
)

Value = TypeVar("Value")
ONE, EACH = "<one>", "<each>"
"""Tags of a union's two forms, which an error leaves out of the key's name."""
_PER_SENSOR = "per sensor"
INFINITY_WORDS = ("inf", "unlimited")
LEVEL_DECADES = 130
"""No level, and no ratio of levels, is more powers of ten from 1, so their squares fit a double."""
_AMPLE_NATS = 1e100


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _folded(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _name(value: Any) -> Any:
    """A built-in choice ignores case. A user's `module:Class` doesn't."""
    return value.strip() if isinstance(value, str) and ":" in value else _folded(value)


def spelled_infinity(value: Any) -> Any:
    return math.inf if _folded(value) in INFINITY_WORDS else value


def _not_tiny(value: float) -> float:
    if 0 < value < 10.0**-LEVEL_DECADES:
        raise ValueError(
            f"{value:g} is too small to compute with: give at least 1e-{LEVEL_DECADES}"
        )
    return value


def _on_earth(point: list[float]) -> list[float]:
    latitude, longitude = abs(point[0]), abs(point[1])
    if latitude <= 90 and longitude <= 360:
        return point
    cause = "they may be metres or projected coordinates"
    if latitude <= 180 and longitude <= 90:
        cause = "they seem to be swapped"
    raise ValueError(
        f"{point[0]:.10g}, {point[1]:.10g} is no latitude and longitude, and {cause}: give WGS 84 "
        "degrees, the latitude first"
    )


def listed(value: Any) -> Any:
    """One entry may stand alone, and a command line may leave out the brackets and the quotes."""
    if not isinstance(value, str):
        return value if isinstance(value, list) or value is None else [value]
    entries = [entry.strip() for entry in value.removeprefix("[").removesuffix("]").split(",")]
    return [int(entry) if entry.isdecimal() and len(entry) < 10 else entry for entry in entries]


Whole = Annotated[int, BeforeValidator(_whole)]
Choice = Annotated[Value, BeforeValidator(_folded)]
Name = Annotated[str, BeforeValidator(_name)]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[Finite, Field(gt=0)]
AddedLevel = Annotated[Finite, Field(ge=0, le=1e50)]
"""A level that only adds to another, as clutter does to noise, and so can't be too small."""
Level = Annotated[AddedLevel, AfterValidator(_not_tiny)]
PositiveLevel = Annotated[Finite, Field(gt=0, le=1e50), AfterValidator(_not_tiny)]
Decibels = Annotated[Finite, Field(ge=-500, le=500)]
Probability = Annotated[Finite, Field(ge=0, le=1)]
Correlation = Annotated[Finite, Field(gt=-1, lt=1)]
Seconds = Annotated[Finite, Field(ge=0, le=1e8)]
Period = Annotated[Finite, Field(ge=1e-9, le=1e8)]
Physical = Annotated[Finite, Field(ge=1e-30, le=1e30)]
Coordinate = Annotated[Finite, Field(ge=-1e15, le=1e15)]
Point = Annotated[list[Coordinate], Field(min_length=2, max_length=3)]
EarthPoint = Annotated[Point, AfterValidator(_on_earth)]
# JSON has no infinity, so the log spells it.
Capacity = Annotated[
    float,
    Field(ge=0),
    BeforeValidator(spelled_infinity),
    PlainSerializer(lambda value: "inf" if value == math.inf else value, when_used="json"),
]
PerSensor = Annotated[
    Annotated[Value, Tag(ONE)] | Annotated[list[Value], Tag(EACH)],
    Discriminator(lambda value: EACH if isinstance(value, list) else ONE),
    _PER_SENSOR,
]
NameOrNumber = Annotated[
    Annotated[str, Tag(ONE)] | Annotated[Whole, Tag(EACH)],
    Discriminator(lambda value: ONE if isinstance(value, str) else EACH),
]
NamesOrNumbers = Annotated[list[NameOrNumber], Field(min_length=1), BeforeValidator(listed)]


def key(default: Any, description: str, **limits: Any) -> Any:
    """A key with its line in the reference. A default of `...` makes it required."""
    return Field(default, description=description, **limits)


class Table(BaseModel):
    """One table of a scenario."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)
    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """Groups of keys of which at most one may be given."""
    details: ClassVar[dict[str, tuple[str, ...]]] = {}
    """The keys that only describe a key, and go when an override replaces it."""

    @model_validator(mode="before")
    @classmethod
    def _one_of_each(cls, given: Any) -> Any:
        for group in cls.alternatives if isinstance(given, dict) else ():
            both = [name for name in group if name in given]
            if len(both) > 1:
                raise ValueError(f"both {both[0]} and {both[1]} are given: keep one")
        return given

    @classmethod
    def is_per_sensor(cls, name: str) -> bool:
        """Whether the key takes one value for all sensors, or a list with one for each."""
        field = cls.model_fields[name]
        optional = (mark for form in get_args(field.annotation) for mark in get_args(form))
        return _PER_SENSOR in (*field.metadata, *optional)

    def linear(self, name: str) -> Any:
        """The value of `name` or of `name_db`, as a power ratio or a list of them, or None."""
        decibels = getattr(self, f"{name}_db")
        if decibels is None:
            return getattr(self, name)
        return _each(decibels, lambda value: 10 ** (value / 10))

    def nats(self, name: str = "capacity") -> Any:
        """The value of `name_nats` or of `name_bits`, in nats, or None."""
        bits = getattr(self, f"{name}_bits")
        if bits is None:
            return _each(getattr(self, f"{name}_nats"), _summable)
        return _each(bits, lambda value: _summable(value * math.log(2)))


def _summable(capacity: float | None) -> float | None:
    """A finite capacity this large is as good as any larger one, and its sums don't overflow."""
    return min(capacity, _AMPLE_NATS) if capacity and capacity < math.inf else capacity


def _each(values: Any, convert: Any) -> Any:
    return [convert(value) for value in values] if isinstance(values, list) else convert(values)
