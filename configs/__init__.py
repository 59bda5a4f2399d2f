"""Commented example scenarios."""
