"""Arrays on the cells that a user names or gives, held against the Dataset."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

from gwxr.errors import ModelError, listing
from gwxr.model.model import Model
from gwxr.model.names import KNOWN
from gwxr.model.variables import BOUNDARIES


def pick_variable(ds: xr.Dataset, variable: str | xr.DataArray) -> xr.DataArray:
    """Return a variable on the cells: by its name in any letter case, or checked if it is given."""
    if not isinstance(variable, xr.DataArray):
        alike = [name for name in ds.variables if str(name).lower() == str(variable).lower()]
        if not alike:
            solve = " Solve the model first." * (str(variable).lower() == "heads")
            raise ModelError(
                f"This Dataset has no '{variable}', only {listing(ds.data_vars, 30)}.{solve}"
            )
        variable = ds[variable if variable in alike else alike[0]]
    for dim in variable.dims:
        if KNOWN.get(str(dim).lower()) in BOUNDARIES:
            raise ModelError(
                f"'{variable.name}' lies along '{dim}', so it has no single value in a cell. "
                f"Select one {dim}, or for points use ds.gw.points('{dim}')."
            )
    return aligned(ds, variable, "The variable", "Select the same part of both.")


def aligned(ds: xr.Dataset, array: xr.DataArray, name: str, remedy: str) -> xr.DataArray:
    """Put an array in the order of the Dataset's labels, which it must have and no others."""
    for dim in array.dims:
        own, wanted = array.indexes.get(dim), ds.indexes.get(dim)
        fits = array.sizes[dim] == ds.sizes.get(dim, array.sizes[dim])
        if fits and own is not None and wanted is not None and not own.equals(wanted):
            fits = bool(wanted.isin(own).all())
            array = array.sel({dim: wanted}) if fits else array
        if not fits:
            raise ModelError(f"{name} does not have the model's coordinates in '{dim}'. {remedy}")
    return array


def upright(model: Model, array: xr.DataArray) -> xr.Variable:
    """Return an array of the Dataset's on (..., y, x), with both axes and both ascending."""
    standard: dict[Hashable, str] = {model.spelled.get(axis, axis): axis for axis in "yx"}
    variable = xr.Variable([standard.get(dim, dim) for dim in array.dims], array.data, array.attrs)
    variable = variable.isel(model.layout.flips, missing_dims="ignore")
    sizes = {dim: size for dim, size in variable.sizes.items() if dim not in ("y", "x")}
    return variable.set_dims(sizes | dict(zip("yx", model.layout.plan.shape, strict=True)))
