"""The warnings of a search that need no run."""

from collections.abc import Iterator

import numpy as np

from ...model.echoes.statistics import Statistics
from ...model.geometry.bistatic import LIGHT_M_PER_S
from ...model.search.accuracy import LEAST_SENSORS, bistatic_range_m
from ...model.search.window import PLOT_BITS
from ...model.text.numbers import numbered
from ...model.text.warnings import Caveat
from ...nodes.policies.setup import Setup
from ...world.timeline import Flight
from ..scenario.schema import Settings

_MOST_NAMED = 8
_SAME_SIZE = 1.01
"""Cross-sections within this ratio are one, as when it is given in both m² and dBsm."""


def search_warnings(
    settings: Settings, setup: Setup, known: Statistics, flights: list[Flight]
) -> Iterator[Caveat]:
    if not (setup.search and settings.search and settings.geometry):
        return
    window, prf_hz = setup.search, settings.radar.prf_hz
    dwell_s, max_speed_mps = 1 / window.doppler_cell_hz, settings.search.max_speed_mps
    is_routed = np.array(list(map(bool, setup.routes(known))))
    if (starved := is_routed & (setup.plots_a_dwell(known) < 1)).any():
        yield Caveat(
            "no_room_for_a_plot",
            "backhaul.capacity_bps",
            f"the links can't carry one plot a dwell from {_named('sensor', starved)}. That takes "
            f"{PLOT_BITS / dwell_s:.4g} bit/s a sensor: raise backhaul.capacity_bps",
        )
    if window.span[0] > LIGHT_M_PER_S / prf_hz * (1 + 1e-9):
        cells = max(int(LIGHT_M_PER_S / prf_hz / window.range_cell_m + 1e-9), 1)
        yield Caveat(
            "ambiguous_range",
            "radar.range_cells",
            f"a pulse has only {cells:,} range cells before the next, and no echo folds back here "
            "as a real one would: lower radar.range_cells or radar.prf_hz",
        )
    if (shift_hz := 2 * max_speed_mps * settings.geometry.carrier_hz / LIGHT_M_PER_S) > prf_hz / 2:
        yield Caveat(
            "ambiguous_doppler",
            "radar.prf_hz",
            f"search.max_speed_mps gives Doppler shifts of up to {shift_hz:,.0f} Hz. A target "
            f"beyond half the PRF gives no plot here: raise radar.prf_hz to {2 * shift_hz:,.0f}",
        )
    speeds_mps = np.array([_top_speed_mps(each) for each in flights])
    if (fast := speeds_mps > max_speed_mps * (1 + 1e-9)).any():
        yield Caveat(
            "fast_target",
            "search.max_speed_mps",
            f"the waypoints of {_named('target', fast)} take up to {speeds_mps.max():.4g} m/s, "
            f"and so may be missed: raise search.max_speed_mps, which is {max_speed_mps:g}",
        )
    if (smeared := 2 * speeds_mps * dwell_s > window.range_cell_m).any():
        yield Caveat(
            "range_migration",
            "dwell.pulses",
            f"the echo of {_named('target', smeared)} can cross more than a range cell in a dwell. "
            "The loss from that is left out, which flatters Pd: lower dwell.pulses",
        )
    reach_m = np.array([_reach_m(each) for each in flights])
    if (far := reach_m >= window.span[0]).any():
        yield Caveat(
            "beyond_range_cells",
            "radar.range_cells",
            f"the waypoints of {_named('target', far)} go beyond the range cells, where an echo "
            "gives no plot and counts as a miss: raise radar.range_cells to at least "
            f"{reach_m.max() // window.range_cell_m + 1:,.0f}",
        )
    sizes_m2, mapped_m2 = [each.rcs_m2 for each in flights], settings.target.rcs_m2
    if sizes_m2 and not min(sizes_m2) / _SAME_SIZE <= mapped_m2 <= max(sizes_m2) * _SAME_SIZE:
        yield Caveat(
            "mapped_rcs",
            "target.rcs_dbsm",
            f"maps are drawn for the cross-section in [target], {mapped_m2:.3g} m², and all of "
            f"[[targets]] are {'larger' if mapped_m2 < sizes_m2[0] else 'smaller'}: set "
            "target.rcs_dbsm to that of the one which they should show",
        )


def _named(kind: str, chosen: np.ndarray) -> str:
    return numbered(kind, np.flatnonzero(chosen) + 1, _MOST_NAMED)


def _reach_m(flight: Flight) -> float:
    """The bistatic range within which enough sensors for a track have each of its waypoints."""
    ranges_m = np.sort(bistatic_range_m(flight.radar, flight.waypoints[:, 1:]), axis=1)
    return float(ranges_m[:, :LEAST_SENSORS].max())


def _top_speed_mps(flight: Flight) -> float:
    steps = np.diff(flight.waypoints, axis=0)
    return float((np.linalg.norm(steps[:, 1:], axis=1) / steps[:, 0]).max())
