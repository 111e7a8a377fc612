"""Where a model lies on the map: its CRS, and the origin and rotation of its grid."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gwxr._optional import require
from gwxr.errors import ModelError
from gwxr.model.crs import check_crs, read_crs
from gwxr.model.findings import Findings
from gwxr.model.layout import units_of
from gwxr.model.model import Model
from gwxr.model.reading import read_result
from gwxr.model.source import Source
from gwxr.model.units import Units

XY = tuple[np.ndarray, np.ndarray]
PLACING = ("x_origin", "y_origin", "rotation")


@dataclass(frozen=True)
class Frame:
    """Converts between a grid's x and y, in the model's unit, and positions on a map.

    A map position is the origin plus (x, y) turned anticlockwise by `rotation` degrees.
    """

    crs: Any = None
    units: Units = field(default_factory=Units)
    x_origin: float = 0.0
    y_origin: float = 0.0
    rotation: float = 0.0

    @property
    def is_local(self) -> bool:
        """Whether the grid's x and y differ from map coordinates."""
        return any((self.x_origin, self.y_origin, self.rotation))

    def to_map(self, x: ArrayLike, y: ArrayLike, crs: Any = None) -> XY:
        """Return the map positions of points of the grid: in `crs`, or else in the model's."""
        east, north = _turned(x, y, self.rotation)
        return self._reprojected(east + self.x_origin, north + self.y_origin, crs, "INVERSE")

    def to_model(self, x: ArrayLike, y: ArrayLike, crs: Any = None) -> XY:
        """Return the grid's x and y of map positions: in `crs`, or else in the model's."""
        east, north = self._reprojected(np.asarray(x, float), np.asarray(y, float), crs, "FORWARD")
        return _turned(east - self.x_origin, north - self.y_origin, -self.rotation)

    def shapes_to_map(self, shapes: Any) -> Any:
        """Apply `to_map` to a shapely geometry, or to an array of them."""
        return _moved(shapes, self.to_map)

    def shapes_to_model(self, shapes: Any, crs: Any = None) -> Any:
        """Apply `to_model` to a shapely geometry, or to an array of them."""
        return _moved(shapes, functools.partial(self.to_model, crs=crs))

    def geodataframe(self, table: Any, shapes: Any) -> Any:
        """Return a table on the map, with a geometry in the grid's x and y for each row."""
        geopandas = require("geopandas", "gis")
        shapes = self.shapes_to_map(np.asarray(shapes, object))
        return geopandas.GeoDataFrame(table, geometry=shapes, crs=self.crs)

    def shares_axes(self, crs: Any) -> bool:
        """Whether positions in `crs` need no reprojection, at most another unit."""
        return crs is None or self.crs is None or self.crs.equals(crs, ignore_axis_order=True)

    def _reprojected(self, x: np.ndarray, y: np.ndarray, crs: Any, direction: str) -> XY:
        if not self.shares_axes(crs):
            made = _transformer(crs, self.crs).transform(x.ravel(), y.ravel(), direction=direction)
            # PROJ gives infinity for a position that has no place in the other CRS.
            east, north = (np.where(np.isinf(one), np.nan, one).reshape(x.shape) for one in made)
            return east, north
        if crs is None or self.crs is not None:
            return x, y
        if crs.is_geographic:
            raise ModelError(
                f"The data are in degrees ('{crs.name}'), but the model has no CRS to convert "
                "them to. Give it a projected one, as with gwxr.grid(..., crs='EPSG:32631')."
            )
        scale = length_ratio(crs.axis_info[0].unit_conversion_factor, self.units.metres)
        return (x * scale, y * scale) if direction == "FORWARD" else (x / scale, y / scale)


def read_frame(ds: xr.Dataset) -> Frame:
    """Return where a model, or anything that has its scalar coordinates, lies on the map."""
    source = Source(ds, Findings())
    units = units_of(source)
    if (crs := read_crs(ds)) is not None:
        check_crs(crs, units)
    return Frame(crs, units, *read_placing(source))


def planar_model(ds: xr.Dataset) -> Model:
    """Read a model that is to meet a map."""
    model = read_result(ds)
    if model.layout.axial:
        raise ModelError("The cells of an axial model are rings, which have no place on a map.")
    return model


def length_ratio(metres: float, other_metres: float) -> float:
    """Return one unit in another. Coordinates in "ft" on a map in survey feet are that map's."""
    return 1.0 if math.isclose(metres, other_metres, rel_tol=1e-5) else metres / other_metres


def read_placing(source: Source) -> list[float]:
    """Return the origin and the rotation, which are 0 unless they are given as variables."""
    values = [0.0 if source.get(name) is None else source.setting(name, 0.0) for name in PLACING]
    for name, value in zip(PLACING, values, strict=True):
        if not isinstance(value, int | float) or not math.isfinite(value):
            source.findings.fault(f"'{name}' is {value!r}. It must be one finite number.")
    source.findings.raise_faults()
    return values


def _turned(x: ArrayLike, y: ArrayLike, degrees: float) -> XY:
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    if not degrees:
        return x, y
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return cos * x - sin * y, sin * x + cos * y


def _moved(shapes: Any, move: Callable[[np.ndarray, np.ndarray], XY]) -> Any:
    shapely = require("shapely", "gis")

    def move_points(xyz: np.ndarray) -> np.ndarray:
        # A ring that starts and ends at NaN is not closed, but one at infinity is.
        x, y = (np.where(np.isnan(one), np.inf, one) for one in move(xyz[:, 0], xyz[:, 1]))
        return np.column_stack([x, y, *xyz.T[2:]])

    return shapely.transform(shapes, move_points, include_z=bool(np.any(shapely.has_z(shapes))))


@functools.lru_cache(maxsize=16)
def _transformer(source: Any, target: Any) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ModelError(
            f"Positions in the CRS '{source.name}' cannot be converted to '{target.name}'. "
            "Give the data's true CRS with crs=."
        ) from None
