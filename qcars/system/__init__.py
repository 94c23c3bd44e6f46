"""Plumbing that knows nothing of tours: files, processes, signals, SQLite, Dask and Numba."""
