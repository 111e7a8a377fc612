"""Random conductivity on a model's grid, from GSTools."""

from __future__ import annotations

from typing import Literal

import numpy as np
import xarray as xr

from gwxr._arguments import check_choice, check_count
from gwxr._optional import require
from gwxr.errors import ModelError
from gwxr.model.reading import read_result
from gwxr.model.variables import CELLS


def random_field(
    ds: xr.Dataset,
    members: int,
    *,
    median: float | xr.DataArray,
    std: float,
    length: float | tuple[float, float],
    seed: int,
    covariance: Literal["exponential", "gaussian", "spherical"] = "exponential",
) -> xr.DataArray:
    """Return log-normal random fields on the grid of a model, such as its conductivity.

    Needs the extra ``random``. The layers are independent of each other.

    Parameters
    ----------
    ds : xarray.Dataset
        The model whose grid is used.
    members : int
        The number of fields. Asking for more leaves the first ones as they were.
    median : float or xarray.DataArray
        The geometric mean, in the unit of the field; it may vary, as ``ds.k`` does.
    std : float
        The standard deviation of the natural logarithm.
    length : float or (float, float)
        The correlation length [L], or those along x and y, as GSTools defines it.
    seed : int
        The same seed gives the same fields.
    covariance : {"exponential", "gaussian", "spherical"}
        The covariance model.

    Returns
    -------
    xarray.DataArray
        On (member, layer, y, x).
    """
    gstools = require("gstools", "random")
    check_choice("covariance", covariance, "exponential", "gaussian", "spherical")
    check_count("members", members)
    if not (std > 0 and np.min(length) > 0):
        raise ModelError("'std' and 'length' must both be above 0.")
    model = read_result(ds)
    plan, shape = model.layout.plan, model.layout.shape
    field = gstools.SRF(getattr(gstools, covariance.title())(dim=2, var=std**2, len_scale=length))
    values, positions = np.empty((members, *shape)), [plan.x - plan.x[0], plan.y - plan.y[0]]
    for member, layer in np.ndindex(members, shape[0]):
        own_seed = int(np.random.SeedSequence([seed, member, layer]).generate_state(1)[0])
        values[member, layer] = field.structured(positions, seed=own_seed).reshape(shape[:0:-1]).T
    made = model.labelled(xr.Variable(("member", *CELLS), np.exp(values)))
    made = model.restore(made, ds.drop_dims("member", errors="ignore"))
    return made.assign_coords(member=np.arange(members)) * median
