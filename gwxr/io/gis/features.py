"""Lines and polygons from any source, in the grid's own x and y, with their attributes."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr._optional import require
from gwxr.errors import ModelError, listing, warn
from gwxr.io.gis.cutting import Segments
from gwxr.io.gis.frame import length_ratio, read_frame
from gwxr.io.left_out import named
from gwxr.io.tables import Column, read_table
from gwxr.io.tables.cells import is_blank
from gwxr.io.tables.headers import Matcher, plain
from gwxr.io.tables.labels import as_text
from gwxr.io.tables.points import open_layer
from gwxr.model.crs import parse_crs
from gwxr.model.units import Units

LINE, POLYGON = 1, 2  # the dimension of a geometry


@dataclass(frozen=True)
class Features:
    """Valid shapes, each a line or a polygon, or None where a feature has no geometry.

    Attributes
    ----------
    z_factor
        What converts the z of a shape to the model's unit; None if its CRS leaves that in doubt.
    """

    source: str
    shapes: np.ndarray
    attributes: pd.DataFrame
    names: np.ndarray
    z_factor: float | None

    @property
    def kinds(self) -> np.ndarray:
        return require("shapely", "gis").get_dimensions(self.shapes)

    def only(self, kind: int) -> np.ndarray:
        """Return the shapes, with None for those of another kind."""
        return np.where(self.kinds == kind, self.shapes, np.array(None))

    def headers(self, name: str) -> list[str]:
        """Return the headers that match a name: exactly, or else as those of a table do."""
        headers = list(self.attributes.columns)
        found = Matcher([], {name: name}).candidates(headers).get(name, [])
        return [name] if name in headers else [headers[position] for position in found]

    def header(self, name: str, argument: str) -> str:
        """Return the header of the one attribute that an argument names."""
        if len(found := self.headers(name)) != 1:
            raise ModelError(
                f"{self.source} has {'more than one' if found else 'no'} column '{name}'. Give "
                f"{argument}= a value, or one of its columns: "
                f"{listing(map(repr, self.attributes), 20) or 'it has none'}."
            )
        return found[0]

    def read(self, column: Column, name: str, units: Units) -> pd.Series:
        """Read an attribute as any table is read."""
        header = self.header(name, column.name)
        # A row of blanks would be passed over, but every feature counts.
        table = {header: self.attributes[header], "": True}
        try:
            return read_table(table, [column], units, columns={column.name: header})[column.name]
        except ModelError as error:
            raise ModelError(
                fault.replace("The table", self.source) for fault in error.faults
            ) from None

    def missed(self, on_grid: np.ndarray, extent: str) -> dict[str, np.ndarray]:
        """Return the names of the features that are not on the grid, by reason."""
        usable = self.kinds >= 0
        return {
            "without a usable geometry": self.names[~usable],
            f"outside the grid ({extent})": self.names[usable & ~on_grid],
        }


def read_features(
    ds: xr.Dataset, source: Any, kinds: tuple[int, ...], crs: Any, sheet: str | int | None
) -> Features:
    """Read a path, a GeoDataFrame, a GeoSeries, or one or more shapely geometries."""
    geopandas, shapely = require("geopandas", "gis"), require("shapely", "gis")
    frame, name = read_frame(ds), "The layer"
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if not path.exists():
            raise FileNotFoundError(f"There is no file '{path}'.")
        name, source = path.name, open_layer(path, sheet, None)
    if bare := isinstance(source, shapely.Geometry | list | tuple | np.ndarray):
        source = geopandas.GeoSeries([source] if isinstance(source, shapely.Geometry) else source)
    if isinstance(source, geopandas.GeoSeries):
        source = geopandas.GeoDataFrame(geometry=source)
    if not isinstance(source, geopandas.GeoDataFrame) or source.active_geometry_name is None:
        raise ModelError(f"{name} has no geometry. Give a GIS file, a GeoDataFrame or shapes.")
    if source.empty:
        raise ModelError(f"{name} has no features.")
    crs = source.crs if crs is None else parse_crs(crs)
    if crs is None and frame.crs is not None and not bare:
        warn(f"{name} has no CRS, so it is taken to be in the model's. State it with crs=.")

    attributes = pd.DataFrame(source.drop(columns=source.active_geometry_name))
    own_index = [name for name in attributes.index.names if name and name not in attributes]
    attributes = attributes.reset_index(own_index).reset_index(drop=True).rename(columns=str)
    names = _names(attributes)
    shapes = frame.shapes_to_model(source.geometry.to_numpy(), crs)
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    shapes[shapely.is_empty(shapes)] = shapes[owner[~np.isfinite(points).all(axis=1)]] = None
    dimensions = shapely.get_dimensions(shapes)
    mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    if (wrong := ~np.isin(dimensions, [-1, *kinds]) | mixed).any():
        wanted = " or ".join({LINE: "lines", POLYGON: "polygons"}[kind] for kind in kinds)
        found = listing(dict.fromkeys(shape.geom_type for shape in shapes[wrong]))
        raise ModelError(
            f"{name} must hold {wanted}, but has {named(names[wrong], 'feature')} of type {found}. "
            "Select the others, or convert these with explode or buffer."
        )
    for index in np.flatnonzero((dimensions == POLYGON) & ~shapely.is_valid(shapes)):
        shapes[index] = _repaired(shapes[index])
    return Features(name, shapes, attributes, names, _z_factor(crs, frame.units))


def _names(attributes: pd.DataFrame) -> np.ndarray:
    headers = {plain(header): header for header in attributes.columns}
    header = next((headers[one] for one in ("name", "naam", "id") if one in headers), None)
    cells = [None] * len(attributes) if header is None else attributes[header]
    return np.array(
        [f"row {row}" if is_blank(cell) else as_text(cell) for row, cell in enumerate(cells, 1)]
    )


def _z_factor(crs: Any, units: Units) -> float | None:
    if crs is None:
        return 1.0
    if len(crs.axis_info) == 3:
        vertical = crs.axis_info[2]
        sign = -1 if vertical.direction == "down" else 1
        return sign * length_ratio(vertical.unit_conversion_factor, units.metres)
    metres = 1.0 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    return 1.0 if length_ratio(metres, units.metres) == 1 else None


def _repaired(polygon: Any) -> Any:
    """Return the area that an outline encloses if it crosses itself, or whose parts overlap."""
    shapely = require("shapely", "gis")
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapely.get_parts(polygon))))
    parts = parts[shapely.get_dimensions(parts) == POLYGON]
    return shapely.union_all(parts) if parts.size else None


def has_two_ends(shapes: np.ndarray) -> np.ndarray:
    """Flag the lines that run from one start to one end, unlike branches or loose parts."""
    shapely = require("shapely", "gis")
    return shapely.get_num_geometries(shapely.line_merge(shapes, directed=True)) == 1


def segments_of(shapes: np.ndarray) -> tuple[Segments, np.ndarray]:
    """Return the segments of lines or of outlines, and the z of their ends on (2, segment)."""
    shapely = require("shapely", "gis")
    shapes, areas = shapes.copy(), shapely.get_dimensions(shapes) == POLYGON
    shapes[areas] = shapely.boundary(shapely.normalize(shapes[areas]))
    parted = ~areas & (shapely.get_num_geometries(shapes) > 1)
    shapes[parted] = shapely.line_merge(shapes[parted], directed=True)
    lines, owners = shapely.get_parts(shapes, return_index=True)
    points, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    first = np.flatnonzero(line[1:] == line[:-1])
    segments = Segments(points[first, :2], points[first + 1, :2], owners[line[first]])
    return segments, np.array([points[first, 2], points[first + 1, 2]])
