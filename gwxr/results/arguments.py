"""Arguments that are a number or a field. They join the model, so members may differ in them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from gwxr._arguments import is_number
from gwxr.errors import ModelError
from gwxr.model.fields import Field
from gwxr.model.matching import aligned, ascending, named_array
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
        what = f"'{row.name}'"
        array = xr.DataArray(float(value)) if is_number(value) else named_array(ds, value, what)
        if array.dtype.kind not in "biuf":
            raise ModelError(f"{what} holds {array.dtype} values, not numbers. Convert it.")
        for dim in map(str, array.dims):
            if dim.lower() in ("time", "particle", "boundary", *BOUNDARIES, *AXIS_LIKE):
                raise ModelError(
                    f"{what} varies along '{dim}'. It may have only layer, y, x and ensemble "
                    "dimensions."
                )
        array = aligned(ds, array, what)
        for dim in map(str, array.dims):
            if dim.lower() not in CELLS and dim not in members:
                members[dim] = array[dim].values
                ds = ds.assign_coords({dim: members[dim]})  # for the arguments that follow
        factor = 1.0
        if row.unit is not None:
            try:
                factor = model.layout.units.factor(str(array.attrs.get("units", "")), row.unit)
            except ModelError as error:
                raise ModelError(f"{what}: {error}. Correct its 'units'.") from None
        fields[row.name] = Argument(row.name, row.name, ascending(model, array), factor, row=row)
    return replace(model, fields=fields, members=members)
