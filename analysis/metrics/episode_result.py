"""An episode's figures, and a run's episodes in words."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

from ...model.text.display import Rows, columns
from ...model.text.numbers import NOTHING, duration, probability, span
from ..reading.stretches import FLIGHT, START
from .confidence import Interval

MOVING = "flight"
"""In force while a target follows waypoints."""
_NOTABLE_PD = 0.01
_MOST_SHOWN = 12


@dataclass(frozen=True)
class Episode:
    """The time from one change of the world to the next; or all `count` such times of one cause.

    A figure that no pulse defines is None. The intervals are at 95%, and take this run's failures,
    estimates and visits of the target as given.
    """

    start_s: float
    stop_s: float
    cause: str
    """The event's kind, or "start". The kinds of events at one instant are joined by "+"."""
    detail: str
    in_force: str
    """The kinds of event that hold meanwhile, and "flight", joined by "+". Empty for a group."""
    net_pd: float | None
    net_pd_interval: Interval | None
    pfa: float | None
    pfa_interval: Interval | None
    net_pd_at_held_pfa: float | None
    net_pd_at_held_pfa_interval: Interval | None
    notice_s: float | None
    """From the change until the fusion center and the agent knew of it. A group has the mean."""
    recovery_s: float | None
    """From the change until net Pd was back to 90%. A group has the mean of those `recovered`."""
    duration_s: float
    count: int = 1
    recovered: int = 0
    """How many have a `recovery_s`."""

    @property
    def is_raised(self) -> bool:
        """Whether net Pd lies notably above that at held Pfa, as false alarms make it."""
        held = self.net_pd_at_held_pfa
        return held is not None and (self.net_pd or 0) - held > _NOTABLE_PD


@dataclass(frozen=True, kw_only=True, repr=False)
class Story:
    """The head of one run's summary. The pooled runs of a study have none."""

    episodes: list[Episode] | None = None
    """In order; or, if there are over 200, the same as `episodes_by_cause`."""
    episodes_by_cause: list[Episode] | None = None
    worst_episode: Episode | None = None
    """None unless it is clearly worse than another."""


def story_first(summary: Story) -> dict[str, Any]:
    """A summary's fields, for JSON."""
    rest = asdict(summary)
    story = {each.name: rest.pop(each.name) for each in fields(Story)}
    return rest if summary.episodes is None else story | rest


def story_text(story: Story) -> list[str]:
    """Its paragraphs."""
    shown = shown_episodes(story)
    return [worst_sentence(story), columns(episode_rows(shown), has_header=True)] if shown else []


def shown_episodes(story: Story) -> list[Episode]:
    """Those for a table: none if the world never changed, and by cause if there are many."""
    shown = story.episodes if _count(story) <= _MOST_SHOWN else story.episodes_by_cause
    return shown if shown and _count(story) > 1 else []


def episode_rows(episodes: Sequence[Episode]) -> Rows:
    """With a header. Pd at held Pfa has a column only where false alarms have raised net Pd."""
    is_grouped = any(each.count > 1 for each in episodes)
    has_held = any(each.is_raised for each in episodes)
    rows = [["episodes", "in all"] if is_grouped else ["from, s", "to, s"]]
    rows[0] = ["cause", *rows[0], "net Pd", "95% interval", *["at held Pfa"] * has_held, "Pfa"]
    rows[0] += ["mean notice", "mean recovery"] if is_grouped else ["notice", "recovery"]
    for each in episodes:
        when = [f"{each.count:,}", duration(each.duration_s)]
        some = f" ({each.recovered:,} of them)" * (0 < each.recovered < each.count)
        rows.append(
            [
                each.cause,
                *(when if is_grouped else map(_seconds, (each.start_s, each.stop_s))),
                probability(each.net_pd),
                span(each.net_pd_interval),
                *[probability(each.net_pd_at_held_pfa)] * has_held,
                probability(each.pfa),
                duration(each.notice_s),
                duration(each.recovery_s) + some if each.recovered else NOTHING,
            ]
        )
    return rows


def worst_sentence(story: Story) -> str:
    worst, count = story.worst_episode, _count(story)
    if not worst:
        return f"Of {count:,} episodes, none has a clearly lower net Pd than another."
    detail = f" ({worst.detail})" * bool(worst.detail)
    held = f" ({probability(worst.net_pd_at_held_pfa)} at held Pfa)" * worst.is_raised
    pfa = f" and Pfa {probability(worst.pfa)}" * (worst.pfa is not None)
    others = [kind for kind in worst.in_force.split("+") if kind not in worst.cause.split("+")]
    during = f", during {' and '.join(others)}" * any(others)
    text = (
        f"The worst of {count:,} episodes is {worst.cause}{detail}, from {_seconds(worst.start_s)} "
        f"to {_seconds(worst.stop_s)} s{during}: "
        f"net Pd was {probability(worst.net_pd)}{held}{pfa}."
    )
    if worst.cause in (START, *FLIGHT):
        return text
    noticed = f"after {duration(worst.notice_s)}" if worst.notice_s else "at once"
    noticed = "was never noticed" if worst.notice_s is None else f"was noticed {noticed}"
    if MOVING in others:
        return f"{text} The change {noticed}."
    rose = "reached its new level" if worst.cause.endswith("_over") else "recovered"
    back = f"{rose} after {duration(worst.recovery_s)}" if worst.recovery_s else "fell by little"
    back = "was not seen to recover" if worst.recovery_s is None else back
    return f"{text} The change {noticed}, and net Pd {back}."


def _count(story: Story) -> int:
    return sum(each.count for each in story.episodes or ())


def _seconds(time_s: float) -> str:
    """To six digits, or to the second."""
    return f"{time_s:,.0f}" if time_s >= 1e5 else f"{time_s:,.6g}"
