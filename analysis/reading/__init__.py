"""Finding and reading the rows of a stretch of time in a log."""
