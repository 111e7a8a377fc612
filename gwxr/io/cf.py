"""The attributes and the encoding with which a Dataset is stored, after the CF conventions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import xarray as xr

from gwxr.model.axes import bounds_name
from gwxr.model.crs import mapping_name
from gwxr.model.findings import Findings
from gwxr.model.layout import read_units
from gwxr.model.outputs import describe
from gwxr.model.source import Source
from gwxr.model.variables import VARIABLES

FORMAT = 1
FORMAT_ATTRIBUTE = "gwxr_format"
CHUNK = 250_000  # values


def encoded(ds: xr.Dataset) -> xr.Dataset:
    """Return a copy with all that the file needs, and without any encoding from other files."""
    source = Source(ds, Findings())
    units = read_units(source.setting("length_unit", "m"), source.setting("time_unit", "d"))
    mapping, spelled = mapping_name(ds), source.spelled
    ds = ds.copy()
    for name, variable in ds.variables.items():
        variable.attrs = {key: _storable(value) for key, value in variable.attrs.items()}
        variable.encoding = _encoding(variable, name in ds.coords)
        if (
            mapping
            and name in ds.data_vars
            and {spelled.get("x"), spelled.get("y")} <= {*variable.dims}
        ):
            variable.attrs["grid_mapping"] = mapping
    for name in VARIABLES.keys() & spelled.keys():
        variable, declared = ds.variables[spelled[name]], VARIABLES[name]
        unit = None if variable.dtype.kind == "m" else declared.unit
        variable.attrs = describe(declared.description, unit, units) | variable.attrs
    for name in "xy":
        if spelled.get(name) in ds.variables:
            attrs = ds.variables[spelled[name]].attrs
            attrs.setdefault("units", units.length)
            attrs.update(axis=name.upper(), standard_name=f"projection_{name}_coordinate")
            attrs.pop("bounds", None)
            if bounds := bounds_name(source, name):
                attrs["bounds"] = spelled.get(bounds, bounds)
    ds.attrs = {key: _storable(value) for key, value in ds.attrs.items()}
    return ds.assign_attrs({"Conventions": "CF-1.11", FORMAT_ATTRIBUTE: FORMAT})


def _storable(value: Any) -> Any:
    kind = np.asarray(value, object if isinstance(value, dict) else None).dtype.kind
    return (
        np.asarray(value, np.int8)[()] if kind == "b" else value if kind in "iufUS" else str(value)
    )


def _encoding(variable: xr.Variable, is_coordinate: bool) -> dict[str, Any]:
    encoding: dict[str, Any] = {"_FillValue": None} if is_coordinate else {}
    if variable.dtype.kind in "biuf" and variable.size > 100:
        chunks = list(variable.shape if variable.chunks is None else map(max, variable.chunks))
        for axis in range(len(chunks) - 1):
            chunks[axis] = max(1, min(chunks[axis], CHUNK // math.prod(chunks[axis + 1 :])))
        encoding |= {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": tuple(chunks)}
    return encoding
