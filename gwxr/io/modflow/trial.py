"""A quiet solve, for the few choices that depend on the heads."""

from __future__ import annotations

import warnings

import numpy as np
import xarray as xr

from gwxr.errors import ConvergenceError, ModelError, ModelWarning
from gwxr.model.reading import read_result
from gwxr.run.options import Options
from gwxr.run.solve import solve


def trial_heads(ds: xr.Dataset) -> np.ndarray | None:
    """Return one model's heads on (time, layer, y, x), ascending; None if the solve fails."""
    try:
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            result = read_result(solve(ds, Options(), "heads", progress=False))
            return next(result.each_member())[1].fields["heads"].read()[:, 0]
    except (ModelError, ConvergenceError):
        return None
