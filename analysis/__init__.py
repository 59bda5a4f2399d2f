"""Log in; statistics, tables, figures and reports out."""

from ..model.lazy import lazy_names

__getattr__, __dir__, __all__ = lazy_names(__name__, __file__)
