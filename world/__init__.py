"""The truth: conditions over time, the target, fading, echoes, and the exact Pd and Pfa."""
