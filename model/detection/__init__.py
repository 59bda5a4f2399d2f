"""Decision rules, CFAR, and the exact laws of their statistics."""
