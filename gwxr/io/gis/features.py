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
from gwxr.io.gis.frame import parse_crs, read_frame
from gwxr.io.sites import named
from gwxr.io.tables import Column, read_table
from gwxr.io.tables.points import open_layer
from gwxr.model.model import Model
from gwxr.model.reading import read_result
from gwxr.model.units import Units

LINE, POLYGON = 1, 2  # the dimension of a geometry


@dataclass(frozen=True)
class Features:
    """Valid shapes, each a line or a polygon, or None where a feature has no geometry."""

    source: str
    shapes: np.ndarray
    attributes: pd.DataFrame
    names: np.ndarray

    @property
    def kinds(self) -> np.ndarray:
        return require("shapely", "gis").get_dimensions(self.shapes)

    def only(self, kind: int) -> np.ndarray:
        """Return the shapes, with None for those of another kind."""
        return np.where(self.kinds == kind, self.shapes, np.array(None))

    def read(self, column: Column, header: str, units: Units) -> pd.Series:
        """Read an attribute as any table is read."""
        if self.attributes.columns.empty:
            raise ModelError(
                f"{self.source} has no attributes, so no '{header}'. Give {column.name}= a number."
            )
        try:
            # A row of blanks would be passed over, but every feature counts.
            table = self.attributes.assign(**{"": True})
            return read_table(table, [column], units, columns={column.name: header})[column.name]
        except ModelError as error:
            faults = (fault.replace("The table", self.source) for fault in error.faults)
            remedy = f"Give {column.name}= a value, or the name of a column."
            raise ModelError(
                f"{fault.partition(' Add it, or')[0]} {remedy}" if " Add it, or" in fault else fault
                for fault in faults
            ) from None


def planar_model(ds: xr.Dataset) -> Model:
    """Read a model that is to meet a map."""
    model = read_result(ds)
    if model.layout.axial:
        raise ModelError("The cells of an axial model are rings, which have no place on a map.")
    return model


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
    return Features(name, shapes, attributes, names)


def _names(attributes: pd.DataFrame) -> np.ndarray:
    names = np.array([f"row {row + 1}" for row in range(len(attributes))], object)
    column = Column("name", "text", required=False, blanks=True, aliases=("naam", "id"))
    headers = {str(header).lower() for header in (*attributes, *attributes.index.names)}
    if headers & {"name", *column.aliases}:
        given = read_table(attributes.assign(**{"": True}), [column], Units())["name"]
        names = np.where(given.isna(), names, given)
    return names.astype(str)


def _repaired(polygon: Any) -> Any:
    """Return the area that an outline encloses if it crosses itself, or whose parts overlap."""
    shapely = require("shapely", "gis")
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapely.get_parts(polygon))))
    parts = parts[shapely.get_dimensions(parts) == POLYGON]
    return shapely.union_all(parts) if parts.size else None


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
