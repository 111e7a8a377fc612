"""Rasters from any source, with their cells' edges and their place on the map."""

from __future__ import annotations

import os
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gwxr._optional import require
from gwxr.errors import ModelError, listing, warn
from gwxr.flow.aquifer import Plan
from gwxr.io.gis.frame import XY, Frame, length_ratio, read_placing
from gwxr.io.netcdf import open_dataset
from gwxr.model.axes import read_axis
from gwxr.model.crs import parse_crs, read_crs
from gwxr.model.findings import Findings
from gwxr.model.source import Source
from gwxr.model.units import LENGTH, Units

_AXES = {
    "x": ("x", "lon", "longitude", "easting", "projection_x_coordinate"),
    "y": ("y", "lat", "latitude", "northing", "projection_y_coordinate"),
}
_UPRIGHT = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Raster:
    """Values on (..., y, x) with ascending axes, not yet read.

    Attributes
    ----------
    transform
        As GDAL's, from the x and y of `plan` to positions in `crs`.
    """

    source: str
    array: xr.DataArray
    plan: Plan
    crs: Any
    transform: tuple[float, ...] = _UPRIGHT

    @property
    def is_upright(self) -> bool:
        return self.transform == _UPRIGHT

    def from_grid(self, frame: Frame, x: np.ndarray, y: np.ndarray) -> XY:
        """Return the raster's own x and y of points of a model."""
        east, north = frame.to_map(x, y, self.crs)
        x0, a, b, y0, c, d = self.transform
        if self.crs is not None and self.crs.is_geographic:  # it may count from -180 or from 0
            middle = x0 + a * self.plan.x.mean() + b * self.plan.y.mean()
            east = east + 360 * np.round((middle - east) / 360)
        east, north = east - x0, north - y0
        return (d * east - b * north) / (a * d - b * c), (a * north - c * east) / (a * d - b * c)

    def around(self, x: np.ndarray, y: np.ndarray) -> Raster:
        """Return the part that holds these points, with a margin of one pixel."""
        window = {}
        for dim, edges, at in ("y", self.plan.y_edges, y), ("x", self.plan.x_edges, x):
            first, last = np.searchsorted(edges, [at.min(), at.max()])
            window[dim] = slice(max(0, first - 2), last + 1)
        y_edges, x_edges = (
            edges[part.start : part.stop + 1]
            for edges, part in zip(
                (self.plan.y_edges, self.plan.x_edges), window.values(), strict=True
            )
        )
        return replace(self, array=self.array.isel(window), plan=Plan(y_edges, x_edges))


@contextmanager
def open_raster(source: Any, variable: str | None, crs: Any, frame: Frame) -> Iterator[Raster]:
    """Open a path, a DataArray or a Dataset. `crs` replaces the one that it states."""
    crs = None if crs is None else parse_crs(crs)
    if not isinstance(source, str | os.PathLike):
        if isinstance(source, xr.DataArray):
            variable = "value" if source.name is None else str(source.name)
            source = source.to_dataset(name=variable)
        if not isinstance(source, xr.Dataset):
            raise TypeError(
                f"A raster is a path, a DataArray or a Dataset, not a {type(source).__name__}."
            )
        yield _raster("The raster", source, variable, crs, frame, needs_crs=False)
        return
    path = Path(source).expanduser()
    is_netcdf = path.suffix.lower() in (".nc", ".nc4", ".cdf")
    with open_dataset(path) if is_netcdf else _open_with_gdal(path) as opened:
        yield _raster(path.name, opened, variable, crs, frame, needs_crs=True)


