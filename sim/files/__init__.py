"""The one reading layer for users' files. A bad file raises `InputError`, and nothing else."""

from .covariances import read_covariances
from .graphml import read_graphml
from .iq_record import read_record
from .sites.patterns import read_pattern
from .sites.reading import read_area, read_sites, read_track
from .toml import read_toml
from .traces.reading import read_trace
from .waveform import read_waveform

__all__ = [
    "read_area",
    "read_covariances",
    "read_graphml",
    "read_pattern",
    "read_record",
    "read_sites",
    "read_toml",
    "read_trace",
    "read_track",
    "read_waveform",
]
