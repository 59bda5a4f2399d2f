"""The published algorithms (arXiv 1501.05371) on cvxpy. Import `solver` late: cvxpy is slow."""
