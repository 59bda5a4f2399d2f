"""Moved: import these names from their new modules."""

from .comparison import curve_rows as curve_rows
from .comparison import figure_rows as figure_rows
from .comparison import findings as findings
from .sweeps import sweep_rows as sweep_rows
from .sweeps import sweep_sentence as sweep_sentence

comparison_text = str
