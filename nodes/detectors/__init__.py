"""Filters and thresholds, from what has reached the fusion center."""

from .base import Belief, Detector

__all__ = ["Belief", "Detector"]
