"""Tables of the places where particles start, and of sources of solute."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from gwxr.io.gis.frame import read_frame
from gwxr.io.sites import read_sites
from gwxr.io.tables import Column, TableOptions, TableSource, refuse_duplicates
from gwxr.model.layout import Layout
from gwxr.model.units import LENGTH, Dimension


def read_starts(
    ds: xr.Dataset, layout: Layout, source: TableSource, crs: Any, options: TableOptions
) -> pd.DataFrame:
    """Read x and y in the grid, and any of z, layer, time and name."""
    table = _read(ds, layout, source, [Column("name", "text", required=False)], crs, options)
    refuse_duplicates(table, ["name"], "Give each particle its own name, or drop the column.")
    return table


def read_sources(
    ds: xr.Dataset, layout: Layout, source: TableSource | None, crs: Any, options: TableOptions
) -> pd.DataFrame | None:
    """Read x and y in the grid, and any of z, layer, time, end_time, mass and rate."""
    if source is None:
        if names := [*options, *["crs"] * (crs is not None)]:
            raise TypeError(
                f"Unknown option '{names[0]}': without 'sources' there is no table for it. "
                "Correct its name, or leave it out."
            )
        return None
    amounts = [
        Column("mass", required=False, blanks=True),
        Column("rate", "number", Dimension(0, -1), required=False, blanks=True),
        _time(layout, "end_time"),
    ]
    return _read(ds, layout, source, amounts, crs, options)


def on_the_map(ds: xr.Dataset, starts: pd.DataFrame) -> pd.DataFrame:
    """Return a table of places in the grid with the x and y that `read_starts` expects."""
    x, y = read_frame(ds).to_map(starts["x"], starts["y"])
    return starts.assign(x=x, y=y)


def _read(
    ds: xr.Dataset,
    layout: Layout,
    source: TableSource,
    others: Sequence[Column],
    crs: Any,
    options: TableOptions,
) -> pd.DataFrame:
    wanted = [
        Column("z", "number", LENGTH, required=False, blanks=True, aliases=("elevation",)),
        Column("layer", "layer", required=False, blanks=True, labels=layout.layers.tolist()),
        _time(layout, "time"),
        *others,
    ]
    return read_sites(ds, layout, source, wanted, crs, options)


def _time(layout: Layout, name: str) -> Column:
    if (timeline := layout.timeline) is None or layout.label_count == 1 or not timeline.has_dates:
        return Column(name, "time", required=False, blanks=True, dates=False)
    return Column(name, "time", required=False, blanks=True, dates=True, zone=timeline.zone)
