"""The keys of [fading] that say how to read a trace."""

from dataclasses import dataclass
from typing import Literal

LevelUnit = Literal["amplitude", "iq", "power", "db", "dbm", "loss_db", "loss_linear"]
TimeUnit = Literal["s", "ms", "us", "ns", "ps", "min", "h"]


@dataclass(frozen=True)
class TraceKeys:
    unit: LevelUnit | None = None
    variable: str | None = None
    time_column: str | int | None = None
    time_unit: TimeUnit | None = None
    time_step_s: float | None = None
    columns: list[str | int] | None = None
    sensor_column: str | int | None = None
    sensor_labels: list[str | int] | None = None
    lines: list[int] | None = None
    axes: list[str | int] | None = None

    @property
    def has_time_column(self) -> bool:
        return self.time_step_s is None or self.time_column is not None
