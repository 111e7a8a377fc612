"""Solving a model: members, dask and progress."""
