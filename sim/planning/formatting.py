"""Coverage and sizes as text for a person."""

import math
from typing import TYPE_CHECKING

from ..display import columns, paragraphs
from ..formatting import probability, warning_lines

if TYPE_CHECKING:
    from .coverage import Coverage
    from .mapping import CoverageMap
    from .sizing import Size

_ASSUMES = "the world at time 0, free and perfect control, no lost reports"


def area_text(made: "CoverageMap") -> str:
    """To the first digit of its error, which is rounded up."""
    area, error = made.covered_km2, max(made.error_km2, 1e-3 * made.covered_km2)
    if not error:
        return "0 km²"
    digits = max(-math.floor(math.log10(error)), 0)
    return f"{area:,.{digits}f} ± {math.ceil(error * 10**digits) / 10**digits:,.{digits}f} km²"


def coverage_text(found: "Coverage") -> str:
    title = (
        f"{found.name}: the area with a Pd of {found.pd:g} or more, at a Pfa of {found.pfa:g} and "
        f"a height of {found.height_m:g} m"
    )
    rows, whole = [], 0.0
    for each in found.maps:
        if each.lost_sensor:
            change = f"{(each.lost_km2 or 0) / whole:.0%} of the ground is lost" if whole else ""
            rows.append(["", f"one design, without s{each.lost_sensor}", area_text(each), change])
        elif each.case == "cued":
            rows.append(["", "a design cued to each point", area_text(each), ""])
        else:
            whole = each.covered_km2
            rows.append([each.policy, "one design for the whole area", area_text(each), ""])
    details = [["assumes", _ASSUMES], *(["note", note] for note in found.notes)]
    if found.files:
        names = ", ".join(path.name for path in found.files)
        details.append(["wrote", f"{names} in {found.files[0].parent}"])
    return paragraphs(title, columns(rows), columns(details), warning_lines(found.warnings))


def size_text(found: "Size") -> str:
    if found.value is None:
        answer = found.limit or ""
    else:
        side = "or more" if found.side == "at least" else "or less"
        answer = (
            f"{found.key} = {found.value:g} {side} reaches a Pd of {found.goal:g}: "
            f"it gives {probability(found.pd)}"
        )
    rows = [["searched", f"{found.searched[0]:g} to {found.searched[1]:g}"]]
    rows.append(["assumes", _ASSUMES + ", and a design cued to the target" * found.is_cued])
    rows += [["note", note] for note in found.notes]
    return paragraphs(answer, columns(rows), warning_lines(found.warnings))
