"""From the [listening] table to the nodes' protocol, and from their reports to the log."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...model.echoes.covariance import Covariance
from ...model.timing import to_ns
from ...nodes.monitor import Listening
from ...nodes.policies.setup import Setup
from ...nodes.reports import Estimated
from ..scenario.rules import listening_slots
from ..scenario.schema import Settings


def listening_of(settings: Settings, setup: Setup) -> Listening | None:
    if not (table := settings.listening):
        return None
    slots, period_ns = listening_slots(settings), to_ns(table.period_s)
    call_ns, adjacent = setup.control.latency_ns, setup.adjacent_clutter
    return Listening(slots, period_ns, table.estimator, table.trigger_db, call_ns, adjacent)


def without_noise(setup: Setup) -> Setup:
    """What nodes that listen know beforehand. Their first design is for white noise of power 1."""
    return replace(setup, noise=(Covariance(np.eye(len(setup.baseline))),) * setup.count)


def estimates_row(time_ns: int, report: Estimated) -> dict[str, Any]:
    count = len(report.is_lost)
    bits, order = np.zeros(count, int), np.full(count, -1)
    noise_power, clutter_var = np.full((2, count), np.nan)
    for each in report.sent:
        bits[each.sensor], order[each.sensor] = each.bits, each.noise.order
        noise_power[each.sensor] = np.exp(each.noise.log_power)
        clutter_var[each.sensor] = each.clutter_var
    return {
        "time_ns": time_ns,
        "arrival_ns": report.arrival_ns,
        "report_bits": bits,
        "received": (bits > 0) & ~report.is_lost,
        "order": order,
        "noise_power": noise_power,
        "clutter_var": clutter_var,
    }
