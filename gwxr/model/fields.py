"""One variable of a model, and its values as a plain array."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.variables import BOUNDARIES, CELLS, VARIABLES, Variable

SMALL = 10_000  # values that are kept once they are read
WINDOW = 250_000  # values read at a time from a file


def is_chunked(variable: xr.Variable) -> bool:
    """Whether dask holds a variable. Asking for its `chunks` takes a hundred times as long."""
    return variable.__dask_graph__() is not None


def in_numpy(variable: xr.Variable) -> xr.Variable:
    """Convert pandas' categorical and nullable types, which xarray can hardly compute with."""
    if isinstance(variable.dtype, np.dtype):
        return variable
    values = variable.values
    if values.dtype == object:
        values = np.where(variable.isnull().values, np.nan, values)  # NA has no truth value
    return xr.Variable(variable.dims, values, variable.attrs)


def in_memory(variable: xr.Variable) -> xr.Variable:
    """Read a variable in this thread: it may run in a task, which must not wait for others."""
    if not is_chunked(variable):
        return variable
    cluster = sys.modules.get("distributed")
    if cluster is not None and cluster.futures_of(variable.data):
        return variable.compute()  # it was persisted, so only the cluster has it
    return variable.compute(scheduler="synchronous", callbacks=())


@dataclass(frozen=True, eq=False)
class Field:
    """A variable, in memory or not, with ascending x and y.

    Attributes
    ----------
    given
        Its name as the user spelled it.
    factor
        What converts it to the model's units.
    may_have_lost_unit
        It has no unit, and lies along a coordinate whose own would have cancelled it in a product.
    """

    name: str
    given: str
    variable: xr.Variable
    factor: float = 1.0
    may_have_lost_unit: bool = False

    @property
    def declared(self) -> Variable:
        return VARIABLES[self.name]

    @cached_property
    def dims(self) -> tuple[Any, ...]:
        return self.variable.dims

    @cached_property
    def is_chunked(self) -> bool:
        return is_chunked(self.variable)

    @cached_property
    def own_dims(self) -> tuple[str, ...]:
        """The axes of `read`. The second is the boundary's own dimension, if it is of one."""
        name = self.name.partition("_")[0]
        return "time", name if name in BOUNDARIES else "", *CELLS

    @property
    def rounding(self) -> float:
        """The relative error with which its values may have been stored."""
        return 1e-7 if self.variable.dtype == np.float32 else 1e-14

    def isel(self, indexers: Mapping[str, Any]) -> Field:
        if not indexers.keys() & self.dims:
            return self
        key = tuple(indexers.get(dim, slice(None)) for dim in self.dims)
        return replace(self, variable=self.variable[key])

    def read(self) -> np.ndarray:
        """Return one member's values on (time, system, layer, y, x), in the model's units.

        A dimension that the variable lacks has length one. The array may be the user's own.
        """
        return self._small_values if self.variable.size <= SMALL else self._values()

    @cached_property
    def _small_values(self) -> np.ndarray:
        return self._values()

    def _values(self) -> np.ndarray:
        data = (in_memory(self.variable) if self.is_chunked else self.variable).data
        if hasattr(data, "magnitude"):
            raise ModelError(
                f"'{self.given}' is a pint Quantity. Give plain numbers with a 'units' "
                "attribute, as ds.pint.dequantify() does."
            )
        values = np.asarray(data)
        dims, own = self.dims, self.own_dims
        values = values.transpose([dims.index(dim) for dim in own if dim in dims])
        values = values[tuple(slice(None) if dim in dims else None for dim in own)]
        if values.dtype.kind == "m":
            values = values / np.timedelta64(1, "s")
        if self.declared.kind == "number" or (
            values.dtype.kind == "O" and self.declared.kind in ("flag", "integer")
        ):
            values = values.astype(float, copy=False)
        return values if self.factor == 1 else values * self.factor


class Series:
    """The values of a field label by label, read a window at a time."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.varies = "time" in field.dims
        self._window = range(0)
        self._values = np.empty(0)
        if not self.varies:
            self._constant = field.read()[0]
        elif field.is_chunked:
            self._ends = np.cumsum(field.variable.chunksizes["time"])
        else:
            count = field.variable.sizes["time"]
            length = max(1, WINDOW * count // max(1, field.variable.size))
            self._ends = np.append(np.arange(length, count, length), count)

    def at(self, label: int) -> np.ndarray:
        """Return the values on (system, layer, y, x)."""
        if not self.varies:
            return self._constant
        if label not in self._window:
            number = int(np.searchsorted(self._ends, label, side="right"))
            self._window = range(self._ends[number - 1] if number else 0, self._ends[number])
            window = slice(self._window.start, self._window.stop)
            self._values = self.field.isel({"time": window}).read()
        return self._values[label - self._window.start]
