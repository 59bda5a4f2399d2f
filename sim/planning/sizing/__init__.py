"""`size`: the value of a key that just reaches a Pd, or what keeps that Pd out of reach."""
