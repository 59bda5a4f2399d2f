"""A run's episodes, for the head of its page."""

from ..metrics.episode_result import Story, episode_rows, shown_episodes
from . import markup

_ABOUT = (
    "An episode lasts from one change of the world to the next. Notice is the time until the "
    "network knew of the change, and recovery the time until net Pd was back to 90%."
)


def episodes_lead(summary: Story) -> list[str]:
    """Nothing if the world never changed. It ends with a heading for the figures that follow."""
    if not (shown := shown_episodes(summary)):
        return []
    parts = [_table(episode_rows(shown))]
    if summary.episodes and summary.episodes != shown:
        label = f"All {len(summary.episodes):,} episodes"
        parts.append(markup.folded(label, _table(episode_rows(summary.episodes))))
    return [markup.section("What happened", _ABOUT, *parts), markup.tag("h2", "The whole run")]


def _table(rows: list[list[str]]) -> str:
    header = [name[0].upper() + name[1:] for name in rows[0]]
    return markup.table(header, rows[1:], most=len(rows))
