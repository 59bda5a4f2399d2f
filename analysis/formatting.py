"""Moved: import these names from their new modules."""

from ..model.text.numbers import NOTHING as NOTHING
from ..model.text.numbers import duration as duration
from ..model.text.numbers import percent as percent
from ..model.text.numbers import probability as probability
from ..model.text.numbers import sidelobe_text as sidelobe_text
from ..model.text.numbers import span as span
from .metrics.summary_result import is_held as is_held
from .metrics.summary_result import listening_text as listening_text
