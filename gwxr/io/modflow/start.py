"""The heads that MODFLOW starts from."""

from __future__ import annotations

import numpy as np
import xarray as xr

from gwxr.flow.simulation import Problem
from gwxr.io.modflow.trial import trial_heads
from gwxr.model.model import Model


def starting_heads(ds: xr.Dataset, member: Model, problem: Problem) -> np.ndarray:
    """Return the start of a transient run, or a first guess that MODFLOW can converge from.

    Its standard formulation drops a cell for good if any iteration overshoots the bottom, and
    then reports other heads as converged. So that one gets gwxr's solution as its guess.
    """
    heads, aquifer = problem.first_heads, problem.network.aquifer
    if aquifer.unconfined is None or not problem.steady[0]:
        return heads
    if aquifer.formulation == "standard":
        time = member.spelled.get("time", "time")
        if (solved := trial_heads(ds.isel({time: [0]}, missing_dims="ignore"))) is not None:
            return np.nan_to_num(solved[0])
    dry = aquifer.unconfined & (heads <= aquifer.bottom)
    return np.where(dry, aquifer.bottom + aquifer.thickness, heads)
