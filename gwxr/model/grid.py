"""Starts a model from the edges of its cells."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gwxr.errors import ModelError
from gwxr.model.axes import stack_attrs
from gwxr.model.crs import NAME, grid_mapping
from gwxr.model.findings import show
from gwxr.model.layout import read_units
from gwxr.model.variables import CELLS


def grid(
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    top: ArrayLike,
    bottom: ArrayLike,
    axial: bool = False,
    crs: Any = None,
    time: ArrayLike | None = None,
    layer: ArrayLike | None = None,
    length_unit: str = "m",
    time_unit: str = "d",
) -> xr.Dataset:
    """Return a Dataset with a grid, ready for properties and boundaries.

    Parameters
    ----------
    x, y : array_like
        The edges of the cells [L], in any order. Edges that differ only by rounding are merged,
        so refinements can simply be concatenated. `x` comes out ascending and `y` descending.
        Without `y` there is one row of width 1, centred on 0.
    top : array_like
        The top of the first layer [L]: a number, an array on (y, x), or a DataArray.
    bottom : array_like
        The bottom of each layer [L], from the top down: a number, one number a layer, an array
        on (y, x) or (layer, y, x), a list with one such entry a layer, or a DataArray. Plain
        arrays follow the grid that is returned, so their first row is the northernmost.
    axial : bool
        Whether `x` is a radius. The cells are then rings, and every row is a model of its own.
    crs : optional
        The projected coordinate reference system, as anything that `pyproj.CRS` takes.
    time : array_like, optional
        Numbers [T], datetimes or timedeltas. The first is the start, and each other ends a step.
    layer : array_like, optional
        The labels of the layers; by default 1, 2, and so on.
    length_unit, time_unit : str
        The units of the model.

    Returns
    -------
    xarray.Dataset
        With `top`, `bottom`, the cell centres, `x_bounds` and `y_bounds`.
    """
    units = read_units(length_unit, time_unit)
    x_edges = _edges("x", x)
    y_edges = np.array([-0.5, 0.5]) if y is None else _edges("y", y)
    if axial and x_edges[0] < 0:
        raise ModelError(
            f"'x' is the radius in an axial model, but has the negative edge {show(x_edges[0])}. "
            "Start the edges at 0, or at the radius of the well."
        )
    coords: dict[str, Any] = {}
    for name, edges, order in (("y", y_edges, -1), ("x", x_edges, 1)):
        bounds = np.column_stack([edges[:-1], edges[1:]])[::order, ::order]
        # No attributes: arithmetic would carry a unit from x into whatever is made from it.
        coords[name] = bounds.mean(axis=1)
        coords[f"{name}_bounds"] = (name, "bounds"), bounds
    coords |= {"axial": bool(axial), "length_unit": units.length, "time_unit": units.time}
    if crs is not None:
        coords[NAME] = grid_mapping(crs, units)
    if time is not None:
        times: Any = list(time) if isinstance(time, tuple) else time
        dates = np.asarray(times).dtype.kind in "UT"
        coords["time"] = np.asarray(times, "datetime64[ns]") if dates else times
    ds = xr.Dataset(coords=coords)
    bottoms = _bottoms(ds, bottom)
    count = bottoms.sizes["layer"]
    if layer is None:
        layer = bottoms["layer"].values if "layer" in bottoms.coords else np.arange(1, count + 1)
    if np.size(layer) != count:
        raise ModelError(f"'layer' has {np.size(layer)} labels, but 'bottom' has {count} layers.")
    ds = ds.assign_coords(layer=("layer", np.ravel(layer), stack_attrs(np.ravel(layer))))
    for name, values in (("top", _surface(ds, "top", top)), ("bottom", bottoms)):
        ds[name] = values.drop_vars("layer", errors="ignore")
    return ds


def _edges(name: str, given: ArrayLike) -> np.ndarray:
    edges = np.unique(np.asarray(given, float))
    if np.isfinite(edges).all() and edges.size > 1:
        # Relative to the next gaps too: the first rings around a well are a tiny part of the grid.
        gaps = np.diff(edges)
        near = np.maximum(np.append(gaps[1:], 0), np.append(0, gaps[:-1]))
        tiny = np.maximum(3e-7 * near, 16 * np.spacing(np.abs(edges[1:])))
        edges = edges[np.append(True, gaps > tiny)]
    if not np.isfinite(edges).all() or edges.size < 2:
        raise ModelError(f"'{name}' must hold at least two different cell edges, all finite.")
    return edges


def _bottoms(ds: xr.Dataset, given: Any) -> xr.DataArray:
    if isinstance(given, list | tuple) or (
        not isinstance(given, xr.DataArray) and np.ndim(given) in (1, 3)
    ):
        if len(given) == 0:
            raise ModelError("'bottom' is empty. Give the bottom of at least one layer.")
        return xr.concat(xr.broadcast(*(_surface(ds, "bottom", one) for one in given)), "layer")
    surface = _surface(ds, "bottom", given)
    return surface if "layer" in surface.dims else surface.expand_dims("layer")


def _surface(ds: xr.Dataset, name: str, given: Any) -> xr.DataArray:
    if isinstance(given, xr.DataArray):
        for dim in {"x", "y"}.intersection(map(str, given.coords)).intersection(
            map(str, given.dims)
        ):
            slack = 1e-6 * np.abs(np.diff(ds[f"{dim}_bounds"])).min()
            try:
                given = given.sel({dim: ds[dim].values}, method="nearest", tolerance=slack)
            except KeyError:
                raise ModelError(
                    f"The '{dim}' labels of '{name}' are not the centres of the cells. Make the "
                    f"grid with a flat {name} first, and then assign ds.gw.regrid({name})."
                ) from None
        return given.drop_vars([one for one in given.coords if one in ds.coords]).astype(float)
    values = np.array(given, float)
    shape = ds.sizes["y"], ds.sizes["x"]
    if values.ndim == 1 and shape[0] == 1:
        values = values[None]
    if values.shape not in ((), shape):
        raise ModelError(
            f"'{name}' has the shape {values.shape}, but the grid has {shape} cells along (y, x). "
            "Give a number or an array of that shape; x and y are edges, one more than the cells."
        )
    return xr.DataArray(values, dims=CELLS[1:] if values.ndim else ())
