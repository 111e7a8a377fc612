"""Tables of starts: in cells, and around the screen of a well."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr._arguments import bounded_count
from gwxr.errors import ModelError, listing
from gwxr.flow.aquifer import Aquifer, Plan
from gwxr.model.findings import show
from gwxr.model.matching import on_cells
from gwxr.model.model import Model
from gwxr.particles.requests import ask_room
from gwxr.particles.starts import INSET
from gwxr.particles.wells import Wells, outline, read_wells
from gwxr.results.flow_field import flow_field, require_flows, saturated
from gwxr.results.stored import Stored

PURPOSE = "Placing particles"
MOST = 10_000  # along one direction


def starts_in_cells(
    model: Model, ds: xr.Dataset, where: Any, n: int, levels: int | None
) -> pd.DataFrame:
    """Return n by n starts in each chosen wet cell, at each level; or on top of those cells."""
    n = bounded_count("n", n, MOST)
    heights = np.ones(1) if levels is None else _middles(bounded_count("levels", levels, MOST))
    stored = Stored(_only_member(model, water=levels is not None), PURPOSE)
    base, thickness = _up_to_the_tops(stored.aquifer) if levels is None else _water(stored)
    chosen = thickness > 0
    if where is not None:
        flags = on_cells(model, ds, where, "where")
        if flags.dtype.kind not in "biuf":
            raise ModelError("'where' must be true or false in each cell, as ds.x < 100 is.")
        chosen &= np.nan_to_num(flags) != 0
    if levels is None:
        chosen &= chosen.cumsum(axis=0) == 1
    if not chosen.any():
        raise ModelError("'where' is true in no cell that holds water. Choose other cells.")
    plan = model.layout.plan
    across = _middles(1 if plan.axial or plan.shape[0] == 1 else n)
    ask_room(8 * int(chosen.sum()) * heights.size * across.size * n, model.only([]), "starts")
    cell, up, north, east = (
        part.ravel()
        for part in np.meshgrid(np.flatnonzero(chosen), heights, across, _middles(n), indexing="ij")
    )
    _, row, column = np.unravel_index(cell, chosen.shape)
    return pd.DataFrame(
        {
            "x": plan.x_edges[column] + east * np.diff(plan.x_edges)[column],
            "y": plan.y_edges[row] + north * np.diff(plan.y_edges)[row],
            "z": base.ravel()[cell] + up * thickness.ravel()[cell],
        }
    )


def starts_around_well(model: Model, well: Any, n: int, levels: int) -> pd.DataFrame:
    """Return n starts on the sides of each wet cell that a well draws from, at each level."""
    n, heights = bounded_count("n", n, MOST), _middles(bounded_count("levels", levels, MOST))
    require_flows(model, PURPOSE)
    wells = read_wells(model, well)
    stored = Stored(_only_member(model, water=True), PURPOSE)
    base, thickness = _water(stored)
    cells = _cells_of(stored, wells)
    if not (cells := cells[thickness.ravel()[cells] > 0]).size:
        raise ModelError(f"{wells} has no flow at any time, or is dry. Choose another well.")
    ask_room(8 * cells.size * heights.size * n, model.only([]), "starts")
    cell, up, turn = (
        part.ravel() for part in np.meshgrid(cells, heights, _middles(n), indexing="ij")
    )
    x, y = _around(model.layout.plan, cell, turn)
    z = base.ravel()[cell] + up * thickness.ravel()[cell]
    return pd.DataFrame({"x": x, "y": y, "z": z}).drop_duplicates(ignore_index=True)


def _middles(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count


def _around(plan: Plan, cell: np.ndarray, turn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The x and y on the outline of cells, a share of a turn from the east.

    A cross-section has only a left and a right side, and the innermost ring only an outer one.
    """
    row, column = np.divmod(cell % plan.area.size, plan.shape[1])
    north, east = outline(turn)
    if plan.axial or plan.shape[0] == 1:
        north, east = 0 * north, np.where((east >= 0) | (plan.axial & (column == 0)), 0.5, -0.5)
    return (
        plan.x[column] + (1 - INSET) * east * np.diff(plan.x_edges)[column],
        plan.y[row] + (1 - INSET) * north * np.diff(plan.y_edges)[row],
    )


def _only_member(model: Model, water: bool) -> Model:
    """The first member, if the cells, and perhaps the `water`, lie in the same place in all."""
    names = ["top", "bottom", "IBOUND", "well_x", "well_y", "well_layer", "well_top", "well_bottom"]
    if water and "unconfined" in model.fields:
        names += ["unconfined", "heads"]
    if differing := model.only(names).members:
        first = ", ".join(f"{dim}={show(labels[0])}" for dim, labels in differing.items())
        raise ModelError(
            f"Layers, wells or water table differ along {listing(map(repr, differing))}. "
            f"Place the particles in one member, as with ds.sel({first}), and track them in all."
        )
    return next(model.each_member())[1]


def _up_to_the_tops(aquifer: Aquifer) -> tuple[np.ndarray, np.ndarray]:
    """The whole cells, since a start above the water falls onto it wherever that is by then.

    A cell below another ends just short of it, because the one above wins on their boundary.
    """
    covered = aquifer.active.cumsum(axis=0) > 1
    return aquifer.bottom, aquifer.thickness * (1 - INSET * covered)


def _water(stored: Stored) -> tuple[np.ndarray, np.ndarray]:
    """The saturated part of the cells at the last label."""
    aquifer, last = stored.aquifer, stored.member.layout.label_count - 1
    return saturated(aquifer, None if aquifer.table is None else stored.at("heads", last))


def _cells_of(stored: Stored, wells: Wells) -> np.ndarray:
    """The well's cells at the last label at which it has any flow."""
    for label in reversed(range(stored.member.layout.label_count)):
        if (flow := flow_field(stored, label)) and (cells := wells.entries(flow).cells).size:
            return np.unique(cells)
    return np.zeros(0, int)
