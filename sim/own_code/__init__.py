"""A user's own Python: reading it, running it, telling if it has changed, and saving its state."""
