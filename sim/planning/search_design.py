"""`design` for a search: the link budget, and each sensor's Pd along the targets' paths."""

import math
import time
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...model.detection.false_alarms import hourly
from ...model.search.accuracy import dilution
from ...model.search.window import PLOT_BITS
from ...model.text.display import columns, paragraphs
from ...model.text.numbers import NOTHING, probability, sidelobe_text
from ...model.text.wording import worded
from ...nodes.policies.encoding import Setting
from ...world.timeline import Flight
from ..building.system import System
from .design_result import DesignResult, described
from .link_budget import LinkBudget, SensorBudget, link_budget_rows
from .search import Survey

_MOST_OF_A_TARGET = 16
"""Of a longer path, evenly spaced waypoints are taken."""
_MOST_ROWS = 32
_MOST_COLUMNS = 8


@dataclass(frozen=True)
class Sighting:
    """What the sensors see of a target at a waypoint. None stands for no echo, and for no fix."""

    target: int
    """Numbered from 1."""
    time_s: float
    position_m: list[float]
    sinr_db: list[float | None]
    """Each sensor's, after the dwell, at the velocity of the leg that is flown from there."""
    pd: list[float]
    bound_m: float | None
    """As in `coverage`, but at these SINRs, so with the target's own cross-section and clutter."""
    gdop: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SearchDesign(DesignResult):
    """No decision is fused, so `pd` and the distance are NaN, and `pfa` is that of one cell.

    `link_budget` and `sinr` are those of the first of the `waypoints`.
    """

    waypoints: tuple[Sighting, ...]
    doppler_cells: int
    false_plots_per_hour: float
    """Of all the sensors that work, without a target and before cuts."""
    plots_per_dwell: list[int | None]
    """The most that each sensor's share of the links holds; None if that is unlimited."""

    def to_dict(self) -> dict[str, Any]:
        fields = super().to_dict()
        for name in ("bhattacharyya", "bhattacharyya_bound", "pd", "false_alarms_per_hour"):
            del fields[name]
        del fields["channels"], fields["rate_nats"], fields["history"]
        own = ("doppler_cells", "false_plots_per_hour", "plots_per_dwell")
        fields |= {name: getattr(self, name) for name in own}
        return fields | {"waypoints": list(map(asdict, self.waypoints))}

    def _text(self) -> str:
        shares = ["unlimited" if each is None else f"{each:,}" for each in self.plots_per_dwell]
        more = ", …" * (len(shares) > _MOST_COLUMNS)
        rows = [
            ["cells", f"{self.range_cells:,} in range × {self.doppler_cells:,} in Doppler"],
            ["false plots", f"{hourly(self.false_plots_per_hour)} an hour, before cuts"],
            ["plots a dwell", f"at most {', '.join(shares[:_MOST_COLUMNS])}{more}"],
            ["PAPR", f"{self.papr:.4g}"],
            ["peak sidelobe", sidelobe_text(self.peak_sidelobe_db)],
            *self._remarks(),
        ]
        if not self.waypoints:
            return columns(rows)
        is_cut = more or len(self.waypoints) > _MOST_ROWS
        return paragraphs(
            columns(rows),
            "Each sensor's Pd at the waypoints, and the bound on one dwell's horizontal error:",
            columns(self._waypoint_rows(), has_header=True),
            "Link budget at the first of them, after a dwell, with levels in dB:",
            columns(link_budget_rows(self.link_budget[:_MOST_ROWS]), has_header=True),
            worded("… and the rest are listed by --json") * bool(is_cut),
        )

    def _waypoint_rows(self) -> list[list[str]]:
        sensors = [f"s{row.sensor}" for row in self.link_budget[:_MOST_COLUMNS]]
        return [["target", "time (s)", "place (m)", *sensors, "bound (m)", "GDOP"]] + [
            [
                *(str(each.target), f"{each.time_s:g}"),
                ", ".join(f"{value:.6g}" for value in each.position_m),
                *map(probability, each.pd[:_MOST_COLUMNS]),
                *(
                    NOTHING if value is None else f"{value:.4g}"
                    for value in (each.bound_m, each.gdop)
                ),
            ]
            for each in self.waypoints[:_MOST_ROWS]
        ]


