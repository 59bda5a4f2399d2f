"""Sweeps and comparisons: many logs in, one table or one verdict out."""
