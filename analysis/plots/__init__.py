"""Figures of a log, each drawn on given matplotlib axes."""
