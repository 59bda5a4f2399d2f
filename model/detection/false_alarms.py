"""What a Pfa comes to over every range cell and every decision of an hour."""

import math

from ..text.numbers import NOTHING, three_digits

_HOUR_S = 3600


def trials_per_hour(decision_hz: float, range_cells: int | None) -> float:
    """The factor from Pfa to false alarms an hour. Without `range_cells`, it is for one cell."""
    return decision_hz * _HOUR_S * (range_cells or 1)


def hourly(count: float | None) -> str:
    return NOTHING if count is None or math.isnan(count) else three_digits(count)


def cells_text(range_cells: int | None) -> str:
    if not range_cells:
        return "in each range cell"
    return f"in {range_cells:,} range cell{'s' * (range_cells > 1)}"


def alarms_text(count: float | None, range_cells: int | None) -> str:
    """As in "360,000 an hour, in 10 range cells"."""
    text = hourly(count)
    return text if text == NOTHING else f"{text} an hour, {cells_text(range_cells)}"
