"""Numbers as text for a person."""

import math
from collections.abc import Iterable

NOTHING = "–"


def probability(value: float | None, more_digits: int = 0) -> str:
    if value is None or math.isnan(value):
        return NOTHING
    if not value:
        return "0"
    return f"{value:.{2 + more_digits}e}" if value < 1e-3 else f"{value:.{4 + more_digits}f}"


def duration(seconds: float | None, digits: int = 3) -> str:
    """In the unit that suits."""
    if seconds is None or not math.isfinite(seconds):
        return NOTHING
    rounded = float(f"{abs(seconds):.{digits}g}")
    if rounded >= 10**digits:
        return f"{seconds:,.0f} s"
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if rounded >= size or not seconds:
            return f"{seconds / size:.{digits}g} {unit}"
    return f"{seconds * 1e9:.{digits}g} ns"


def three_digits(value: float) -> str:
    """A large one is written out, as in 1,880."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:.3g}"


def percent(share: float | None) -> str:
    if share is None:
        return NOTHING
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def sidelobe_text(level_db: float) -> str:
    return f"{level_db:.2f} dB" if level_db > -math.inf else "none"


def span(interval: tuple[float, float] | None) -> str:
    """With as many digits as tell its ends apart."""
    if not interval:
        return NOTHING
    if tuple(interval) == (0, 1):
        return "0 to 1"
    texts = [[probability(end, more) for end in interval] for more in range(5)]
    return " to ".join(next((ends for ends in texts if ends[0] != ends[1]), texts[0]))


def numbered(noun: str, numbers: Iterable[int], most: int | None = None) -> str:
    """As in "sensor 2" or "sensors 1, 2". An ellipsis stands for all but the first `most`."""
    names = list(map(str, numbers))
    more = ", …" * (len(names[:most]) < len(names))
    return f"{noun}{'s' * (len(names) > 1)} {', '.join(names[:most])}{more}"
