"""The report's panels. Each draws on the matplotlib axes `ax`, or on new ones, and returns them.

`label` and `color` tell overlaid runs apart. `start_s` and `stop_s` choose a range of a log's time.
"""

from ...model.lazy import lazy_names

__getattr__, __dir__, __all__ = lazy_names(__name__, __file__)
