"""The page for a site, from the folder of `coverage` or `place`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.detection.false_alarms import cells_text, hourly
from ...model.geometry.earth import to_degrees
from ...model.search.accuracy import LEAST_PD
from ...model.text.numbers import three_digits
from ...sim.files.toml_text import as_toml
from ...sim.planning.maps.coverage import Coverage, area_rows, course_text
from ...sim.planning.maps.policy_maps import area_text, share_text
from ...sim.planning.maps.site import Mast
from ..planning.plan import DRAWN_MAPS, Plan
from ..plots.coverage import map_figure
from . import markup
from .panels import Panels

_MOST_MASTS = 200
_MAPS = {
    "one design": (
        "Coverage",
        "The network doesn't know where the target is, and has one design for the whole area.",
    ),
    "cued": (
        "Coverage when cued",
        "The network knows where to look, as it does for a target that is being tracked.",
    ),
    "three sensors": (
        "Coverage",
        "A search places a target that three sensors detect, so this is the third-best one's Pd.",
    ),
    "bound": (
        "Accuracy",
        "The least horizontal error of a fix from one dwell, where three sensors have a Pd of "
        f"{LEAST_PD} or more. A track does better.",
    ),
}


def site_page(plan: Plan, panels: Panels) -> tuple[str, str]:
    """The page, and its verdict."""
    found, verdict = plan.coverage, _verdict(plan)
    answer = [markup.tag("p", verdict, "verdict"), *markup.warnings(found.warnings)]
    masts = (*found.site.masts, Mast("link budget", plan.weak_spot.place_m))
    marked = replace(found, site=replace(found.site, masts=masts))
    sections = [
        panels.figure(*_MAPS[made.case], map_figure(marked, which))
        for which, made in enumerate(found.maps[:DRAWN_MAPS])
    ]
    if len(found.maps) > DRAWN_MAPS:
        sections.append(markup.section("All the maps", "", markup.table([], area_rows(found.maps))))
    sections += [_masts(plan), _link_budget(plan), _limits(plan)]
    left_out = "".join(markup.tag("li", each) for each in _left_out(plan))
    sections.append(markup.section("What the plan leaves out", "", f"<ul>{left_out}</ul>"))
    sections.append(
        markup.section(
            "Scenario",
            "As it was given, with any changes.",
            *(markup.tag("p", line, "quiet") for line in (*found.inputs, *found.notes)),
            markup.tag("pre", as_toml(plan.given)),
            markup.tag("p", f"Made with cloudradar {plan.version}.", "quiet"),
        )
    )
    lead = [markup.cards(_cards(found))]
    return markup.document(found.name, answer, _subtitle(plan), lead, sections), verdict


def _verdict(plan: Plan) -> str:
    found, count = plan.coverage, len(plan.coverage.sensors_m)
    made, rcs_m2 = found.maps[0], plan.scenario["target"]["rcs_m2"]
    ground, (label, rate) = area_text(made), found.alarms
    if area := found.site.protected:
        ground = f"{share_text(made)} of the {three_digits(area.area / 1e6)} km² to protect"
    return (
        f"{count:,} sensor{'s cover' if count > 1 else ' covers'} {ground}: there a target of "
        f"{rcs_m2:.3g} m² at a height of {found.height_m:g} m has a Pd of {found.pd:g} or more"
        f"{' at each of three sensors' * found.is_search}. {label.capitalize()} come to {rate}."
    )


def _subtitle(plan: Plan) -> str:
    radar, pulses = plan.scenario["radar"], plan.scenario["dwell"]["pulses"]
    how = "links" if plan.scenario["backhaul"]["kind"] == "orthogonal" else "a shared channel"
    return (
        f"A transmitter of {three_digits(radar['power'] or 10 ** (radar['power_db'] / 10))} W at "
        f"{plan.scenario['geometry']['carrier_hz'] / 1e9:g} GHz, with {pulses:,} "
        f"pulse{'s' * (pulses > 1)} to a decision. The sensors report on {how}, under the policy "
        f"“{plan.coverage.maps[0].policy}”. The figures are calculated, and each ± is their "
        "numerical error alone."
    )


def _cards(found: Coverage) -> Iterator[list[str]]:
    made, second = found.maps[:DRAWN_MAPS]
    case = f"at a Pd of {LEAST_PD}" if found.is_search else "when cued"
    if found.site.protected:
        yield ["Protected", share_text(made), f"{share_text(second)} {case}"]
    yield [
        "Covered in all, km²",
        area_text(made).removesuffix(" km²"),
        f"{area_text(second)} {case}",
    ]
    rate = hourly(found.false_plots_per_hour if found.is_search else found.false_alarms_per_hour)
    cells = "in all sensors and cells" if found.is_search else cells_text(found.range_cells)
    yield [f"{found.alarms[0].capitalize()} an hour", rate, cells, f"at a Pfa of {found.pfa:g}"]


def _place_cells(found: Coverage, place_m: list[float]) -> list[str]:
    """Its latitude and longitude if the site has them, and then x, y and z."""
    cells = [f"{round(each):,}" for each in place_m[:2]] + [f"{place_m[2]:,.4g}"]
    if origin_deg := found.site.origin_deg:
        return [
            f"{each:.6f}" for each in to_degrees(origin_deg, np.array([place_m[:2]]))[0]
        ] + cells
    return cells


def _masts(plan: Plan) -> str:
    found = plan.coverage
    header = ["x (m)", "y (m)"]
    if found.site.origin_deg:
        header = ["latitude", "longitude", "east (m)", "north (m)"]
    masts = [each for each in found.site.masts if each.kind != "candidate"]
    has_names = any(each.name for each in masts)
    rows = [[m.label, *[m.name] * has_names, *_place_cells(found, m.place_m)] for m in masts]
    header = ["", *["name"] * has_names, *header, "height (m)"]
    if any(each.heading_deg is not None for each in masts):
        header.append("heading")
        for row, mast in zip(rows, masts, strict=True):
            row.append("" if mast.heading_deg is None else f"{mast.heading_deg:g}°")
    return markup.section("Sites", plan.choice, markup.table(header, rows, most=_MOST_MASTS))


def _link_budget(plan: Plan) -> str:
    found, (header, *rows) = plan.coverage, plan.weak_spot.budget
    *degrees, x, y, _ = _place_cells(found, plan.weak_spot.place_m)
    place = f"{x} m east and {y} m north ({', '.join(degrees)})" if degrees else f"({x}, {y}) m"
    which = "where the scenario puts it"
    if plan.weak_spot.is_weakest:
        which = "the map's weakest place in the area to protect"
    about = (
        f"For a target at {place}, which is {which}. "
        "Levels are in dB. The ranges are from the transmitter and to the sensor, and the path "
        "loss includes the cross-section. “Limit” is what most disturbs that sensor's echo."
    )
    if plan.scenario["dwell"]["pulses"] > 1:
        about += " Levels are one pulse's, but on links a coherent dwell's after its integration."
    return markup.section("Link budget", about, markup.table(header, rows, most=_MOST_MASTS))


def _limits(plan: Plan) -> str:
    spot, goal = plan.weak_spot, plan.coverage.pd
    ranked = sorted(spot.remedies.items(), key=lambda each: -each[1])
    whose = "the third-best sensor's " * plan.coverage.is_search
    text = f"At that place {whose}Pd is {spot.pd:.2f}"
    if spot.pd >= goal:
        text += f", which meets the goal of {goal:g}."
    elif enough := [words for words, pd in ranked if pd >= goal]:
        text += f". It would reach {goal:g} {', or '.join(enough)}."
    else:
        text += f". None of these changes alone lifts it to {goal:g}: that takes several, or a "
        text += "sensor with a nearer or clearer view."
    rows = [[words, f"{pd:.2f}"] for words, pd in [("as planned", spot.pd), *ranked]]
    table = markup.table(["one change at a time", "Pd"], rows)
    return markup.section("What limits it", "", markup.tag("p", text), table)


def _left_out(plan: Plan) -> Iterator[str]:
    found = plan.coverage
    geometry: dict[str, Any] = plan.scenario["geometry"]
    earth = "a smooth sphere" if geometry["horizon"] else "flat, with no radio horizon"
    yield f"Terrain, buildings, trees, rain and reflections. The ground is {earth}."
    plain = [end for end in ("transmit", "receive") if not geometry[f"{end}_pattern"]]
    if plain:
        yield f"The {' and '.join(plain)} antennas' patterns. The gain is alike in all directions."
    yield "The transmitter's direct signal at the sensors, and receivers that saturate."
    if found.is_search:
        yield "Clutter, and false plots that take the place of true ones on a thin link."
    else:
        yield "Clutter that is spiky, or that changes with range. Either brings more false alarms."
    others = f"Targets of another size, or at another height than {found.height_m:g} m."
    if found.velocity_mps:
        others += f" The target {course_text(found.velocity_mps)}."
    yield others
    dwell = plan.scenario["dwell"]
    if dwell["pulses"] > 1 and dwell["integration"] == "coherent" and not found.is_search:
        yield (
            "The search over speeds. The sensors are told the target's Doppler shift, and each "
            "further Doppler cell that they test brings as many false alarms again."
        )
    yield (
        "Reports that are lost or late, the time that control takes, and any failure or jammer "
        "that comes later. A simulated run counts those."
    )
