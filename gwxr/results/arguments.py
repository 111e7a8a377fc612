"""Arguments that are a number or a field. They join the model, so members may differ in them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.fields import Field
from gwxr.model.findings import show
from gwxr.model.model import Model
from gwxr.model.names import AXIS_LIKE
from gwxr.model.variables import BOUNDARIES, CELLS, Variable


@dataclass(frozen=True, eq=False, kw_only=True)
class Argument(Field):
    """A field that is not in the table of variables."""

    row: Variable

    @property
    def declared(self) -> Variable:
        return self.row


def with_arguments(model: Model, ds: xr.Dataset, given: Mapping[Variable, Any]) -> Model:
    """Add each number, DataArray or named variable as a field. None adds nothing."""
    fields, members = dict(model.fields), dict(model.members)
    for row, value in given.items():
        if value is None:
            continue
        array = _as_array(ds, row.name, value)
        axes = {dim: str(dim).lower() for dim in array.dims if str(dim).lower() in CELLS}
        array = array.rename({dim: name for dim, name in axes.items() if dim != name})
        for dim in map(str, array.dims):
            if dim.lower() in ("time", "particle", "boundary", *BOUNDARIES, *AXIS_LIKE):
                raise ModelError(
                    f"'{row.name}' varies along '{dim}'. It may have only layer, y, x and "
                    "ensemble dimensions."
                )
            if dim not in CELLS:
                members.setdefault(dim, (ds if dim in ds.dims else array)[dim].values)
            array = _matched(model, row.name, array, dim, (model.layout.coords | members)[dim])
        factor = 1.0
        if row.unit is not None:
            try:
                factor = model.layout.units.factor(str(array.attrs.get("units", "")), row.unit)
            except ModelError as error:
                raise ModelError(f"'{row.name}': {error}. Correct its 'units'.") from None
        variable = array.variable.to_base_variable()
        fields[row.name] = Argument(row.name, row.name, variable, factor, row=row)
    return replace(model, fields=fields, members=members)


def _as_array(ds: xr.Dataset, name: str, value: Any) -> xr.DataArray:
    array = ds.get(value) if isinstance(value, str) else value
    if isinstance(array, int | float | np.number):
        array = xr.DataArray(float(array))
    if not isinstance(array, xr.DataArray) or array.dtype.kind not in "biuf":
        raise ModelError(
            f"'{name}' must be a number, a DataArray of numbers, or the name of one in the Dataset."
        )
    return array


def _matched(
    model: Model, name: str, array: xr.DataArray, dim: str, wanted: np.ndarray
) -> xr.DataArray:
    """Put one dimension in the model's order."""
    if dim in array.indexes:
        index = array.indexes[dim].get_indexer_for(wanted)
    else:
        index = np.arange(array.sizes[dim])[model.layout.flips.get(dim, slice(None))]
    if index.size != wanted.size or (index < 0).any():
        label = wanted[index.argmin() % wanted.size]
        raise ModelError(
            f"'{name}' does not match the model at {dim}={show(label)}. "
            "Give it the model's own coordinates."
        )
    return array.isel({dim: index})
