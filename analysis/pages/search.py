"""The page for the log of a search."""

from collections.abc import Iterator
from functools import partial
from statistics import fmean
from typing import Any

from ...model.detection.false_alarms import hourly
from ...model.text.numbers import duration, percent, probability, span
from ..log import Log, source_of
from ..metrics.episode_result import shown_episodes, worst_sentence
from ..metrics.search_summary import SearchSummary
from ..plots.network import plot_map
from ..plots.time_axis import time_unit
from ..plots.tracks import MAP_IN, plot_tracks
from ..reading.spans import logged_span
from ..tracking.logged_search import LoggedSearch, Untrackable
from ..tracking.result import Tracks, false_track_rate, metres, target_rows, tracks_of
from ..tracking.tracker import Tuning
from . import markup
from .episodes import episodes_lead
from .panels import Panels
from .run import events_section, links_section, unfinished_warning
from .scenario import file_lines, scenario_section


def search_page(log: Log, panels: Panels) -> tuple[str, str, list[str], dict[str, Any]]:
    """The page, its verdict and warnings, and the tracks as `track` gives them."""
    source, summary = source_of(log), log.summary
    assert isinstance(summary, SearchSummary)
    try:
        tracks = tracks_of(LoggedSearch(source), Tuning())
        verdict, warnings = (
            _verdict(tracks),
            list(dict.fromkeys(summary.warnings + tracks.warnings)),
        )
    except Untrackable as error:
        tracks, warnings = None, summary.warnings
        verdict = f"{str(error).capitalize()}."
    if shown_episodes(summary):
        verdict = f"{worst_sentence(summary)} {verdict}"
    answer = [markup.tag("p", verdict, "verdict"), *unfinished_warning(log)]
    header, *rows = summary.sensor_rows()
    sections = [
        *(_track_sections(tracks, panels) if tracks else ()),
        markup.section(
            "Plots",
            "Pd counts the plots that a sensor made of a target, and net Pd those that arrived.",
            markup.table(header, rows, most=len(rows)),
            markup.table([], summary.detail_rows()),
        ),
        panels.plot("Network", "Seen from above.", partial(plot_map, log)),
        links_section(log) if summary.dwells else "",
        events_section(log, time_unit(logged_span(source))),
        scenario_section(source.header),
    ]
    count = len(summary.sensors)
    subtitle = (
        f"{count} sensor{'s' * (count > 1)} sending plots on links. {summary.dwells:,} dwells in "
        f"{duration(summary.simulated_s)}. "
        f"Seed {log.scenario['seed']}, log {log.path.name}, run {log.run_id}."
    )
    lead = [
        *episodes_lead(summary),
        markup.cards(_cards(summary, tracks)),
        *file_lines(source.header),
    ]
    page = markup.document(log.name, answer + markup.warnings(warnings), subtitle, lead, sections)
    return page, verdict, warnings, {"tracks": tracks and tracks.to_dict()}


def _verdict(tracks: Tracks) -> str:
    if not tracks.dwells:
        return "No dwell has closed after the warm-up, so there is nothing to measure."
    false = f"{tracks.false_tracks:,} false track{'s' * (tracks.false_tracks != 1)}"
    false = f"{false} in {duration(tracks.simulated_s)}."
    seen = [each for each in tracks.targets if each.tracked_share is not None]
    if not (found := [each for each in seen if each.tracks]):
        return f"No target was {'tracked' if seen else 'there'}, with {false}"
    waited = duration(fmean(each.time_to_track_s or 0 for each in found))
    share = percent(fmean(each.tracked_share or 0 for each in seen))
    return (
        f"{len(found):,} of {len(seen):,} targets got a track, after {waited} on average. A target "
        f"was tracked for {share} of its time, with an RMSE of {metres(tracks.rmse_m)} and {false}"
    )


def _cards(summary: SearchSummary, tracks: Tracks | None) -> Iterator[list[str]]:
    if tracks and tracks.dwells:
        yield ["GOSPA", metres(tracks.gospa_m), "errors, misses and false tracks"]
        yield ["RMSE", metres(tracks.rmse_m), "horizontal, while tracked"]
        yield ["False tracks", f"{tracks.false_tracks:,}", *false_track_rate(tracks)]
    if summary.pd is not None:
        predicted = f"predicted {probability(summary.pd_predicted)}"
        yield [
            "A sensor's Pd",
            probability(summary.pd),
            f"95%: {span(summary.pd_interval)}",
            predicted,
        ]
    if summary.dwells:
        cut, lost = percent(summary.cut_share), percent(summary.lost_share)
        yield ["False plots", hourly(summary.false_plots_per_hour), "an hour, before cuts"]
        yield ["Plots cut", cut, f"{lost} lost or late"]


def _track_sections(tracks: Tracks, panels: Panels) -> Iterator[str]:
    about = (
        "The shading bounds the error of one dwell's ranges, which a track can beat. It is for "
        "the world at time 0, without clutter."
    )
    yield panels.plot("Tracks", about, partial(plot_tracks, tracks), heights=[MAP_IN])
    if tracks.targets:
        about = (
            f"With a process noise of {tracks.process_noise:g} m²/s³, and tracks that start near "
            f"z = {tracks.height_m:g} m. Run cloudradar track for other values."
        )
        header, *rows = target_rows(tracks)
        header = [name[0].upper() + name[1:] for name in header]
        yield markup.section("Targets", about, markup.table(header, rows), half=True)
