"""Rasters and vector layers, to and from the cells of a model."""