def design_search(system: System) -> DesignResult:
    survey, setup, started = Survey(system), system.setup, time.perf_counter()
    design, wall_s = survey.design, time.perf_counter() - started
    paths = enumerate(survey.flights, 1)
    sightings = tuple(each for number, path in paths for each in _sightings(survey, number, path))
    budget = _budget(survey, survey.flights[0], sightings[0]) if sightings else ()
    cells = survey.window.cells * np.count_nonzero(system.known.sensor_up)
    shares = setup.plots_a_dwell(system.known).tolist()
    found = SearchDesign(
        *(math.nan, math.nan, setup.pfa, wall_s, design),
        sinr=np.array([10 ** (row.sensor_sinr_db / 10) for row in budget]),
        link_budget=budget,
        range_cells=survey.window.range_cells,
        waypoints=sightings,
        doppler_cells=survey.window.doppler_cells,
        false_plots_per_hour=float(setup.pfa * cells * 3600 * survey.window.doppler_cell_hz),
        plots_per_dwell=[int(each) if each < math.inf else None for each in shares],
    )
    found = described(found, [design], setup.baseline, math.nan)
    empty = ("there are no [[targets]], and so no place for a link budget",) * (not sightings)
    return replace(found, notes=found.notes + empty)


def _sightings(survey: Survey, number: int, flight: Flight) -> list[Sighting]:
    count = len(flight.waypoints)
    rows = flight.waypoints[np.linspace(0, count - 1, min(count, _MOST_OF_A_TARGET)).astype(int)]
    places_m, velocity_mps = rows[:, 1:], np.array(list(map(flight.velocity_at, rows[:, 0])))
    sinr = survey.moving_sinr(places_m, velocity_mps, flight.rcs_m2)
    weights = survey.weights(sinr)
    fixes = dilution(survey.radar, places_m, np.stack([weights, np.sign(weights)])).T.tolist()
    return [
        Sighting(
            *(number, row[0], row[1:]),
            [10 * math.log10(each) if each else None for each in own],
            pd,
            *(each if math.isfinite(each) else None for each in fix),
        )
        for row, own, pd, fix in zip(
            rows.tolist(), sinr.tolist(), survey.pd_at(sinr).tolist(), fixes, strict=True
        )
    ]


def _budget(survey: Survey, flight: Flight, seen: Sighting) -> tuple[SensorBudget, ...]:
    """The cued network's on unlimited links, with the shares that the plots really have."""
    system, place_m, radar = survey.system, np.array(seen.position_m), survey.radar
    shifts_hz = radar.doppler_hz(place_m, flight.velocity_at(seen.time_s))
    truth = system.supposing(radar.target_var(place_m, flight.rcs_m2), shifts_hz).known
    budget = LinkBudget(system.settings, flight.radar, system.setup, truth, place_m, flight.rcs_m2)
    rates_bps = system.setup.plots_a_dwell(truth) * PLOT_BITS * survey.window.doppler_cell_hz
    rows = []
    for row, sinr_db, rate_bps in zip(
        budget.on_links(Setting(0, survey.design)), seen.sinr_db, rates_bps.tolist(), strict=True
    ):
        limit, arriving_db = row.limit, row.sensor_sinr_db
        if limit not in ("failure", "no route") and row.sensor_sinr_db > -math.inf:
            limit = "window" if sinr_db is None else "backhaul" if not rate_bps else limit
        if sinr_db is None or not rate_bps:
            arriving_db = -math.inf
        rows.append(
            replace(
                row, decision_sinr_db=arriving_db, limit=limit, rate_bits=None, rate_bps=rate_bps
            )
        )
    return tuple(rows)
