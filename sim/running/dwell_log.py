"""The rows of /bursts for a radar with dwells, which count dwells and not slots."""

import numpy as np

from ...nodes.reports import DwellsSent, Status
from ..log.rows import Row

_OF_THE_LAST_SENT = ("interval", "design", "transmitter_design", "sensor_design")


def in_dwells(columns: Row, dwells: DwellsSent, size: int, has_links: bool) -> Row:
    """From a train's columns, which on a shared channel have a row for each piece."""
    if has_links:
        columns["stale_slots"] = columns["stale"] * size
    else:
        columns = _joined(columns, dwells, size)
    return columns | {"pilot_slots": dwells.pilot_slots, "paused_slots": dwells.paused_slots}


def _joined(pieces: Row, dwells: DwellsSent, size: int) -> Row:
    bursts, status = dwells.bursts, pieces["status"]
    leading = pieces["first_pulse"].searchsorted(bursts.first * size)
    is_sent = (status == Status.DECIDED) | (status == Status.LOST)
    last = np.maximum(np.maximum.reduceat(np.arange(len(status)) * is_sent, leading), leading)
    found = {name: values[leading] for name, values in pieces.items()}
    found |= {name: pieces[name][last] for name in (*_OF_THE_LAST_SENT, "status")}
    stale_slots = np.add.reduceat(pieces["stale"] * pieces["pulses"], leading) // bursts.pulses
    waited_ns = (pieces["time_ns"] + pieces["latency_ns"])[last] - found["time_ns"]
    return found | {
        "first_pulse": bursts.first,
        "pulses": bursts.pulses,
        "stale": stale_slots > 0,
        "stale_slots": stale_slots,
        "sensor_used": np.logical_or.reduceat(pieces["sensor_used"], leading),
        "latency_ns": waited_ns * (found["status"] == Status.DECIDED),
        "overspent_db": np.maximum.reduceat(pieces["overspent_db"], leading),
        "radiated_energy": np.add.reduceat(pieces["radiated_energy"], leading),
    }
