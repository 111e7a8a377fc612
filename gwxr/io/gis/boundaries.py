"""Rivers, drains and general-head boundaries, from lines and polygons."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.errors import ModelError
from gwxr.flow.aquifer import Plan
from gwxr.io.gis.cutting import NOISE, cut, overlaps, snapped
from gwxr.io.gis.features import LINE, POLYGON, Features, has_two_ends, read_features, segments_of
from gwxr.io.gis.frame import planar_model
from gwxr.io.gis.values import Parts, feature_layers, with_members
from gwxr.io.joining import add_points
from gwxr.io.left_out import extent, report_left_out
from gwxr.model.geometry import active_cells
from gwxr.model.units import LENGTH, TIME
from gwxr.model.variables import BOUNDARIES


def add_boundary(
    ds: xr.Dataset,
    name: str,
    source: Any,
    levels: dict[str, Any],
    resistance: Any,
    width: Any,
    layer: Any,
    crs: Any,
    sheet: str | int | None,
) -> xr.Dataset:
    """Return the model with one point for each feature in each cell. `levels` are by argument."""
    ds = with_members(ds, resistance, width, *levels.values())
    model = planar_model(ds)
    plan, features = model.layout.plan, read_features(ds, source, (LINE, POLYGON), crs, sheet)
    active = active_cells(model).reshape(-1, plan.area.size)
    # The last row stands for "any layer", as the position -1 does.
    active = np.vstack([active, active.any(axis=0)])
    layers = np.full(features.shapes.size, -1)
    if layer is not None:
        chosen = feature_layers(model, features, layer)
        if (chosen.sum(axis=1) != 1).any():
            raise ModelError(f"layer={layer!r} must be one label, or the name of a column.")
        layers = chosen.argmax(axis=1)

    pieces = pd.concat([_of_lines(features, plan, active, layers), _of_polygons(features, plan)])
    pieces = pieces.sort_values(["owner", "along", "cell"])
    on_grid = np.isin(np.arange(layers.size), pieces["owner"])
    pieces = pieces[active[layers[pieces["owner"]], pieces["cell"]]]
    owner, cell, size, along, z = (pieces[one].to_numpy() for one in pieces)
    kept = np.isin(np.arange(layers.size), owner)
    reasons = features.missed(on_grid, extent(ds, model.layout))
    reasons["in inactive cells"] = features.names[on_grid & ~kept]
    report_left_out(features.source, "feature", reasons, not kept.any())

    parts = Parts(ds, model, features, name, owner, cell, along, z)
    new = _levels(parts, name, levels)
    wetted, is_line = xr.Variable(name, size), features.kinds[owner] == LINE
    if is_line.any():
        widths = parts.values("width", width, LENGTH, is_line)
        widths = widths.where(xr.Variable(name, is_line), 1.0)
        parts.refuse(widths < 0, "a negative width. Correct it")
        wetted = wetted * widths
    resistances = parts.values("resistance", resistance, TIME)
    parts.refuse(resistances <= 0, "a resistance that is not above 0. Correct it")
    row, column = np.divmod(cell, plan.shape[1])
    new[f"{name}_conductance"] = wetted / resistances
    new[f"{name}_x"], new[f"{name}_y"] = (
        xr.Variable(name, plan.x[column]),
        xr.Variable(name, plan.y[row]),
    )
    if layer is not None:
        new[f"{name}_layer"] = xr.Variable(name, layers[owner])
    return add_points(ds, model, name, new, features=features.names[owner])


def _levels(parts: Parts, name: str, given: dict[str, Any]) -> dict[str, xr.Variable]:
    depth = given.pop("depth", None)
    if depth is not None and given.pop("bottom") is not None:
        raise ModelError("Give the river bed by bottom= or by depth=, and not by both.")
    levels = {
        f"{name}_{key}": parts.values(key, key if value is None else value, LENGTH)
        for key, value in given.items()
    }
    if depth is not None:
        levels["river_bottom"] = levels["river_stage"] - parts.values("depth", depth, LENGTH)
    if name == "river":
        below = levels["river_stage"] < levels["river_bottom"]
        parts.refuse(below, "a stage below the bottom. Give both as elevations, or use depth=")
    return {key: levels[key] for key in BOUNDARIES[name].values if key in levels}


def _of_lines(
    features: Features, plan: Plan, active: np.ndarray, layers: np.ndarray
) -> pd.DataFrame:
    """Return the length of each line in each cell, and where along the line that lies."""
    lines = features.only(LINE)
    segments, z = segments_of(lines)
    segments = snapped(segments, plan)
    lengths = segments.lengths
    totals = np.bincount(segments.owner, lengths, layers.size)
    before = np.cumsum(lengths) - lengths - (np.cumsum(totals) - totals)[segments.owner]
    index, begin, end = cut(segments, plan)
    owner, middle, size = segments.owner[index], (begin + end) / 2, (end - begin) * lengths[index]
    x, y = segments.at(index, middle).T
    row, column = plan.locate(x, y)
    inside = (row >= 0) & (column >= 0) & (size > NOISE * np.sqrt(plan.area[row, column]))
    cell = row * plan.shape[1] + column
    # A line along an edge is in the higher cell, unless only the lower one is active.
    for on_edge, step in (
        ((x == plan.x_edges[column]) & (column > 0), 1),
        ((y == plan.y_edges[row]) & (row > 0), plan.shape[1]),
    ):
        cell = np.where(on_edge & inside & ~active[layers[owner], cell * inside], cell - step, cell)
    along = (before[index] + middle * lengths[index]) / np.maximum(totals[owner], 1e-300)
    along[~has_two_ends(lines)[owner]] = np.nan
    level = z[0, index] + middle * (z[1] - z[0])[index]
    pieces = {"owner": owner, "cell": cell, "size": size, "along": size * along, "z": size * level}
    sums = pd.DataFrame(pieces)[inside].groupby(["owner", "cell"], as_index=False).sum(min_count=1)
    return sums.assign(along=sums["along"] / sums["size"], z=sums["z"] / sums["size"])


def _of_polygons(features: Features, plan: Plan) -> pd.DataFrame:
    outlines = segments_of(features.only(POLYGON))[0]
    areas = overlaps(snapped(outlines, plan), features.shapes.size, plan).tocoo()
    pieces = {"owner": areas.row, "cell": areas.col, "size": areas.data}
    return pd.DataFrame(pieces).assign(along=np.nan, z=np.nan)
