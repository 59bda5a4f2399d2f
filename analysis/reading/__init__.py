"""Opening a log, and finding the rows of a stretch of time in it."""
