"""Log in; statistics, tables, figures and reports out."""

from .lazy import lazy_names

_HOMES = {
    "Comparison": "studies.comparison",
    "Coverage": "planning.coverage",
    "Log": "reading.log",
    "Summary": "metrics.summary",
    "Sweep": "studies.sweeps",
    "compare": "studies.compare",
    "coverage": "planning.coverage",
    "export": "exports.table",
    "export_waveform": "exports.waveform",
    "open_log": "reading.opening",
    "read_comparison": "studies.comparison",
    "read_sweep": "studies.sweeps",
    "report": "pages.report",
    "reproduce": "paper.reproduce",
    "summarize": "metrics.summary",
    "sweep": "studies.sweeps",
}
__getattr__, __dir__, __all__ = lazy_names(__name__, _HOMES)
