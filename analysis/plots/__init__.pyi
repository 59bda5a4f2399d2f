# The public names. Type checkers read this file, and so does `lazy_names`.

from .comparison import plot_comparison as plot_comparison
from .comparison import plot_difference as plot_difference
from .coverage import plot_coverage as plot_coverage
from .curves import plot_sweep as plot_sweep
from .detection_over_time import plot_detection as plot_detection
from .detection_over_time import plot_false_alarms as plot_false_alarms
from .network import plot_map as plot_map
from .overhead import plot_overhead as plot_overhead
from .reference_level import plot_reference_level as plot_reference_level
from .roc import plot_roc as plot_roc
from .sensor_selection import plot_sensors as plot_sensors
from .sequence import plot_sequence as plot_sequence
from .speed import plot_speed as plot_speed
from .tracks import plot_tracks as plot_tracks
from .waveform import plot_ambiguity as plot_ambiguity
from .waveform import plot_autocorrelation as plot_autocorrelation
from .waveform import plot_spectrum as plot_spectrum
from .winners import plot_winners as plot_winners
