"""Tables of places in a model, read into the grid's own x and y."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from gwxr.io.gis.frame import length_ratio, read_frame
from gwxr.io.tables import Column, TableOptions, TableSource, read_table
from gwxr.model.crs import parse_crs
from gwxr.model.layout import Layout
from gwxr.model.units import LENGTH, Units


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
