"""`ds.gw.add_barriers`: sheet piles and faults, as resistance on the faces that they follow."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from gwxr.flow.aquifer import Plan
from gwxr.io.gis.cutting import Segments, crossings, near_centres
from gwxr.io.gis.features import LINE, POLYGON, read_features, segments_of
from gwxr.io.gis.frame import planar_model
from gwxr.io.gis.values import Parts, feature_layers, with_members
from gwxr.io.left_out import extent, report_left_out
from gwxr.model.geometry import active_cells, cell_tops, with_layers
from gwxr.model.outputs import describe, without_results
from gwxr.model.units import LENGTH, TIME
from gwxr.model.variables import VARIABLES


def add_barriers(
    ds: xr.Dataset,
    source: Any,
    resistance: Any,
    layer: Any,
    bottom: Any,
    crs: Any,
    sheet: str | int | None,
) -> xr.Dataset:
    """Return the model with a resistance wherever a line passes between two cell centres."""
    ds = with_members(ds, resistance, bottom)
    model = planar_model(ds)
    layout, features = model.layout, read_features(ds, source, (LINE, POLYGON), crs, sheet)
    plan, segments = layout.plan, segments_of(features.shapes)[0]
    chosen = feature_layers(model, features, layout.layers if layer is None else layer)
    active = active_cells(model).reshape(-1, plan.area.size)
    crossing, acting = np.zeros((2, features.shapes.size), bool)
    made = {}
    for axis, name in enumerate(("resistance_x", "resistance_y")):
        owner, cell, facing = _faces(segments, plan, axis)
        if not owner.size:
            continue
        nowhere = np.full(owner.size, np.nan)
        parts = Parts(ds, model, features, "face", owner, cell, nowhere, nowhere)
        values = parts.values("resistance", resistance, TIME)
        parts.refuse(values < 0, "a negative resistance. Correct it")
        sides = cell, cell + (plan.shape[1] if axis else 1)
        blocked = xr.Variable(("face", "layer"), chosen[owner])
        if bottom is not None:
            blocked = blocked & (_middles(parts, sides) > parts.values("bottom", bottom, LENGTH))
        anywhere = blocked.any([dim for dim in blocked.dims if dim not in ("face", "layer")])
        between = anywhere.transpose("layer", "face").values & active[:, sides].all(axis=1)
        crossing[owner], acting[owner[between.any(axis=0)]] = True, True
        # A staircase is longer than its line, so each face stands only for its projection on it.
        added = _summed((values / xr.Variable("face", facing)).where(blocked, 0.0), cell, plan)
        total = model.labelled(model.array(name).variable + added)
        total = total.transpose(..., "layer", "y", "x")
        total.attrs = describe(VARIABLES[name].description, TIME, layout.units)
        made[str(model.spelled.get(name, name))] = model.restore(total, ds).variable
    reasons = {
        f"outside the grid ({extent(ds, layout)}), or between no two cell centres": (
            features.names[~crossing]
        ),
        "between no two active cells": features.names[crossing & ~acting],
    }
    report_left_out(features.source, "barrier", reasons, not acting.any())
    return without_results(ds, model, made).assign(made)


def _faces(segments: Segments, plan: Plan, axis: int) -> tuple[np.ndarray, ...]:
    """Return the line and the lower cell of each crossed face, and the cosine between the two."""
    centres = near_centres(plan, -1)  # so that the wall is always closed
    index, across, fraction = crossings(segments, 1 - axis, centres[1 - axis])
    lower = np.searchsorted(centres[axis], segments.at(index, fraction)[:, axis]) - 1
    inner = (lower >= 0) & (lower < centres[axis].size - 1)
    row, column = (lower, across) if axis else (across, lower)
    facing = np.abs(segments.end - segments.start)[index, 1 - axis] / segments.lengths[index]
    return segments.owner[index][inner], (row * plan.shape[1] + column)[inner], facing[inner]


def _middles(parts: Parts, sides: tuple[np.ndarray, np.ndarray]) -> xr.Variable:
    """Return the elevation of the middle of each face in each layer."""
    model = parts.model
    middle = (cell_tops(model, "bottom=") + with_layers(model, model.array("bottom"))).variable / 2
    rows, columns = model.layout.plan.shape
    middle = middle.set_dims({**middle.sizes, "y": rows, "x": columns})
    before, after = (
        middle.isel(y=xr.Variable("face", cell // columns), x=xr.Variable("face", cell % columns))
        for cell in sides
    )
    return (before + after) / 2


def _summed(values: xr.Variable, cell: np.ndarray, plan: Plan) -> xr.Variable:
    values = values.transpose(..., "face")
    total = np.zeros((*values.shape[:-1], plan.area.size))
    np.add.at(total.T, cell, values.values.T)
    return xr.Variable((*values.dims[:-1], "y", "x"), total.reshape(*total.shape[:-1], *plan.shape))
