"""Finding a search's dwells and plots in its log."""

from ...sim.log.source import LogSource
from .bursts import first_slot_from
from .spans import rows_below, warmup_ns


def counted_scans(log: LogSource) -> range:
    """The rows of /scans whose dwells start after the warm-up."""
    return range(log.rows["scans"])[first_slot_from(log, warmup_ns(log)) :]


def plots_of(log: LogSource, scans: range) -> range:
    """The rows of /plots that belong to these dwells."""
    return range(*(rows_below(log, "plots", "scan", end) for end in (scans.start, scans.stop)))
