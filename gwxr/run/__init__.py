"""Solves a model: its members, on dask or at once, with progress."""
