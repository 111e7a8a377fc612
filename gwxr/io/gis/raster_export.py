"""Even, north-up copies of a grid: as a Dataset and as a GeoTIFF."""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np
import xarray as xr

from gwxr._files import replacing
from gwxr._optional import require
from gwxr.errors import ModelError
from gwxr.flow.aquifer import Plan
from gwxr.io.gis.frame import PLACING, Frame, planar_model, read_frame
from gwxr.io.gis.placing import geotransform, is_even
from gwxr.io.gis.weights import Weights, area_shares
from gwxr.io.gridded import pick_variable, upright
from gwxr.model.findings import show, show_labels
from gwxr.model.model import Model
from gwxr.model.names import KNOWN
from gwxr.model.units import CONDUCTANCE, FLOW
from gwxr.model.variables import BOUNDARIES, VARIABLES

MOST_PIXELS = 50_000_000  # in one band
MOST_BANDS = 65_535
MOST_VALUES = 2_000_000_000  # in all bands of one variable
_USUAL_SIDE = 2000  # pixels


def resampled(ds: xr.Dataset, resolution: float) -> xr.Dataset:
    """Return a copy for maps, on square pixels. Its `k` is renamed, so it cannot be solved."""
    model, frame = planar_model(ds), read_frame(ds)
    canvas = _Canvas(model, frame, resolution)
    spelled = model.spelled
    axes = {spelled.get("x"), spelled.get("y")}
    points = {name for name in BOUNDARIES if model.has_points(name)}
    local = [*PLACING, "x_bounds", "y_bounds", "dx", "dy"]
    local += [name for point in points for name in (*BOUNDARIES[point].names, point)]
    local += [f"{point}_flow" for point in points if point != "fixed"]
    dropped = [spelled[name] for name in local if name in spelled]
    own_dims = {spelled.get(point) for point in points}
    dropped += [name for name, one in ds.variables.items() if own_dims & {*one.dims}]
    kept = ds.drop_vars(dropped, errors="ignore")
    on_grid = [name for name, one in kept.variables.items() if axes & {*one.dims}]
    drawn = {
        name: canvas.draw(ds[name])
        for name in on_grid
        if name in ds.data_vars and ds[name].dtype.kind in "biuf"
        if not {"bounds", "bnds"} & {*ds[name].dims}
    }
    attrs = {"units": model.layout.units.length}
    coords = {"y": ("y", canvas.plan.y[::-1], attrs), "x": ("x", canvas.plan.x, attrs)}
    for axis, edges in ("y", canvas.plan.y_edges[::-1]), ("x", canvas.plan.x_edges):
        coords[f"{axis}_bounds"] = (axis, "bounds"), np.column_stack([edges[:-1], edges[1:]]), {}  # type: ignore[assignment]
    copy = kept.drop_vars(on_grid).assign_coords(coords).assign(drawn)
    if "k" in spelled:
        copy = copy.rename({spelled["k"]: "k_resampled"})
    note = f"Resampled to {show(resolution)} {attrs['units']} for maps; not a model to solve."
    return copy.assign_attrs(resampled=note)


def write_geotiff(
    ds: xr.Dataset,
    path: str | os.PathLike[str],
    variable: str | xr.DataArray,
    resolution: float | None,
) -> None:
    """Write one variable, with a band for each combination of its other dimensions."""
    rasterio = require("rasterio", "gis")
    model, frame, array = planar_model(ds), read_frame(ds), pick_variable(ds, variable)
    if array.dtype.kind not in "biuf":
        raise ModelError(f"'{array.name}' is not numeric. Write it with to_geopackage instead.")
    plan, canvas = model.layout.plan, None
    if resolution is not None or frame.rotation or not is_even(plan):
        canvas = _Canvas(model, frame, _usual(plan) if resolution is None else resolution)
        plan, frame = canvas.plan, Frame(frame.crs)
    axes = model.spelled.get("y"), model.spelled.get("x")
    others = {dim: size for dim, size in array.sizes.items() if dim not in axes}
    if not 0 < (count := math.prod(others.values())) <= MOST_BANDS:
        raise ModelError(f"That makes {count:,} bands, but a GeoTIFF holds 1 to {MOST_BANDS:,}.")
    _check_size(array.name, count, plan)
    # A lazy result is solved once, and not again for every band.
    array = array.compute() if array.chunks else array
    with (
        replacing(path) as unfinished,
        rasterio.open(
            unfinished, "w", driver="GTiff", count=count, dtype="float64", nodata=np.nan,
            height=plan.shape[0], width=plan.shape[1],
            crs=None if frame.crs is None else frame.crs.to_wkt(),
            transform=rasterio.Affine.from_gdal(*geotransform(frame, plan)),
            compress="deflate", predictor=3, tiled=True, interleave="band", bigtiff="if_safer",
        ) as file,
    ):  # fmt: skip
        for band, position in enumerate(np.ndindex(*others.values()), start=1):
            at = dict(zip(others, position, strict=True))
            one = array.isel(at)
            drawn = canvas.draw(one) if canvas else upright(model, one)[::-1]
            file.write(drawn.values.astype(float), band)
            labels = show_labels({str(dim): array[dim].values[n] for dim, n in at.items()})
            file.set_band_description(band, f"{array.name or ''} {labels}".strip())
            file.set_band_unit(band, str(array.attrs.get("units", "")))


