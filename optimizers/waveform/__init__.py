"""Waveforms under limits on PAPR, phases and sidelobes, and against adjacent clutter."""
