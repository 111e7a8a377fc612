"""Point layers, whose geometry gives the columns x and y."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from gwxr._optional import require
from gwxr.errors import ModelError, warn
from gwxr.io.gis.frame import Frame
from gwxr.io.tables.cells import RawTable, name_rows
from gwxr.io.tables.excel import choose_sheet
from gwxr.io.tables.frames import from_frame
from gwxr.io.tables.headers import plain, split_unit
from gwxr.model.crs import parse_crs
from gwxr.model.units import Units


def open_layer(path: Path, sheet: str | int | None, encoding: str | None) -> Any:
    """Open the given layer of a GIS file, or else its only one."""
    geopandas = require("geopandas", "gis")
    try:
        names = [name for name in geopandas.list_layers(path)["name"] if name != "layer_styles"]
        return geopandas.read_file(path, layer=choose_sheet(path, names, sheet), encoding=encoding)
    except RuntimeError as error:
        raise ModelError(f"{path.name} is not a readable GIS file: {error}") from error


def from_points(layer_crs: Any, crs: Any, units: Units, layer: Any, source: str) -> RawTable:
    """Take a GeoDataFrame's attributes, and its positions in the model's CRS."""
    points = layer.geometry
    single = (points.geom_type == "Point") | (
        (points.geom_type == "MultiPoint") & (points.count_geometries() == 1)
    )
    if not single.all():
        rows = name_rows(np.flatnonzero(~single) + 1)
        raise ModelError(f"{source}, {rows}: the geometry must be one point.")
    crs = None if crs is None else parse_crs(crs)
    layer_crs = layer_crs or points.crs
    if crs is not None and layer_crs is None:
        warn(f"{source} has no CRS, so its points are taken to be in the model's.")
    x, y = Frame(crs, units).to_model(points.bounds["minx"], points.bounds["miny"], layer_crs)

    # Attributes called x and y go stale when a point is moved or reprojected.
    stale = [name for name in layer.columns if plain(split_unit(str(name))[0]) in ("x", "y")]
    table = from_frame(layer.drop(columns=[layer.geometry.name, *stale]), source)
    table.headers += ["x", "y"]
    table.columns += [x, y]
    table.is_layer = True
    return table
