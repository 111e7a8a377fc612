"""`ds.gw.rasterize`: polygons as masks, zones and properties."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr._arguments import check_choice
from gwxr._optional import require
from gwxr.errors import ModelError, warn
from gwxr.flow.aquifer import Plan
from gwxr.io.gis.cutting import near_centres, overlaps
from gwxr.io.gis.features import POLYGON, Features, read_features, segments_of
from gwxr.io.gis.frame import planar_model
from gwxr.io.left_out import extent, named, report_left_out
from gwxr.io.no_data import warn_of_no_data_code
from gwxr.io.tables.headers import split_unit


def rasterize(
    ds: xr.Dataset,
    source: Any,
    column: str | None,
    method: str,
    fill: Any,
    crs: Any,
    sheet: str | int | None,
) -> xr.DataArray:
    """Return a mask, or an attribute, on (y, x)."""
    check_choice("method", method, "centre", "area")
    if column is None and not pd.isna(fill):
        raise ModelError("fill= needs a column. A mask is false, or 0, outside the polygons.")
    model = planar_model(ds)
    plan, features = model.layout.plan, read_features(ds, source, (POLYGON,), crs, sheet)
    header, values = (None, None) if column is None else _attribute(features, column)
    count = features.shapes.size
    shared = overlaps(segments_of(features.shapes)[0], count, plan)
    on_grid = np.diff(shared.indptr) > 0
    if method == "area":
        cells, used = _by_area(features, values, fill, shared, plan), on_grid
    else:
        cells, used = _by_centre(features, values, fill, shared, plan)
    reasons = features.missed(on_grid, extent(ds, model.layout))
    reasons['around no cell\'s centre, which method="area" would count'] = features.names[
        on_grid & ~used
    ]
    report_left_out(features.source, "polygon", reasons, not on_grid.any())
    array = model.labelled(xr.Variable(("y", "x"), cells.reshape(plan.shape)))
    if header is not None:
        array.name, unit = split_unit(header)
        array.attrs = {"units": unit} if unit else {}
    return model.restore(array, ds)


def _attribute(features: Features, column: str) -> tuple[str, np.ndarray]:
    header = features.header(column, "column")
    values = features.attributes[header]
    if pd.api.types.is_numeric_dtype(values):
        numbers = values.to_numpy(float if values.hasnans else None, na_value=np.nan)
        warn_of_no_data_code(numbers, f"{features.source}, column '{header}'")
        return header, numbers
    return header, values.to_numpy(object, na_value=np.nan)


def _by_centre(
    features: Features, values: np.ndarray | None, fill: Any, shared: Any, plan: Plan
) -> tuple[np.ndarray, np.ndarray]:
    shapely, count = require("shapely", "gis"), features.shapes.size
    pairs = shared.tocoo()
    row, column = np.divmod(pairs.col, plan.shape[1])
    # A centre on an outline belongs to the side of the higher coordinates, as any point does.
    x, y = near_centres(plan, 1)
    shapely.prepare(features.shapes)
    inside = shapely.contains_xy(features.shapes[pairs.row], x[column], y[row])
    owner, cell = pairs.row[inside], pairs.col[inside]
    last = np.full(plan.area.size, -1)
    np.maximum.at(last, cell, owner)
    used = np.isin(np.arange(count), owner)
    if values is None:
        return last >= 0, used
    codes = pd.factorize(values)[0]
    if (hidden := codes[owner] != codes[last[cell]]).any():
        warn(
            f"{features.source}: {named(features.names[owner[hidden]], 'polygon')} under later "
            f"ones with another value, which win in {np.unique(cell[hidden]).size:,} cells."
        )
    _warn_of_blanks(features, used & (codes < 0))
    if isinstance(fill, str) or fill is None:
        values = values.astype(object)
    blank = (last < 0) | (codes[last] < 0)
    return np.where(blank, fill, values[last]) if blank.any() else values[last], used


def _by_area(
    features: Features, values: np.ndarray | None, fill: Any, shared: Any, plan: Plan
) -> np.ndarray:
    shapely, area = require("shapely", "gis"), plan.area.ravel()
    if values is not None and values.dtype.kind == "O":
        raise ModelError('method="area" takes a mean, which needs numbers. Use method="centre".')
    known = np.full(features.shapes.size, True) if values is None else ~np.isnan(values)
    whole = np.array([shapely.union_all(features.shapes[known])])
    covered = np.minimum(overlaps(segments_of(whole)[0], 1, plan).toarray()[0] / area, 1.0)
    if values is None:
        return covered
    _warn_of_blanks(features, ~known & (np.diff(shared.indptr) > 0))
    weight = shared.T @ known.astype(float)
    if (twice := weight / area > covered + 1e-6).any():
        warn(f"{features.source}: polygons overlap in {twice.sum():,} cells, where both count.")
    mean = shared.T @ np.where(known, values, 0.0) / np.where(weight > 0, weight, 1.0)
    if pd.isna(fill):
        return np.where(weight > 0, mean, np.nan)
    return covered * mean + (1 - covered) * fill


def _warn_of_blanks(features: Features, blank: np.ndarray) -> None:
    report_left_out(features.source, "polygon", {"with a blank value": features.names[blank]})
