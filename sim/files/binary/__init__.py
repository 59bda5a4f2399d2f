"""The variables of NumPy's and MATLAB's files."""