def _open_with_gdal(path: Path) -> xr.Dataset:
    rioxarray, rasterio = require("rioxarray", "gis"), require("rasterio", "gis")
    if not path.exists():
        raise FileNotFoundError(f"There is no file '{path}'.")
    # GDAL reads the text of an ASCII grid in single precision unless it is told otherwise.
    options = {"DATATYPE": "Float64"} if path.suffix.lower() in (".asc", ".txt") else {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", rasterio.errors.NotGeoreferencedWarning)
            warnings.filterwarnings("ignore", "(Scales|Offsets) differ")  # see _band_by_band
            array = rioxarray.open_rasterio(
                path, parse_coordinates=False, cache=False, masked=True, **options
            )
    except rasterio.errors.NotGeoreferencedWarning:
        raise ModelError(f"{path.name} has no place on a map. Georeference it first.") from None
    except rasterio.errors.RasterioError as error:
        raise ModelError(f"{path.name} is not a readable raster: {error}") from None
    if isinstance(array, xr.Dataset):
        return array
    ds = array.to_dataset(name="value")
    ds.set_close(array.close)
    return ds


def _raster(
    name: str, ds: xr.Dataset, variable: str | None, crs: Any, frame: Frame, needs_crs: bool
) -> Raster:
    dims = {axis: _axis_name(name, ds, axis) for axis in "yx"}
    choices = [one for one in ds.data_vars if {*dims.values()} <= {*ds[one].dims}]
    chosen = [one for one in ds.data_vars if one == variable] if variable else choices
    if len(chosen) != 1:
        raise ModelError(
            f"{name} has no single variable to take. Choose with variable=, from: "
            f"{listing(map(repr, choices), 20)}."
        )
    crs = crs or read_crs(ds)
    x_attrs = ds[dims["x"]].attrs
    if crs is None and (
        str(dims["x"]).lower().startswith("lon") or "degree" in str(x_attrs.get("units"))
    ):
        crs = parse_crs("EPSG:4326")
    array = _band_by_band(ds[chosen[0]])
    # A variable that is taken from a Dataset leaves its grid mapping behind.
    if crs is None and frame.crs is not None and (needs_crs or "grid_mapping" in array.attrs):
        warn(f"{name} has no CRS, so it is taken to be in the model's. State it with crs=.")
    if array.dtype.kind not in "biuf":
        raise ModelError(f"{name} holds {array.dtype} values, not numbers. Convert it.")
    array = array.expand_dims(
        {dim: ds.sizes[dim] for dim in dims.values() if dim not in array.dims}
    )
    if dims["x"] in ds.coords:
        (y, y_order), (x, x_order) = (
            _edges(name, ds, axis, dim, crs, frame) for axis, dim in dims.items()
        )
        array = array.isel({dims["y"]: y_order, dims["x"]: x_order})
        x0, y0, rotation = read_placing(Source(ds, Findings()))
        east, north = Frame(rotation=rotation).to_map([1.0, 0.0], [0.0, 1.0])
        plan, transform = Plan(y, x), (x0, *east, y0, *north)
    else:
        array, plan, transform = _by_transform(name, ds, array, dims)
    spatial = [
        one for one in array.coords if not array[one].dims or {*dims.values()} & {*array[one].dims}
    ]
    array = array.drop_vars(spatial).rename(
        {dim: axis for axis, dim in dims.items() if dim != axis}
    )
    if array.sizes.get("band") == 1:
        array = array.squeeze("band", drop=True)
    array.name = None if chosen[0] == "value" else chosen[0]
    return Raster(name, array.transpose(..., "y", "x"), plan, crs, transform)


def _band_by_band(array: xr.DataArray) -> xr.DataArray:
    """Give the attributes that rioxarray lists for each band their usual form."""
    attrs = dict(array.attrs)
    for listed, usual in ("scales", "scale_factor"), ("offsets", "add_offset"):
        if listed in attrs and "band" in array.coords:
            values = np.asarray(attrs[listed])[array["band"].values - 1]
            attrs[usual] = xr.Variable(array["band"].dims, values).squeeze()
    if isinstance(attrs.get("units"), tuple) and len(set(attrs["units"])) == 1:
        attrs["units"] = attrs["units"][0]
    return array.assign_attrs(attrs)


def _axis_name(name: str, ds: xr.Dataset, axis: str) -> Hashable:
    for dim in ds.dims:
        if {str(dim).lower(), ds[dim].attrs.get("standard_name")} & {*_AXES[axis]}:
            return dim
    raise ModelError(
        f"{name} has no dimension '{axis}', only {listing(map(repr, ds.dims))}. Rename it."
    )


def _edges(
    name: str, ds: xr.Dataset, axis: str, dim: Hashable, crs: Any, frame: Frame
) -> tuple[np.ndarray, slice]:
    """Read an axis as a model's is read. Return its edges in the CRS's unit, and its order."""
    alone = xr.Dataset(coords={axis: ds[dim].values})
    stated = (ds[dim].attrs | ds[dim].encoding).get("bounds")
    if bounds := next((one for one in (stated, f"{dim}_bounds") if one in ds.variables), None):
        alone[f"{axis}_bounds"] = (axis, "bounds"), ds[bounds].transpose(dim, ...).values
    elif f"d{dim}" in ds.variables:
        alone[f"d{axis}"] = axis, np.broadcast_to(ds[f"d{dim}"].values, ds.sizes[dim])
    try:
        read = read_axis(Source(alone, Findings()), axis, Units())
    except ModelError as error:
        raise ModelError(
            f"{name}: {error} To keep bounds, pass a Dataset with variable=."
        ) from None
    factor, unit = 1.0, ds[dim].attrs.get("units")
    if unit and not (crs and crs.is_geographic):
        metres = frame.units.metres if crs is None else crs.axis_info[0].unit_conversion_factor
        factor = length_ratio(Units().factor(str(unit), LENGTH), metres)
    return read.edges * factor, slice(None, None, -1 if read.descends else 1)


def _by_transform(
    name: str, ds: xr.Dataset, array: xr.DataArray, dims: dict[str, Hashable]
) -> tuple[xr.DataArray, Plan, tuple[float, ...]]:
    mapping = next((one for one in ds.variables if "GeoTransform" in ds[one].attrs), None)
    if mapping is None:
        raise ModelError(f"{name} has no coordinates. Give them with assign_coords(x=..., y=...).")
    x0, a, b, y0, c, d = transform = tuple(map(float, ds[mapping].attrs["GeoTransform"].split()))
    rows, columns = (np.arange(ds.sizes[dim] + 1.0) for dim in dims.values())
    if b or c:
        return array, Plan(rows, columns), transform
    order = {
        dims["y"]: slice(None, None, int(np.sign(d))),
        dims["x"]: slice(None, None, int(np.sign(a))),
    }
    return array.isel(order), Plan(np.sort(y0 + d * rows), np.sort(x0 + a * columns)), _UPRIGHT


def unpacked(array: xr.DataArray) -> xr.DataArray:
    """Apply the no-data value and the packing that a reader has left in the attributes."""
    attrs = array.attrs
    values = array.astype(float)
    for key in ("_FillValue", "missing_value", "nodata"):
        if isinstance(attrs.get(key), int | float | np.number):
            blank = np.float32(attrs[key]) if array.dtype == np.float32 else attrs[key]
            values = values.where(array != blank)
    return values * attrs.get("scale_factor", 1.0) + attrs.get("add_offset", 0.0)
