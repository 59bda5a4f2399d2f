"""The backhaul: the statistics of its fading, and its graph of links."""
