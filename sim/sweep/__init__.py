"""Many runs over a grid of keys, in local processes or on a dask cluster."""
