"""The warning that a design or a run gets when its Pfa is far from the one asked for."""

from collections.abc import Iterable

_FACTOR = 2
FEW_THRESHOLDS = (
    "So few bits leave few thresholds to choose from: raise backhaul.capacity_bits, or change "
    "backhaul.forwarding."
)


def is_off(realized: float, asked: float) -> bool:
    return realized > asked * _FACTOR or realized < asked / _FACTOR


def pfa_warning(realized: float, asked: float, causes: Iterable[str]) -> str | None:
    """`causes` are sentences, each with the key to change."""
    if not is_off(realized, asked):
        return None
    return " ".join([f"Pfa is {realized:.2g}, where radar.pfa asks for {asked:g}.", *causes])
