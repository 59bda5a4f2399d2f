"""From a scenario to a finished log, through any crash."""
