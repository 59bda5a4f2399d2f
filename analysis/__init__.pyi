# The public names. Type checkers read this file, and so does `lazy_names`.

from .comparing import compare as compare
from .exports.table import export as export
from .exports.tracks import track as track
from .exports.waveform import export_waveform as export_waveform
from .log import Log as Log
from .metrics.summary import Summary as Summary
from .metrics.summary import summarize as summarize
from .opening import open_log as open_log
from .pages.report import report as report
from .paper.reproduce import reproduce as reproduce
from .planning.coverage import Coverage as Coverage
from .planning.coverage import coverage as coverage
from .planning.place import Placement as Placement
from .planning.place import place as place
from .studies.comparison import Comparison as Comparison
from .studies.comparison import read_comparison as read_comparison
from .studies.sweeps import Sweep as Sweep
from .studies.sweeps import read_sweep as read_sweep
from .sweeping import sweep as sweep
from .tracking.result import Tracks as Tracks
