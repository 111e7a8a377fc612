"""Tables that are in memory: DataFrames, dicts and Datasets."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.errors import ModelError, listing
from gwxr.io.tables.cells import RawTable, objects
from gwxr.io.tables.headers import Matcher, plain

MOST_ROWS = 10_000_000
_SOURCE = "The table"


def from_frame(frame: pd.DataFrame, source: str = _SOURCE) -> RawTable:
    """Take the columns of a DataFrame, and its index if that has a name or holds times."""
    headers = [str(header) for header in frame.columns]
    columns = [_array(frame.iloc[:, position]) for position in range(len(headers))]
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        name = name or ("time" if index.dtype.kind in "mM" else None)
        if name is not None and plain(str(name)) not in map(plain, headers):
            headers.append(str(name))
            columns.append(_array(index))
    return RawTable(source, headers, columns, np.arange(1, len(frame) + 1))


def from_mapping(mapping: Mapping[Any, Any]) -> RawTable:
    """Take a dict of columns, in which a single value holds for all rows."""
    columns = {str(name): _array(values) for name, values in mapping.items()}
    lengths = {name: len(column) for name, column in columns.items() if column.ndim}
    if len(set(lengths.values())) > 1 or any(column.ndim > 1 for column in columns.values()):
        shapes = listing((f"'{name}' has {columns[name].shape}" for name in lengths), most=20)
        raise ModelError(f"The table's columns must be flat and equally long, but {shapes}.")
    indexes = [values.index for values in mapping.values() if isinstance(values, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ModelError("The table's Series differ in their index; align them in a DataFrame.")
    length = max(lengths.values(), default=1)
    arrays = [np.broadcast_to(column, length) for column in columns.values()]
    return RawTable(_SOURCE, list(columns), arrays, np.arange(1, length + 1), _units(mapping))


def from_dataset(dataset: xr.Dataset, matcher: Matcher, source: str = _SOURCE) -> RawTable:
    """Take one row for each combination of the dimensions of the wanted variables."""
    names = list(dataset.variables)
    used = {names[i] for match in matcher.candidates(names).values() for i in match}
    sizes = {dim: n for name in names if name in used for dim, n in dataset[name].sizes.items()}
    if (count := math.prod(sizes.values())) > MOST_ROWS:
        raise ModelError(
            f"{source} makes {count:,} rows, from {sizes}, and the limit is {MOST_ROWS:,}. "
            "Select a part first."
        )
    # The other variables keep their headers, so that a near miss can be named.
    columns = {
        name: variable.set_dims(sizes).values.ravel() if name in used else None
        for name, variable in dataset.variables.items()
    }
    table = from_mapping(columns)
    table.source, table.units = source, _units(dataset.variables)
    return table


def _array(values: Any) -> np.ndarray:
    if isinstance(values, list | tuple):
        return objects(values)
    if isinstance(values, pd.Series | pd.Index) and not isinstance(values.dtype, np.dtype):
        return values.to_numpy(dtype=object)  # which keeps time zones and missing values
    if isinstance(values, np.ma.MaskedArray):
        return objects(values.tolist())
    return np.asarray(values)


def _units(columns: Mapping[Any, Any]) -> dict[str, str]:
    attrs = {str(name): getattr(values, "attrs", {}) for name, values in columns.items()}
    return {name: str(found["units"]) for name, found in attrs.items() if "units" in found}
