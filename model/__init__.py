"""Pure mathematics on arrays: signals, fading, geometry, quantizers and detectors."""
