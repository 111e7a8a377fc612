"""The variable that is to be sampled or exported."""

from __future__ import annotations

import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.matching import aligned, ascending, named_array
from gwxr.model.model import Model
from gwxr.model.names import KNOWN
from gwxr.model.variables import BOUNDARIES


def pick_variable(ds: xr.Dataset, variable: str | xr.DataArray) -> xr.DataArray:
    """Return a variable on the cells: by its name in any letter case, or checked if it is given."""
    variable = named_array(ds, variable, "'variable'")
    for dim in variable.dims:
        if KNOWN.get(str(dim).lower()) in BOUNDARIES:
            raise ModelError(
                f"'{variable.name}' lies along '{dim}', so it has no single value in a cell. "
                f"Select one {dim}, or for points use ds.gw.points('{dim}')."
            )
    return aligned(ds, variable, "The variable", "Select the same part of both.")


def upright(model: Model, array: xr.DataArray) -> xr.Variable:
    """Return an array of the Dataset's on (..., y, x), with both axes and both ascending."""
    variable = ascending(model, array)
    sizes = {dim: size for dim, size in variable.sizes.items() if dim not in ("y", "x")}
    return variable.set_dims(sizes | dict(zip("yx", model.layout.plan.shape, strict=True)))
