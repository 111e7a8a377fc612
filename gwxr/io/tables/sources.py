"""Choosing how to open a table."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from gwxr.errors import ModelError
from gwxr.io.tables.cells import RawTable
from gwxr.io.tables.columns import TableOptions, TableSource
from gwxr.io.tables.excel import read_excel
from gwxr.io.tables.frames import from_dataset, from_frame, from_mapping
from gwxr.io.tables.headers import Matcher
from gwxr.io.tables.points import open_layer
from gwxr.io.tables.text import read_text

_GIS = {".gpkg", ".shp", ".geojson", ".json", ".fgb", ".gml", ".kml", ".zip"}


def open_table(
    source: TableSource,
    matcher: Matcher,
    options: TableOptions,
    from_points: Callable[[Any, str], RawTable],
) -> RawTable:
    """Return the headers and cells of any source."""
    name = "The table"
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        name, suffix = path.name, path.suffix.lower()
        if not path.is_file():
            raise FileNotFoundError(f"There is no file '{path}'.")
        if suffix in (".xls", ".xlsb", ".ods"):
            raise ModelError(f"{name} is in a format that is not read; save it as .xlsx or .csv.")
        if suffix in (".xlsx", ".xlsm"):
            return read_excel(path, matcher, options.get("sheet"))
        if suffix == ".nc":
            with xr.open_dataset(path) as dataset:
                return from_dataset(dataset, matcher, name)
        if suffix not in _GIS:
            return read_text(path, matcher, options.get("encoding"))
        source = open_layer(path, options.get("sheet"), options.get("encoding"))

    if isinstance(source, pd.Series):
        source = source.to_frame("value" if source.name is None else source.name)
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name=source.name or "value")
    if isinstance(source, pd.DataFrame):
        if isinstance(getattr(source, "active_geometry_name", None), str):
            return from_points(source, name)
        return from_frame(source, name)
    if isinstance(source, xr.Dataset):
        return from_dataset(source, matcher)
    if isinstance(source, Mapping):
        return from_mapping(source)
    raise TypeError(
        "A table is a path, a DataFrame, a GeoDataFrame, a Dataset or a dict of columns, "
        f"not a {type(source).__name__}."
    )
