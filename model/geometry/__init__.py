"""Places in metres, and the radar equation between them."""
