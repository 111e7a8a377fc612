"""The attributes and the encoding with which a Dataset is stored, after the CF conventions."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.io.gis.frame import PLACING
from gwxr.io.storable import is_time, storable_attrs, storable_values, time_encoding
from gwxr.model.axes import bounds_name
from gwxr.model.crs import mapping_name, read_crs
from gwxr.model.findings import Findings
from gwxr.model.layout import units_of
from gwxr.model.outputs import describe
from gwxr.model.source import Source
from gwxr.model.units import LENGTH, NUMBER, Dimension, Units
from gwxr.model.variables import AXES, BOUNDARIES, VARIABLES

FORMAT = 1
FORMAT_ATTRIBUTE = "gwxr_format"
CHUNK = 250_000  # values

# The solver takes values as they are in memory, so no reader may unpack or mask them by these.
_PACKING = (
    *("scale_factor", "add_offset", "_FillValue", "missing_value"),
    *("valid_min", "valid_max", "valid_range", "actual_range"),
)
_PLAIN_UNIT = re.compile(r"(?:(?:[kcm]?m|ft|s|min|h|d|1)(?:-?\d)?(?:[ /]|$))+")
_STEREOGRAPHIC = {  # by EPSG's code
    "8801": "latitude_of_projection_origin",
    "8802": "longitude_of_projection_origin",
    "8805": "scale_factor_at_projection_origin",
    "8806": "false_easting",
    "8807": "false_northing",
}
_OTHERS: dict[str, tuple[str, Dimension | None]] = {
    "x": ("x", LENGTH),
    "y": ("y", LENGTH),
    "dx": ("width of the cell along x", LENGTH),
    "dy": ("width of the cell along y", LENGTH),
    "x_origin": ("easting of the origin of the grid", LENGTH),
    "y_origin": ("northing of the origin of the grid", LENGTH),
    "rotation": ("anticlockwise rotation of the grid", None),
    "layer": ("layer, from the top down", None),
    "axial": ("x is a radius", None),
    "length_unit": ("unit of length of the model", None),
    "time_unit": ("unit of time of the model", None),
}


def encoded(ds: xr.Dataset, transform: tuple[float, ...] | None = None) -> xr.Dataset:
    """Return a copy with all that the file needs, and without any encoding from other files.

    `transform` is GDAL's, for a grid that can be placed on the map as a raster.
    """
    source = Source(ds, Findings())
    units = units_of(source)
    spelled = source.spelled
    stacked = [dim for dim in ds.dims if dim in ds.indexes and ds.indexes[dim].nlevels > 1]
    ds = ds.reset_index(stacked)
    # GDAL takes the last two dimensions for the rows and columns of a raster.
    last = [spelled.get(name) for name in ("time", *BOUNDARIES, "layer", "y", "x")]
    bounds: dict[Hashable, Hashable] = {
        spelled[axis]: spelled.get(given, given)
        for axis in "xy"
        if axis in spelled and (given := bounds_name(source, axis))
    }
    variables = {name: storable_values(name, one) for name, one in ds.variables.items()}
    for name, variable in variables.items():
        if {*last[-2:]} <= {*variable.dims}:
            variables[name] = variable.transpose(..., *last, missing_dims="ignore")
    _describe(variables, spelled, units)
    _mark_axes(variables, spelled, bounds)
    if (time := variables.get(spelled.get("time"))) is not None:
        _mark_time(time, units)
    _mark_map(variables, spelled, mapping_name(ds), ds, transform)
    for name, variable in variables.items():
        variable.encoding = _encoding(variable, name in ds.coords or name in bounds.values())
        if name not in bounds.values():
            variable.attrs.setdefault("long_name", str(name))
        # Settings and the CRS are listed once, for the file: on a variable they confuse GDAL.
        labels = [
            str(one)
            for one in ds.coords
            if one not in ds.dims and name not in ds.coords and one not in bounds.values()
            if {*ds.variables[one].dims} <= {*variable.dims}
            if ds.variables[one].dims or one in map(spelled.get, AXES)
        ]
        variable.encoding["coordinates"] = " ".join(labels) or None
    attrs = storable_attrs(ds.attrs)
    attrs = {"title": "Groundwater model", "history": "Written by gwxr"} | attrs
    return xr.Dataset(
        {name: variables[name] for name in ds.data_vars},
        {name: variables[name] for name in ds.coords},
        attrs | {"Conventions": "CF-1.11", FORMAT_ATTRIBUTE: np.int32(FORMAT)},
    )


def _describe(
    variables: dict[Hashable, xr.Variable], spelled: dict[str, Hashable], units: Units
) -> None:
    """Give each variable that gwxr reads its description, and units that other programs know."""
    known = {name: (one.description, one.unit) for name, one in VARIABLES.items()} | _OTHERS
    for name, (description, unit) in known.items():
        if (variable := variables.get(spelled.get(name))) is None:
            continue
        attrs = {key: value for key, value in variable.attrs.items() if key not in _PACKING}
        if name in ("dx", "dy"):  # which follow their axis unless they say otherwise
            unit = None
        given = str(attrs.get("units", "1"))
        if unit is not None and not _PLAIN_UNIT.fullmatch(given):
            with contextlib.suppress(ModelError):  # a model with faults can be saved too
                factor = units.factor(given, unit)
                label = units.label(unit)
                scaled = f"{factor!r}" if unit == NUMBER else f"{factor!r} {label}"
                if factor == 1 or not _is_udunits(given):
                    attrs |= {"units": label if factor == 1 else scaled, "units_as_given": given}
        variable.attrs = describe(description, unit, units) | attrs
    if (rotation := variables.get(spelled.get("rotation"))) is not None:
        rotation.attrs.setdefault("units", "degree")
    for variable in variables.values():
        if is_time(variable) or variable.dtype == bool:
            for key in ("units", "calendar", "dtype", *_PACKING):
                variable.attrs.pop(key, None)


def _is_udunits(unit: str) -> bool:
    names = r"(?:(?:milli|centi|kilo)?(?:meter|metre|liter|litre)|second|minute|hour|day|year)s?"
    return bool(_PLAIN_UNIT.fullmatch(re.sub(rf"{names}|\b(?:yr|[lL]|feet|foot)\b", "m", unit)))


def _mark_axes(
    variables: dict[Hashable, xr.Variable],
    spelled: dict[str, Hashable],
    bounds: dict[Hashable, Hashable],
) -> None:
    for name, variable in variables.items():
        if variable.attrs.get("bounds") not in variables or name in bounds:
            variable.attrs.pop("bounds", None)
    for axis in "xy":
        if (name := spelled.get(axis)) not in variables:
            continue
        variables[name].attrs.update(
            axis=axis.upper(), standard_name=f"projection_{axis}_coordinate"
        )
        if name in bounds:
            variables[name].attrs["bounds"] = bounds[name]
            variables[bounds[name]] = _as_bounds(variables[bounds[name]], variables[name])
    layer = variables.get(spelled.get("layer"))
    if layer is not None and layer.dtype.kind in "iuf":
        layer.attrs.update(axis="Z", positive="down", standard_name="model_level_number", units="1")


def _mark_time(time: xr.Variable, units: Units) -> None:
    if time.dtype.kind in "MO":
        time.attrs.update(standard_name="time", axis="T", units_metadata="leap_seconds: none")
        if time.dtype.kind == "O" and "gregorian" not in time.values.flat[0].calendar:
            del time.attrs["units_metadata"]
        return
    time.attrs.setdefault("long_name", "elapsed time")
    if time.dtype.kind in "iuf":
        # Numbers stay numbers: with an origin, a reader would make dates of them, or fail to.
        given = str(time.attrs.get("units", units.time))
        time.attrs["units"] = given.split(" since ")[0]
        if " since " in given:
            time.attrs["units_as_given"] = given


def _as_bounds(bounds: xr.Variable, axis: xr.Variable) -> xr.Variable:
    """CF wants the pair last, and no attributes that the axis has already."""
    unit = bounds.attrs.get("units", axis.attrs["units"])
    bounds = bounds.transpose(*axis.dims, ..., missing_dims="ignore")
    bounds.attrs = {} if unit == axis.attrs["units"] else {"units": unit}
    return bounds


def _mark_map(
    variables: dict[Hashable, xr.Variable],
    spelled: dict[str, Hashable],
    mapping: Hashable | None,
    ds: xr.Dataset,
    transform: tuple[float, ...] | None,
) -> None:
    axes = {spelled.get("x"), spelled.get("y")}
    # The x and y of a rotated grid are not in the CRS, and no reader may take them to be.
    local = any(np.any(variables[spelled[name]].values) for name in PLACING if name in spelled)
    for name, variable in variables.items():
        variable.attrs.pop("grid_mapping", None)
        if mapping and not local and name in ds.data_vars and axes <= {*variable.dims}:
            variable.attrs["grid_mapping"] = mapping
    if mapping:
        attrs = variables[mapping].attrs
        attrs.pop("GeoTransform", None)
        if transform is not None:
            attrs["GeoTransform"] = " ".join(repr(float(number)) for number in transform)
        if "grid_mapping_name" not in attrs:
            attrs = _nearest_mapping(ds) | attrs
        variables[mapping] = xr.Variable((), np.int32(0), attrs)


def _nearest_mapping(ds: xr.Dataset) -> dict[str, Any]:
    """CF has no name for the projection of the Dutch grid, but has one that is very near it."""
    try:
        crs = read_crs(ds)
    except ModelError:
        return {}
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    operation = crs.coordinate_operation
    if operation is None or operation.method_name != "Oblique Stereographic":
        return {}
    values = {parameter.code: parameter.value for parameter in operation.params}
    return (
        {key: value for key, value in crs.geodetic_crs.to_cf().items() if not key.endswith("name")}
        | {name: values[code] for code, name in _STEREOGRAPHIC.items() if code in values}
        | {"grid_mapping_name": "stereographic"}
        | {"comment": "The CF parameters are an approximation; crs_wkt is exact."}
    )


def _encoding(variable: xr.Variable, is_coordinate: bool) -> dict[str, Any]:
    encoding: dict[str, Any] = time_encoding(variable) if is_time(variable) else {}
    if is_coordinate and "_FillValue" not in variable.attrs:
        encoding["_FillValue"] = None
    if variable.dtype.kind == "U":
        encoding["dtype"] = "S1"
    if variable.dtype.kind == "S":
        encoding["zlib"] = True
    if variable.dtype.kind in "biuf" and variable.size > 100:
        chunks = list(variable.shape if variable.chunks is None else map(max, variable.chunks))
        for axis in range(len(chunks) - 1):
            chunks[axis] = max(1, min(chunks[axis], CHUNK // math.prod(chunks[axis + 1 :])))
        encoding |= {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": tuple(chunks)}
    return encoding
