"""Codes, their sidelobes, and the limits on what a transmitter can send."""
