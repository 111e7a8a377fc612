"""Cells, points and contours as GeoDataFrames, and as a GeoPackage."""

from __future__ import annotations

import math
import os
import tempfile
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr._files import replacing
from gwxr._optional import require
from gwxr.errors import ModelError
from gwxr.io.gis.frame import planar_model, read_frame
from gwxr.io.gridded import pick_variable, upright
from gwxr.model.fields import in_numpy
from gwxr.model.model import Model
from gwxr.model.variables import BOUNDARIES
from gwxr.results.contours import multiples, round_step, trace

MOST_ROWS = 5_000_000
MOST_LEVELS = 1000


def cells(ds: xr.Dataset, variables: str | Iterable[str] | None) -> Any:
    """Return a polygon for every cell, for each label of the variables' other dimensions."""
    shapely, model = require("shapely", "gis"), planar_model(ds)
    plan = model.layout.plan
    if variables is None:
        variables = _on_cells(ds, model)
    arrays = [pick_variable(ds, name) for name in np.atleast_1d(np.array(variables, object))]
    columns = {array.name: upright(model, array) for array in arrays}
    for axis, labels in zip("yx", (model.layout.y.labels, model.layout.x.labels), strict=True):
        columns[axis] = xr.Variable(axis, labels)
    table = _table(ds, columns, last=("y", "x"))
    west, south = np.meshgrid(plan.x_edges[:-1], plan.y_edges[:-1])
    boxes = shapely.box(west, south, *np.meshgrid(plan.x_edges[1:], plan.y_edges[1:])).ravel()
    return read_frame(ds).geodataframe(table, np.tile(boxes, len(table) // boxes.size))


def _on_cells(ds: xr.Dataset, model: Model) -> list[Any]:
    """Name the variables that have one value in a cell."""
    spelled = model.spelled
    points = [name for name in BOUNDARIES if model.has_points(name)]
    apart = {spelled.get(name) for point in points for name in BOUNDARIES[point].names}
    apart |= {spelled.get(f"{point}_flow") for point in points if point != "fixed"}
    known = {spelled.get(name, name) for name in ("time", "layer", "y", "x", *model.members)}
    spatial = {spelled.get(name) for name in ("layer", "y", "x")}
    return [
        name
        for name, variable in ds.data_vars.items()
        if name not in apart and {*variable.dims} <= known
        if spatial & {*variable.dims} or name in (spelled.get("top"), spelled.get("k"))
    ]


def points(ds: xr.Dataset, boundary: str) -> Any:
    """Return the points of a boundary with its variables and its flow, without their prefix."""
    shapely, model = require("shapely", "gis"), planar_model(ds)
    if not model.has_points(boundary):
        present = [name for name in BOUNDARIES if model.has_points(name)]
        raise ModelError(
            f"The model has no points of {boundary!r}, only of {present}. "
            "A gridded boundary is among the cells: use ds.gw.cells()."
        )
    names = [*BOUNDARIES[boundary].names, *[f"{boundary}_flow"] * (boundary != "fixed")]
    columns: dict[Hashable, xr.Variable] = {"name": xr.Variable(boundary, model.systems[boundary])}
    if f"{boundary}_name" in ds.variables:
        columns["name"] = ds.variables[f"{boundary}_name"]
    for name in filter(model.fields.__contains__, names):
        column, values = name.removeprefix(f"{boundary}_"), model.array(name).variable
        if "layer" in values.dims:  # a row for each layer would repeat the point's one flow
            for position, label in enumerate(model.layout.layers):
                columns[f"{column}_layer_{label}"] = values.isel(layer=position)
        else:
            columns[column] = values
    columns.setdefault("y", xr.Variable((), model.layout.plan.y[0]))
    table = _table(ds, columns, last=(boundary,), labels=model.members | model.layout.coords)
    table = table.dropna(subset=["x", "y"], ignore_index=True)
    frame, shapes = read_frame(ds), shapely.points(table["x"], table["y"])
    table["x"], table["y"] = frame.to_map(table["x"], table["y"])
    return frame.geodataframe(table, shapes)


def contours(ds: xr.Dataset, variable: str | xr.DataArray, levels: Any) -> Any:
    """Return a line for each level, and for each label of the other dimensions."""
    shapely, model = require("shapely", "gis"), planar_model(ds)
    plan, values = model.layout.plan, upright(model, pick_variable(ds, variable)).compute()
    if min(plan.shape) < 2:
        raise ModelError("Contours on a map need at least two rows and two columns.")
    others = {dim: size for dim, size in values.sizes.items() if dim not in ("y", "x")}
    heights = xr.Variable("level", _levels(levels, values.values.astype(float)))
    table = _table(ds, {"level": heights}, last=(*others, "level"), sizes=others)
    shapes = []
    for position in np.ndindex(*others.values()):
        surface = values.values[position].astype(float)
        for level in heights.values:
            lines = [line for _, line in trace(plan.x, plan.y, surface, level[None])]
            shapes.append(shapely.MultiLineString([line for line in lines if len(line) > 1]))
    drawn = np.array([shape.length > 0 for shape in shapes], bool)
    return read_frame(ds).geodataframe(
        table[drawn].reset_index(drop=True), np.array(shapes, object)[drawn]
    )


def _levels(levels: Any, values: np.ndarray) -> np.ndarray:
    count = levels if isinstance(levels, int | np.integer) else np.size(levels)
    if not 0 < count <= MOST_LEVELS:
        raise ModelError(f"levels= must be a count, or a list, of 1 to {MOST_LEVELS:,} levels.")
    if not isinstance(levels, int | np.integer):
        return np.unique(np.asarray(levels, float))
    values = values[np.isfinite(values)]
    if not values.size or not np.ptp(values):
        return np.empty(0)
    return multiples(round_step(np.ptp(values), int(count)), values.min(), values.max())


def write_geopackage(
    ds: xr.Dataset, path: str | os.PathLike[str], variables: str | Iterable[str] | None
) -> None:
    """Write the layer "cells", and a layer for each boundary that has points."""
    model = planar_model(ds)
    layers = {"cells": cells(ds, variables)}
    layers |= {name: points(ds, name) for name in BOUNDARIES if model.has_points(name)}
    with (
        replacing(path) as unfinished,
        tempfile.TemporaryDirectory(dir=unfinished.parent) as folder,
    ):
        written = Path(folder, "layers.gpkg")  # GDAL wants this suffix
        for name, layer in layers.items():
            for column in layer.select_dtypes("timedelta"):  # a type that the format lacks
                layer[column] = layer[column].dt.total_seconds() / model.layout.units.seconds
            layer.to_file(written, layer=name, driver="GPKG")
        written.replace(unfinished)


def _table(
    ds: xr.Dataset,
    columns: dict[Hashable, xr.Variable],
    last: tuple[Hashable, ...],
    labels: Mapping[str, np.ndarray] | None = None,
    sizes: Mapping[Hashable, int] | None = None,
) -> pd.DataFrame:
    """Return a row for each combination of the dimensions, of which those in `last` run fastest."""
    found = {dim: n for column in columns.values() for dim, n in column.sizes.items()}
    found = {**(sizes or {}), **found}
    sizes = {dim: found[dim] for dim in (*(dim for dim in found if dim not in last), *last)}
    if (count := math.prod(sizes.values())) > MOST_ROWS:
        raise ModelError(
            f"That makes {count:,} rows, from {sizes}, and the limit is {MOST_ROWS:,}. Select a "
            "part first, as with isel(time=-1), or write a NetCDF file."
        )
    keys = {
        dim: xr.Variable([dim], labels[str(dim)] if labels else ds[dim].values)
        for dim in sizes
        if dim not in columns and (labels is None or dim in labels)
    }
    # Lazy columns are computed together, so that the model is solved once.
    loaded = xr.Dataset(
        {n: one.to_base_variable() for n, one in enumerate((keys | columns).values())}
    ).compute()
    table = {}
    for name, variable in zip(keys | columns, loaded.variables.values(), strict=True):
        values = in_numpy(variable).set_dims(sizes).values.ravel()
        is_cftime = values.size and hasattr(values[0], "calendar")
        table[str(name)] = values.astype(str) if is_cftime else values
    return pd.DataFrame(table)
