"""From a user's class or object to a policy or a solver, and its fingerprint."""
