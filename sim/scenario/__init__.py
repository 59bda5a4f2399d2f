"""Scenario files: their keys, their rules and the files that they name."""
