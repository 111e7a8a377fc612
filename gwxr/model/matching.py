"""Arrays that a user passes beside a Dataset, held against its labels."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.errors import ModelError, listing
from gwxr.model.fields import in_numpy
from gwxr.model.findings import show
from gwxr.model.model import Model
from gwxr.model.names import KNOWN
from gwxr.model.sizes import cell_sizes
from gwxr.model.variables import CELLS

_REMEDY = "Give it the model's own coordinates."


def named_array(ds: xr.Dataset, given: Any, what: str) -> xr.DataArray:
    """Return a DataArray that is given, or the variable that it names in any letter case."""
    array = given if isinstance(given, xr.DataArray) else _by_name(ds, given, what)
    if (variable := in_numpy(array.variable)) is array.variable:
        return array
    return xr.DataArray(variable, array.coords, name=array.name, attrs=array.attrs)


def _by_name(ds: xr.Dataset, given: Any, what: str) -> xr.DataArray:
    if not isinstance(given, str):
        raise ModelError(f"{what} must be a DataArray, or the name of one in the Dataset.")
    alike = [name for name in ds.variables if str(name).lower() == given.lower()]
    if not alike:
        solve = " Solve the model first." * (given.lower() == "heads")
        raise ModelError(f"This Dataset has no '{given}', only {listing(ds.data_vars, 30)}.{solve}")
    return ds[given if given in alike else alike[0]]


def aligned(ds: xr.Dataset, array: xr.DataArray, what: str, remedy: str = _REMEDY) -> xr.DataArray:
    """Give an array the Dataset's spelling and order, in each dimension that the two share.

    It may have more labels than the Dataset, except in time: a moment cannot stand for a step.
    """
    scalars = [name for name, variable in ds.variables.items() if not variable.dims]
    spelled = {_standard(name): name for name in (*scalars, *ds.dims)}
    for given in array.dims:
        if (dim := spelled.get(_standard(given))) is None:
            continue
        array = array if dim == given else array.rename({given: dim})
        fits = array.sizes[dim] == ds.sizes.get(dim, 1)
        if dim in array.indexes and dim in ds.variables:
            own, wanted = array.indexes[dim], ds.variables[dim].set_dims([dim]).to_index()
            fits = fits or _standard(dim) != "time" or dim in scalars
            if fits and not own.equals(wanted):
                array = array.isel({dim: _positions(own, wanted, what, dim, remedy)})
        if not fits:
            raise ModelError(f"{what} does not match the model along '{dim}'. {remedy}")
    return array


def ascending(model: Model, array: xr.DataArray) -> xr.Variable:
    """Return an aligned array as the model's fields are: with standard names, and ascending."""
    variable = xr.Variable(
        [_standard(dim) for dim in array.dims], in_numpy(array.variable).data, array.attrs
    )
    return variable.isel(model.layout.flips, missing_dims="ignore")


def on_cells(model: Model, ds: xr.Dataset, given: Any, name: str) -> np.ndarray:
    """Return an argument on (layer, y, x), of length one where it lacks a dimension."""
    what = f"'{name}'"
    variable = ascending(model, aligned(ds, named_array(ds, given, what), what))
    if others := [repr(dim) for dim in variable.dims if dim not in CELLS]:
        raise ModelError(f"{what} varies along {listing(others)}. It may have only layer, y and x.")
    for dim, size in cell_sizes(model).items():
        if variable.sizes.get(dim, size) != size:
            raise ModelError(f"{what} does not match the model along '{dim}'. {_REMEDY}")
    return variable.set_dims(CELLS).values


def _standard(name: Hashable) -> Hashable:
    return KNOWN.get(str(name).lower(), name)


def _positions(
    own: pd.Index, wanted: pd.Index, what: str, dim: Hashable, remedy: str
) -> np.ndarray:
    positions = own.get_indexer(wanted) if own.is_unique else np.full(wanted.size, -1)
    if (positions < 0).any():
        label = show(wanted.to_numpy()[positions.argmin()])
        raise ModelError(f"{what} does not match the model at {dim}={label}. {remedy}")
    return positions