def _check_size(name: Any, bands: int, pixels: Plan) -> None:
    if bands * math.prod(pixels.shape) > MOST_VALUES:
        raise ModelError(
            f"'{name}' makes {bands:,} bands of {math.prod(pixels.shape):,} pixels, and the limit "
            f"is {MOST_VALUES:,} values. Choose a larger resolution=, or select a part first, as "
            "with isel(time=-1)."
        )


def _usual(plan: Plan) -> float:
    """Return half the smallest cell's size, unless that would make the picture needlessly large."""
    axes = plan.x_edges, plan.y_edges
    smallest = min(np.diff(edges).min() for edges in axes)
    return float(max(smallest / 2, max(map(np.ptp, axes)) / max(_USUAL_SIDE, *plan.shape)))


class _Canvas:
    """Square pixels on the map, from the north-west corner of the model's extent."""

    def __init__(self, model: Model, frame: Frame, resolution: Any) -> None:
        if not isinstance(resolution, int | float | np.number) or not 0 < resolution < np.inf:
            raise ModelError(f"resolution={resolution!r} must be a length above 0.")
        self._model, self._frame, cells = model, frame, model.layout.plan
        x, y = frame.to_map(*np.meshgrid(cells.x_edges[[0, -1]], cells.y_edges[[0, -1]]))
        rows, columns = (max(1, math.ceil(np.ptp(one) / resolution - 1e-6)) for one in (y, x))
        if rows * columns > MOST_PIXELS:
            raise ModelError(
                f"resolution={show(resolution)} makes {rows:,} by {columns:,} pixels, and the "
                f"limit is {MOST_PIXELS:,}. Choose a larger one, or select a part of the grid."
            )
        self.plan = Plan(
            y.max() - resolution * np.arange(rows, -1, -1.0),
            x.min() + resolution * np.arange(columns + 1.0),
        )
        row, column = cells.locate(*frame.to_model(*np.meshgrid(self.plan.x, self.plan.y[::-1])))
        self._cell = np.where((row >= 0) & (column >= 0), row * cells.shape[1] + column, -1)
        self._shares: Weights | None = None

    def draw(self, array: xr.DataArray) -> xr.Variable:
        """Give a pixel the value of the cell at its centre, or its share of a cell's total."""
        name = KNOWN.get(str(array.name).lower(), "")
        unit = VARIABLES[name].unit if name in VARIABLES else None
        is_total = unit in (FLOW, CONDUCTANCE) and not name.startswith("flow_")
        variable = upright(self._model, array)
        bands = math.prod(variable.shape[:-2])
        _check_size(array.name, bands, self.plan)
        if bands * self._cell.size > MOST_PIXELS:  # too much to hold, so it is written band by band
            variable = variable.chunk(dict.fromkeys(variable.dims[:-2], 1))
        drawn = xr.apply_ufunc(
            self._shared if is_total else self._picked,
            variable.chunk({"y": -1, "x": -1}) if variable.chunks else variable,
            input_core_dims=[["y", "x"]],
            output_core_dims=[["y", "x"]],
            exclude_dims={"y", "x"},
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"output_sizes": dict(zip("yx", self.plan.shape, strict=True))},
        )
        drawn.attrs = array.attrs
        return drawn

    def _picked(self, values: np.ndarray) -> np.ndarray:
        flat = values.reshape(*values.shape[:-2], -1).astype(float)
        return np.where(self._cell >= 0, flat[..., self._cell], np.nan)

    def _shared(self, values: np.ndarray) -> np.ndarray:
        cells = self._model.layout.plan
        if self._shares is None:
            x, y = self.plan.x_edges, self.plan.y_edges
            if self._frame.rotation:
                x, y = self._frame.to_model(*np.meshgrid(x, y))
            else:
                x, y = x - self._frame.x_origin, y - self._frame.y_origin
            self._shares = area_shares(x, y, cells)
        drawn = np.empty((*values.shape[:-2], *self.plan.shape))
        for index in np.ndindex(values.shape[:-2]):
            total = self._shares(np.nan_to_num(values[index]) / cells.area) * self.plan.area
            reached = self._shares(np.isfinite(values[index]).astype(float)) > 0
            drawn[index] = np.where(reached, total, np.nan)[::-1]
        return drawn
