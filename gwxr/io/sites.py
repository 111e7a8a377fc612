"""Tables of places in a model: their positions, and the report of those that are left out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.errors import ModelError, listing, warn
from gwxr.io.gis.frame import length_ratio, parse_crs, read_frame
from gwxr.io.tables import Column, TableOptions, TableSource, read_table
from gwxr.model.findings import show
from gwxr.model.layout import Layout
from gwxr.model.model import Model
from gwxr.model.units import LENGTH, Units
from gwxr.model.variables import CELLS
from gwxr.results.levels import cell_tops

_MOST_NAMED = 20


def read_sites(
    ds: xr.Dataset,
    layout: Layout,
    source: TableSource,
    others: Sequence[Column],
    crs: Any,
    options: TableOptions,
    blanks: bool = False,
) -> pd.DataFrame:
    """Read a table whose x and y are on the map, or in `crs`, into the grid's own x and y."""
    frame = read_frame(ds)
    local = isinstance(crs, str) and crs == "local"
    given = None if crs is None or local else parse_crs(crs)
    aliases = [("easting", *["r"] * layout.axial), ("northing",)]
    if given is not None and given.is_geographic:
        aliases = [("lon", "long", "longitude"), ("lat", "latitude")]
    needs_y = layout.shape[1] > 1 or given is not None or (frame.is_local and not local)
    dimension = LENGTH if given is None else None
    wanted = [
        Column("x", "number", dimension, blanks=blanks, aliases=aliases[0]),
        Column("y", "number", dimension, blanks=blanks, aliases=aliases[1], required=needs_y),
        *others,
    ]
    layer_crs = frame.crs if local else given
    table = read_table(source, wanted, layout.units, layer_crs, crs=frame.crs, **options)
    if table.attrs["is_layer"]:  # which is in the model's CRS by now
        given = None
    if "y" not in table:
        table["y"] = layout.plan.y[0]
    if not local:
        x, y = (table[name].to_numpy() * _to_unit_of(given, table, name) for name in "xy")
        table["x"], table["y"] = frame.to_model(x, y, given)
    return table


def _to_unit_of(crs: Any, table: pd.DataFrame, name: str) -> float:
    unit = table.attrs["units"].get(name)
    if crs is None or crs.is_geographic or not unit:
        return 1.0
    return length_ratio(Units().factor(unit, LENGTH), crs.axis_info[0].unit_conversion_factor)


def layer_positions(layout: Layout, labels: Iterable[Any]) -> np.ndarray:
    """Return the position of each label among the layers; -1 for anything else."""
    positions = {label: number for number, label in enumerate(layout.layers.tolist())}
    return np.array([positions.get(label, -1) for label in labels], int)


def active_cells(model: Model, members: Literal["any", "all"] = "any") -> np.ndarray:
    """Flag, on (layer, y, x), the cells that are active in any member, or in all.

    A model that is still being built may lack its geometry; unknown cells count as active.
    """
    active = model.array("IBOUND").fillna(0) != 0
    if {"top", "bottom"} <= model.fields.keys():
        active = active & ~(cell_tops(model, "This") <= model.array("bottom"))
    return on_cells(model, active, members)


def on_cells(model: Model, array: xr.DataArray, reduction: str) -> np.ndarray:
    """Return an array from `Model.array` on (layer, y, x), reduced over the members."""
    array = getattr(array, reduction)([dim for dim in array.dims if dim not in CELLS])
    return array.variable.set_dims(dict(zip(CELLS, model.layout.shape, strict=True))).values


def extent(ds: xr.Dataset, layout: Layout) -> str:
    """Word where the grid lies on the map, for a message about something that is not on it."""
    frame, plan = read_frame(ds), layout.plan
    x, y = frame.to_map(*np.meshgrid(plan.x_edges[[0, -1]], plan.y_edges[[0, -1]]))
    where = "" if frame.crs is None else f" in '{frame.crs.name}'"
    return (
        f"x from {show(x.min())} to {show(x.max())}, "
        f"y from {show(y.min())} to {show(y.max())}{where}"
    )


def named(names: Iterable[Any], thing: str) -> str:
    """Count and name things, as in ``2 wells (A, B)``."""
    names = list(dict.fromkeys(names))
    return f"{len(names)} {thing}{'s' * (len(names) != 1)} ({listing(names, _MOST_NAMED)})"


def report_left_out(
    source: str, thing: str, reasons: Mapping[str, Iterable[Any]], nothing_left: bool = False
) -> None:
    """Warn of all that is left out, by reason; or refuse, if that is everything."""
    lists = {reason: list(names) for reason, names in reasons.items()}
    parts = [f"{named(names, thing)} {reason}" for reason, names in lists.items() if names]
    if nothing_left:
        raise ModelError(
            f"{source} has no {thing} in the model: {'; '.join(parts)}. "
            "Check the coordinates, and their CRS."
        )
    if parts:
        warn(f"{source}: left out {'; '.join(parts)}.")
