"""The pages for a comparison and for a sweep."""

from collections.abc import Iterator
from functools import partial

from ...model.text.numbers import probability, span
from ...sim.sweep.folder import SweepFolder
from ..plots.comparison import COSTS, plot_comparison, plot_difference, spent
from ..plots.curves import plot_sweep
from ..plots.labels import METRICS
from ..plots.track_quality import TRACK_METRICS
from ..plots.winners import MAP_HEIGHT_IN, plot_winners
from ..studies.comparison import Comparison, figure_rows, findings, overviews
from ..studies.paired import PairedPoint
from ..studies.points import Failure, read_points
from ..studies.sweeps import Sweep, sweep_rows, sweep_sentence
from ..studies.verdicts import figure_name, setting
from . import markup
from .panels import Panels
from .scenario import file_lines, scenario_section

_MOST_ROWS = 500


def comparison_page(found: Comparison, panels: Panels) -> tuple[str, str]:
    """The page, and its verdict."""
    main, judge = found._main, found._judge_at(found._main)
    name = figure_name(judge)
    where = f" at {_where(found, main)}" * bool(found.key)
    cards = [
        [
            policy,
            probability(main.figures[policy][judge]),
            f"95%: {span(main.figures[policy][f'{judge}_interval'])}",
        ]
        for policy in main.ranking(judge)
        if not found.second_key  # no one point stands for a map
    ]
    answer = [markup.tag("p", found.verdict, "verdict")]
    answer += [markup.tag("p", sentence) for sentence in findings(found)]
    answer += [*_failure_warning(found.failures), *markup.warnings(found.warnings)]
    lead = [markup.tag("p", f"The {name}{where}:", "quiet"), markup.cards(cards)] * bool(cards)
    subtitle = f"{', '.join(found.policies)} on the same random draws. Folder {found.path.name}."
    sections = [*_comparison_sections(found, panels), *_closing(found.failures, found)]
    return markup.document(found.name, answer, subtitle, lead, sections), found.verdict


def sweep_page(found: Sweep, panels: Panels) -> tuple[str, str]:
    """The page, and its verdict."""
    verdict, (header, *rows) = sweep_sentence(found), sweep_rows(found)
    answer = [markup.tag("p", verdict, "verdict"), *_failure_warning(found.failures)]
    answer += markup.warnings(found.warnings)
    shown = ["pd", "pfa"] + ["net_pd"] * ("net Pd" in header)
    shown += [name for name in COSTS if name != "solve_wall_s" and _varies(found, name)]
    if "cut_share" in found.table:
        shown = [*TRACK_METRICS, "pd", "cut_share"]
    sections = [
        panels.plot(_title(name), "", partial(plot_sweep, found, figure=name)) for name in shown
    ]
    about = "Each point pools its replications. Bars and intervals are at 95%."
    sections.append(markup.section("Points", about, markup.table(header, rows, most=_MOST_ROWS)))
    subtitle = f"A sweep over {', '.join(found.keys) or 'replications'}. Folder {found.path.name}."
    sections += _closing(found.failures, found)
    return markup.document(found.name, answer, subtitle, [], sections), verdict


def _comparison_sections(found: Comparison, panels: Panels) -> Iterator[str]:
    if found.second_key:
        about = "Each mark is a simulated point, and the map is interpolated between them."
        draw = partial(plot_winners, found)
        yield panels.plot("Which policy wins", about, draw, heights=[MAP_HEIGHT_IN], is_wide=True)
    about = "Detections over all slots with a target. Bars are at 95%."
    yield panels.plot(METRICS[found._main_slice.judged_by], about, partial(plot_comparison, found))
    about = "What the policies' runs have in common cancels."
    yield panels.plot("Paired differences", about, partial(plot_difference, found))
    for title, (header, *rows) in overviews(found):
        along = f" along {found.key}" * (not found.second_key)
        yield markup.section(title + along, "", markup.table(header, rows, most=_MOST_ROWS))
    tables = []
    for paired in (each for each in found._points if each.figures):
        header, *rows = figure_rows(found, paired)
        table, where = markup.table(header, rows), _where(found, paired)
        if paired is found._main:
            tables.insert(0, markup.tag("p", where, "quiet") + table)
        else:
            tables.append(markup.folded(where, table))
    yield markup.section("Every metric", "", *tables) * bool(tables)
    for name in spent(found):
        draw = partial(plot_comparison, found, figure=name)
        yield panels.plot(_title(name), "", draw, heights=[2.3])


def _title(metric: str) -> str:
    return METRICS[metric].partition(" (")[0]


def _where(found: Comparison, paired: PairedPoint) -> str:
    return ", ".join(f"{key} = {setting(key, value)}" for key, value in paired.settings.items())


def _varies(found: Sweep, name: str) -> bool:
    return name in found.table and len(set(found.table[name].dropna())) > 1


def _failure_warning(failures: list[Failure]) -> list[str]:
    warning = f"Runs that failed or have not finished: {len(failures):,}. They are listed below."
    return [markup.tag("p", warning, "warning")] * bool(failures)


def _closing(failures: list[Failure], found: Comparison | Sweep) -> Iterator[str]:
    if failures:
        yield markup.section("Missing runs", "", markup.table([], [[str(f)] for f in failures]))
    points = read_points(SweepFolder.read(found.path))
    if log := next((log for point in points for log in point.logs.values()), None):
        if lines := file_lines(log.header):
            yield markup.section("Input files", "As the first run understood them.", *lines)
        yield scenario_section(
            log.header, "That of the first run, with its values of the varied keys."
        )
