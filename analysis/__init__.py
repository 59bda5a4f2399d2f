"""Log in; statistics, tables, figures and reports out."""

from .lazy import lazy_names

_HOMES = {
    "Comparison": "studies.comparison",
    "Log": "log",
    "Summary": "summary",
    "Sweep": "studies.sweeps",
    "compare": "studies.comparing",
    "export": "exporting",
    "open_log": "opening",
    "read_comparison": "studies.comparison",
    "read_sweep": "studies.sweeps",
    "report": "reporting",
    "reproduce": "paper_figures",
    "summarize": "summary",
    "sweep": "studies.sweeps",
}
__getattr__, __dir__, __all__ = lazy_names(__name__, _HOMES)
