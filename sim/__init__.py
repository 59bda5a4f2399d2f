"""Scenarios, runs and designs."""

from importlib.metadata import version as _version

from ..model.lazy import lazy_names

__version__ = _version("cloudradar-sim")
__getattr__, __dir__, __all__ = lazy_names(__name__, __file__)
