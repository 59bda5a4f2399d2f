"""Measured fading traces: which numbers are the time and the channels, and in what units."""
