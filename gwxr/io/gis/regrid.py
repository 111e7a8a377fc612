"""`ds.gw.regrid`: a raster on the cells of a model."""

from __future__ import annotations

import functools
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gwxr._arguments import check_choice
from gwxr.errors import ModelError, warn
from gwxr.flow.aquifer import Plan
from gwxr.io.gis.frame import Frame, planar_model, read_frame
from gwxr.io.gis.rasters import Raster, open_raster, unpacked
from gwxr.io.gis.weights import Weights, area_shares, point_weights
from gwxr.io.left_out import extent
from gwxr.io.no_data import warn_of_no_data_code
from gwxr.model.findings import show, show_labels
from gwxr.model.geometry import active_cells
from gwxr.model.model import Model

METHODS = ("arithmetic", "geometric", "harmonic", "nearest", "bilinear")
MOST_PIXELS = 100_000_000
_WHOLE = 1 - 1e-6  # the cover of a cell without gaps


def regrid(
    ds: xr.Dataset, source: Any, method: str, variable: str | None, fill: float | None, crs: Any
) -> xr.DataArray:
    """Return a raster's values on the model's y and x."""
    check_choice("method", method, *METHODS)
    if not isinstance(fill, numbers.Real | None):
        raise ModelError(f"fill={fill!r:.60} must be one number.")
    model, frame = planar_model(ds), read_frame(ds)
    with open_raster(source, variable, crs, frame) as whole:
        raster, mean = _prepare(whole, frame, model.layout.plan, method, fill)
        cover = mean.weights(np.ones(raster.plan.shape))
        if not cover.any():
            x, y = whole.plan.x_edges, whole.plan.y_edges
            raise ModelError(
                f"{raster.source} (x from {show(x[0])} to {show(x[-1])}, y from {show(y[0])} to "
                f"{show(y[-1])}) lies outside the grid ({extent(ds, model.layout)}). Check its CRS."
            )
        array = raster.array
        array = array.chunk(y=-1, x=-1) if array.chunks else array.compute()
    values = unpacked(array)
    if not values.chunks:
        warn_of_no_data_code(values.values, raster.source)
    if fill is None:
        if not values.chunks:
            known = values.notnull().all([dim for dim in values.dims if dim not in ("y", "x")])
            cover = mean.cover(known.values)
        _warn_of_gaps(model, raster.source, cover)
    made = xr.apply_ufunc(
        functools.partial(_each, mean),
        values,
        input_core_dims=[["y", "x"]],
        output_core_dims=[["y", "x"]],
        exclude_dims={"y", "x"},
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": dict(zip("yx", cover.shape, strict=True))},
    )
    attrs = {key: array.attrs.get(key) for key in ("units", "long_name")}
    made.attrs = {key: value for key, value in attrs.items() if value and isinstance(value, str)}
    # The raster's other dimensions keep their own labels, also where the model has such a one.
    own = [name for name in ds.variables if {*ds.variables[name].dims} & {*made.dims[:-2]}]
    return model.restore(
        made.rename(array.name), ds.drop_vars([*own, *made.coords], errors="ignore")
    )


@dataclass(frozen=True)
class _Mean:
    """One kind of mean. For a bilinear one, `holding` is the pixel that holds each centre."""

    source: str
    method: str
    fill: float | None
    weights: Weights
    holding: Weights | None = None

    def cover(self, known: np.ndarray) -> np.ndarray:
        """Return the share of each cell that has data."""
        return (self.holding or self.weights)(known.astype(float))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        known = ~np.isnan(values)
        if self.method in ("geometric", "harmonic") and (values < 0).any():
            raise ModelError(
                f"{self.source} has values down to {show(np.nanmin(values))}, but a {self.method} "
                "mean needs none below 0. If that stands for no data, declare it so, or mask it."
            )
        with np.errstate(divide="ignore", invalid="ignore"):
            there, back = {
                "geometric": (np.log, np.exp),
                "harmonic": (np.reciprocal, np.reciprocal),
            }.get(self.method, (np.asarray, np.asarray))
            weight, cover = self.weights(known.astype(float)), self.cover(known)
            mean = self.weights(np.where(known, there(values), 0.0)) / weight
            if self.fill is None or np.isnan(self.fill):
                return np.where(cover > 0, back(mean), np.nan)
            mixed = np.where(cover > 0, cover * mean, 0.0) + (1 - cover) * there(float(self.fill))
            return back(np.where(cover > _WHOLE, mean, mixed))


def _prepare(
    raster: Raster, frame: Frame, plan: Plan, method: str, fill: float | None
) -> tuple[Raster, _Mean]:
    """Return the part of the raster that matters, and the mean that takes it to the cells."""
    at_points = method in ("nearest", "bilinear")
    same_axes = raster.is_upright and not frame.rotation and frame.shares_axes(raster.crs)
    x, y = (plan.x, plan.y) if at_points else (plan.x_edges, plan.y_edges)
    if same_axes and not at_points:
        x, y = raster.from_grid(frame, x, 0 * x)[0], raster.from_grid(frame, 0 * y, y)[1]
    else:
        x, y = raster.from_grid(frame, *np.meshgrid(x, y))
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ModelError(f"The model has no place in the CRS of {raster.source}. Check both CRSs.")
    if raster.crs is not None and raster.crs.is_geographic and np.ptp(x) > 180 and not at_points:
        raise ModelError(
            f"The model lies across the seam of {raster.source}'s longitudes. Shift them, as with "
            "assign_coords(lon=(lon + 180) % 360 - 180).sortby('lon')."
        )
    raster = raster.around(x, y)
    if (count := np.prod(raster.plan.shape, dtype=float)) > MOST_PIXELS:
        raise ModelError(
            f"{raster.source} has {count:,.0f} pixels over the model, and the limit is "
            f"{MOST_PIXELS:,}. Coarsen it first."
        )
    if not at_points:
        return raster, _Mean(raster.source, method, fill, area_shares(x, y, raster.plan))
    holding = point_weights(x, y, raster.plan, bilinear=False)
    weights = point_weights(x, y, raster.plan, bilinear=True) if method == "bilinear" else holding
    return raster, _Mean(raster.source, method, fill, weights, holding)


def _each(mean: _Mean, values: np.ndarray) -> np.ndarray:
    made = np.empty((*values.shape[:-2], *mean.weights.shape))
    for index in np.ndindex(values.shape[:-2]):
        made[index] = mean(values[index])
    return made


def _warn_of_gaps(model: Model, source: str, cover: np.ndarray) -> None:
    active = active_cells(model).any(axis=0) if (cover < _WHOLE).any() else False
    if (gaps := (cover < _WHOLE) & active).any():
        first = model.layout.cell_labels(int(gaps.argmax()))
        empty = np.count_nonzero(gaps & (cover == 0))
        warn(
            f"{source} has no data for {empty:,} active columns, which are NaN, and for a part of "
            f"{gaps.sum() - empty:,}, which get the mean of the rest; the first is at "
            f"{show_labels({'y': first['y'], 'x': first['x']})}. Pass fill= a value for the gaps, "
            "such as 0 to keep a volume of recharge, or fill=np.nan if this is right."
        )
