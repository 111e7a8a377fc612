"""Where particles start, and the cells that those places are in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwxr.errors import ModelError
from gwxr.flow.aquifer import Aquifer, Plan
from gwxr.model.findings import and_others, show
from gwxr.model.model import Model
from gwxr.particles.tracing import DRY, INACTIVE, MOVING, OUTSIDE

GEOMETRY = ("top", "bottom")
INSET = 1e-6  # of a start from the face of its cell, so that no rounding puts it in the next


class Starts(NamedTuple):
    """Places in the grid. One with a `layer` (a position, else -1) has its height there as `z`.

    A height is a share of the saturated thickness.
    """

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    layer: np.ndarray

    def where(self, keep: np.ndarray) -> Starts:
        return Starts(*(part[keep] for part in self))


class Located(NamedTuple):
    """The flat cell, the local z, y and x, and the state that each particle starts with."""

    cell: np.ndarray
    local: np.ndarray
    state: np.ndarray


def table_starts(model: Model, table: pd.DataFrame) -> Starts:
    """Return the places of a table that has x, y, and z or a layer; refuse those off the grid."""
    plan, layers = model.layout.plan, model.layout.layers
    x, y = (table[name].to_numpy(float) for name in "xy")
    z = table["z"].to_numpy(float) if "z" in table else np.full(x.size, np.nan)
    layer = np.full(x.size, 0 if layers.size == 1 else -1)
    if "layer" in table and layers.size > 1:
        layer = pd.Index(layers).get_indexer(table["layer"])
    row, column = plan.locate(x, y)
    refuse_rows(
        table,
        (row < 0) | (column < 0),
        f"is outside the grid (x from {show(plan.x_edges[0])} to {show(plan.x_edges[-1])}, y from "
        f"{show(plan.y_edges[0])} to {show(plan.y_edges[-1])}). Move it or drop it.",
    )
    refuse_rows(table, np.isnan(z) & (layer < 0), "has no 'z'. Give that, or its 'layer'.")
    return Starts(x, y, np.where(np.isnan(z), 0.5, z), np.where(np.isnan(z), layer, -1))


def refuse_rows(table: pd.DataFrame, wrong: np.ndarray, fault: str) -> None:
    """Raise a fault that begins with the first of the `wrong` rows, if there are any."""
    if wrong.any():
        at = int(wrong.argmax())
        raise ModelError(
            f"{table.attrs.get('source', 'The table')}, row {table.index[at]}"
            f"{and_others(np.count_nonzero(wrong), 'rows')}: the point at "
            f"x={show(table['x'].iloc[at])}, y={show(table['y'].iloc[at])} {fault}"
        )


def locate(aquifer: Aquifer, base: np.ndarray, thickness: np.ndarray, starts: Starts) -> Located:
    """Find the cells. A place above the water falls straight down onto it."""
    plan = aquifer.plan
    row, column = plan.locate(starts.x, starts.y)
    layer, state = _layers(aquifer, row, column, starts)
    cell = np.ravel_multi_index((layer, row, column), aquifer.shape)
    landed = _onto_water(aquifer, thickness, cell)
    wet = thickness.ravel()[landed]
    state[(state == MOVING) & (wet == 0)] = DRY
    height = (starts.z - base.ravel()[landed]) / np.where(wet > 0, wet, 1.0)
    height = np.where(starts.layer < 0, height, np.where(landed == cell, starts.z, 1.0))
    local = [height, _share(plan.y_edges, row, starts.y), _share_of_x(plan, column, starts.x)]
    return Located(landed, np.clip(np.column_stack(local), 0.0, 1.0), state)


def _onto_water(aquifer: Aquifer, thickness: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """Return the first wet cell at or below each cell; the cell itself if there is none."""
    wet, lower, stride = thickness.ravel() > 0, cell.copy(), aquifer.plan.area.size
    passes = aquifer.passable.ravel()
    falling = np.flatnonzero(~wet[cell])
    while falling.size:
        falling = falling[passes[lower[falling]] & (lower[falling] + stride < wet.size)]
        lower[falling] += stride
        falling = falling[~wet[lower[falling]]]
    return np.where(wet[lower], lower, cell)


def let_fall(
    aquifer: Aquifer, thickness: np.ndarray, state: np.ndarray, cell: np.ndarray, local: np.ndarray
) -> None:
    """Put the moving particles whose cell has run dry on the water below it."""
    dry = np.flatnonzero((state == MOVING) & (thickness.ravel()[cell] == 0))
    if dry.size:
        landed = _onto_water(aquifer, thickness, cell[dry])
        local[dry[landed != cell[dry]], 0] = 1.0
        cell[dry] = landed


def refuse_outside(member: Model, starts: Starts, state: np.ndarray) -> None:
    """Refuse a place above or below the model."""
    if (outside := state == OUTSIDE).any():
        x, y, z, _ = (part[outside.argmax()] for part in starts)
        raise ModelError(
            f"{member.prefix}The point at x={show(x)}, y={show(y)}, z={show(z)}"
            f"{and_others(np.count_nonzero(outside), 'points')} is above the model's 'top' or "
            "below its last 'bottom'. Give z as an elevation between those, or give a 'layer'."
        )


def _layers(
    aquifer: Aquifer, row: np.ndarray, column: np.ndarray, starts: Starts
) -> tuple[np.ndarray, np.ndarray]:
    """The layer of each place, where the one above wins on a boundary, and its state."""
    layer, z = starts.layer.copy(), starts.z
    slack = 1e-9 * aquifer.thickness.max()
    for number in range(aquifer.shape[0]):
        bottom, thickness = (
            one[number][row, column] for one in (aquifer.bottom, aquifer.thickness)
        )
        holds = (thickness > 0) & (z >= bottom - slack) & (z <= bottom + thickness + slack)
        layer[holds & (layer < 0)] = number
    state = np.where((layer >= 0) & aquifer.active[layer, row, column], MOVING, INACTIVE)
    at = np.flatnonzero(layer < 0)
    first, last = (0, row[at], column[at]), (-1, row[at], column[at])
    above = aquifer.passable[first] & (z[at] > aquifer.bottom[first])
    state[at[above | (z[at] < aquifer.bottom[last])]] = OUTSIDE
    return np.maximum(layer, 0), state


def _share(edges: np.ndarray, index: np.ndarray, values: np.ndarray) -> np.ndarray:
    return (values - edges[index]) / np.diff(edges)[index]


def _share_of_x(plan: Plan, column: np.ndarray, x: np.ndarray) -> np.ndarray:
    power = 2 if plan.axial else 1
    return _share(plan.x_edges**power, column, x**power)
