"""Files and GIS: the ways out, and through the base classes the ways in."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import xarray as xr

from gwxr.accessor.gis_inputs import GisInputMethods
from gwxr.accessor.tables import TableMethods


class GisMethods(GisInputMethods, TableMethods):
    """Reads and writes the files that people have. A failed write leaves an old file whole."""

    def to_netcdf(self, path: str | os.PathLike[str], *, resolution: float | None = None) -> None:
        """Write a compressed CF NetCDF file, which solves again.

        Parameters
        ----------
        path : str or path-like
            The file. It may be the one that the Dataset was opened from.
        resolution : float, optional
            Write instead a copy for maps, on square north-up pixels of this size [L]. GDAL and
            QGIS need that for an uneven or a rotated grid. The copy cannot be solved.
        """
        from gwxr.io.netcdf import write_netcdf

        if resolution is None:
            return write_netcdf(self._ds, path)
        from gwxr.io.gis.raster_export import resampled

        return write_netcdf(resampled(self._ds, resolution), path)

    def to_geotiff(
        self,
        path: str | os.PathLike[str],
        variable: str | xr.DataArray = "heads",
        *,
        resolution: float | None = None,
    ) -> None:
        """Write a north-up GeoTIFF, with a named band for each layer, time and member.

        Parameters
        ----------
        path : str or path-like
            The file.
        variable : str or xarray.DataArray
            A variable of the Dataset, or an array on its cells such as ``result.gw.drawdown()``.
        resolution : float, optional
            The size of a pixel [L], which takes the value of the cell at its centre; a budget
            flow is shared out by area. By default even cells are written as they are, and others
            at half the size of the smallest, up to about 2,000 pixels a side.
        """
        from gwxr.io.gis.raster_export import write_geotiff

        write_geotiff(self._ds, path, variable, resolution)

    def to_geopackage(
        self, path: str | os.PathLike[str], variables: str | Sequence[str] | None = None
    ) -> None:
        """Write the exact `cells` with these variables, and the `points` of each boundary."""
        from gwxr.io.gis.vector_export import write_geopackage

        write_geopackage(self._ds, path, variables)

    def cells(self, variables: str | Sequence[str] | None = None) -> Any:
        """Return the cells as polygons on the map.

        Parameters
        ----------
        variables : str or list of str, optional
            By default all that have one value in a cell.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each cell, time and member; at most five million.
        """
        from gwxr.io.gis.vector_export import cells

        return cells(self._ds, variables)

    def points(self, boundary: str = "well") -> Any:
        """Return the points of a boundary on the map, with their flows if it is solved.

        Parameters
        ----------
        boundary : {"well", "river", "drain", "ghb", "et", "fixed"}
            One that is given as points.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each point, time and member, with `name`, the boundary's variables without
            their prefix, and `flow` [L³/T], in the model's units. A variable along `layer` has a
            column for each, such as `rate_layer_2`.
        """
        from gwxr.io.gis.vector_export import points

        return points(self._ds, boundary)

    def contours(
        self, variable: str | xr.DataArray = "heads", *, levels: int | Sequence[float] = 10
    ) -> Any:
        """Return contour lines on the map, drawn between the centres of active cells.

        Parameters
        ----------
        variable : str or xarray.DataArray
            A variable of the Dataset, or an array on its cells.
        levels : int or list of float
            About how many round levels to draw, or the levels themselves.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each `level` in each layer, time and member that reaches it.
        """
        from gwxr.io.gis.vector_export import contours

        return contours(self._ds, variable, levels)
