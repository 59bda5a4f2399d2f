"""The part of a log's page that is about its waveform."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ...model.text.numbers import NOTHING, sidelobe_text
from ...model.waveforms.codes import papr, peak_sidelobe_db
from .. import plots
from ..log import Log, source_of
from ..metrics.waveforms import WaveformFigures, waveform_figures
from ..plots.canvas import NothingToDraw
from ..plots.waveform import drawn_moments
from . import markup
from .panels import Panels


def measured_waveforms(log: Log) -> dict[str, WaveformFigures]:
    """The figures of each waveform on the page, by its label. A code of one chip has none."""
    try:
        moments = drawn_moments(source_of(log), None)
    except NothingToDraw:
        return {}
    return {each.label: waveform_figures(source_of(log), log.inputs, each) for each in moments}


def last_waveform(measured: dict[str, WaveformFigures]) -> dict[str, Any]:
    """The JSON fields of the last waveform."""
    return list(measured.values())[-1].to_dict() if measured else {}


def waveform_sections(
    log: Log, measured: dict[str, WaveformFigures], panels: Panels
) -> Iterator[str]:
    if not measured:
        return
    rows = [
        [
            label,
            f"{each.papr:.3g}",
            sidelobe_text(each.peak_sidelobe_db),
            *(
                NOTHING if distance is None else f"{distance:.4g}"
                for distance in (each.bhattacharyya, each.bhattacharyya_bound)
            ),
        ]
        for label, each in measured.items()
    ]
    baseline = log.inputs["baseline_waveform"]
    level = sidelobe_text(peak_sidelobe_db(baseline))
    rows.append(["baseline", f"{papr(baseline):.3g}", level, NOTHING, NOTHING])
    notes = [note for each in measured.values() for note in each.notes][-1:]
    yield markup.section(
        "Waveform",
        "B is the Bhattacharyya distance at that moment. No design that keeps to the power and "
        "the backhaul's limits could have passed the bound.",
        markup.table(["Waveform", "PAPR", "Peak sidelobe", "B", "Bound"], rows),
        *(markup.tag("p", f"Note: {note}.") for note in notes),
        half=True,
    )
    about = "Sidelobes are what a target leaves in the other range cells."
    yield panels.plot("Autocorrelation", about, partial(plots.plot_autocorrelation, log))
    about = "The matched filter's response to an echo that is off in range and in Doppler."
    yield panels.plot(
        "Ambiguity function", about, partial(plots.plot_ambiguity, log), heights=[2.3]
    )
