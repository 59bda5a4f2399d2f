"""Planning without simulating: Pd over the target's position, and over a key's values."""
