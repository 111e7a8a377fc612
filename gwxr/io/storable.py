"""Values and attributes in forms that NetCDF can hold, and that read back the same."""

from __future__ import annotations

import datetime as dt
import numbers
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.errors import ModelError

LONGEST_REASON = 2000  # bytes
# The library keeps these for itself, or xarray writes them from the encoding.
_RESERVED = re.compile(r"_(?!FillValue$).*|CLASS|NAME|DIMENSION_LIST|REFERENCE_LIST|coordinates")
_SECONDS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


def storable_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Keep numbers, texts and flat lists of either. All else becomes its text."""
    names = {key: re.sub(r"^\W+|[/\x00-\x1f]|\s+$", "_", str(key)) or "_" for key in attrs}
    return {
        names[key][:200]: _storable(value)
        for key, value in attrs.items()
        if not _RESERVED.fullmatch(str(key))
    }


def _storable(value: Any) -> Any:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, list | tuple) and len({isinstance(one, str) for one in value}) > 1:
        return str(value)
    try:
        array = np.asarray(value)
    except ValueError:  # ragged
        return str(value)
    if array.ndim > 1 or array.dtype.kind not in "biufU":
        return str(value)
    if array.dtype.kind == "U":
        return array.tolist()
    return array.astype({"bool": "i1", "float16": "f4"}.get(array.dtype.name, array.dtype))[()]


def storable_values(name: Hashable, variable: xr.Variable) -> xr.Variable:
    """Return a variable of plain numbers, flags, times or texts, without any encoding."""
    if not isinstance(name, str) or not re.fullmatch(r"\w[^/\x00-\x1f]*(?<!\s)", name):
        raise ModelError(
            f"A NetCDF file cannot hold the name {name!r}. Rename it to a text that starts with a "
            "letter and has no '/'."
        )
    dtype, attrs = variable.dtype, storable_attrs(variable.attrs)
    data: Any
    if not isinstance(dtype, np.dtype):
        data = _from_objects(np.asarray(variable.data, object))
    elif dtype.kind == "O" and variable.chunks is not None and name == "failure_reason":
        # To look at it would solve the members once more, so its length is settled beforehand.
        data = variable.data.map_blocks(_as_bytes, meta=np.empty(0, f"S{LONGEST_REASON}"))
        attrs["_Encoding"] = "utf-8"
    elif dtype.kind in "OT":
        data = _from_objects(variable.values.astype(object))
    elif dtype.kind in "cV":
        raise ModelError(
            f"A NetCDF file cannot hold '{name}', of type {dtype}. Convert or drop it."
        )
    elif dtype == np.float16 or not dtype.isnative:
        data = variable.astype(np.promote_types(dtype, "f4" if dtype.kind == "f" else dtype)).data
    else:
        stored = variable.to_base_variable().copy(deep=False)  # which leaves it unread
        stored.attrs, stored.encoding = attrs, {}
        return stored
    return xr.Variable(variable.dims, data, attrs)


def _as_bytes(texts: np.ndarray) -> np.ndarray:
    cut = [str(text).encode()[:LONGEST_REASON].decode(errors="ignore") for text in texts.flat]
    return np.array([text.encode() for text in cut], f"S{LONGEST_REASON}").reshape(texts.shape)


def _from_objects(values: np.ndarray) -> np.ndarray:
    blank = np.asarray(pd.isna(values))
    given = values[~blank].tolist()

    def all_are(*types: type) -> bool:
        return bool(given) and all(isinstance(one, types) for one in given)

    if all_are(numbers.Real, np.bool_):
        return np.array(np.where(blank, np.nan, values).tolist())
    if all_are(dt.date):
        times = pd.to_datetime(values.ravel(), utc=True).tz_localize(None)
        return times.to_numpy().reshape(values.shape)
    if all_are(dt.timedelta):
        return pd.to_timedelta(values.ravel()).to_numpy().reshape(values.shape)
    if given and all(hasattr(one, "calendar") for one in given):
        return values
    texts = [one.decode() if isinstance(one, bytes) else str(one) for one in values.flat]
    return np.where(blank, "", np.array(texts, str).reshape(values.shape))


def is_time(variable: xr.Variable) -> bool:
    """Tell whether a variable from `storable_values` holds dates or durations."""
    return variable.dtype.kind in "MmO"


def time_encoding(variable: xr.Variable) -> dict[str, Any]:
    """Count in the longest unit that is exact, in doubles and from a midnight, as QGIS needs."""
    if variable.chunks is not None:
        origin = " since 1970-01-01" * (variable.dtype.kind == "M")
        return {"units": f"seconds{origin}", "dtype": "f8"}
    values, origin = variable.values[variable.notnull().values], ""
    if not values.size:
        return {"dtype": "f8"}
    if values.dtype.kind == "O":
        start = values.min().replace(hour=0, minute=0, second=0, microsecond=0)
        origin, values = f" since {start.strftime('%Y-%m-%d')}", (values - start).astype("m8[us]")
    whole = values.astype(f"{values.dtype.kind}8[s]")
    rest = values != whole
    if values.dtype.kind == "M":
        origin = f" since {whole.min().astype('M8[D]')}"
    exact = (unit for unit, n in _SECONDS.items() if not (whole.astype(np.int64) % n).any())
    return {"units": ("seconds" if rest.any() else next(exact)) + origin, "dtype": "f8"}
