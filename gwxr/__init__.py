"""Groundwater models as xarray Datasets."""

from gwxr.errors import ConvergenceError, ModelError, ModelWarning

__all__ = ["ConvergenceError", "ModelError", "ModelWarning"]
from gwxr import accessor
from gwxr.model.grid import grid
