"""The part of a log's page that follows each sensor's echo to the decision."""

from ...model.text.numbers import duration
from ...sim.planning.link_budget import link_budget_rows
from ..metrics.link_budget import LoggedBudget
from . import markup


def link_budget_section(budget: LoggedBudget, dwell_pulses: int) -> str:
    header, *rows = link_budget_rows(budget.rows)
    place = ", ".join(f"{each:,.0f}" for each in budget.target_m)
    about = (
        f"At {duration(budget.time_s)}, with the target at ({place}) m, for filters that know the "
        "true conditions. Levels are in dB, and the path loss includes the cross-section."
    )
    if dwell_pulses > 1:
        about += " They are one pulse's, but on links a coherent dwell's after its integration."
    if budget.channels:
        some = f"{budget.channels} of the run's channels" if budget.channels > 1 else "one channel"
        about += f" “At decision” is the sensor's term of the SINR, over {some}."
    return markup.section("Link budget", about, markup.table(header, rows))
