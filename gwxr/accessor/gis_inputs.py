"""Properties and boundaries, from rasters and vector layers."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import xarray as xr

from gwxr.accessor.base import Methods

Value: TypeAlias = float | str | xr.DataArray
Level: TypeAlias = Value | tuple[Value, Value]


class GisInputMethods(Methods):
    """Builds a model from GIS data, reprojected to its CRS. These need the extra `gis`."""

    def regrid(
        self,
        raster: Any,
        method: Literal[
            "arithmetic", "geometric", "harmonic", "nearest", "bilinear"
        ] = "arithmetic",
        *,
        variable: str | None = None,
        fill: float | None = None,
        crs: Any = None,
    ) -> xr.DataArray:
        """Return a raster on the model's cells.

        Parameters
        ----------
        raster : path, xarray.DataArray or xarray.Dataset
            A GeoTIFF, an ASCII grid, NetCDF, or another file that GDAL reads.
        method : {"arithmetic", "geometric", "harmonic", "nearest", "bilinear"}
            The first three are means, weighted by the exact area of each pixel in the cell; the
            arithmetic one keeps a volume of recharge. The last two read the cell's centre.
        variable : str, optional
            The variable to take, if there are several.
        fill : float, optional
            The value of the places without data. By default they are passed over with a warning,
            and with NaN without one.
        crs : optional
            The raster's CRS, if it states none or a wrong one.

        Returns
        -------
        xarray.DataArray
            On the model's `y` and `x`, with the raster's other dimensions and its `units`.
        """
        from gwxr.io.gis.regrid import regrid

        return regrid(self._ds, raster, method, variable, fill, crs)

    def rasterize(
        self,
        polygons: Any,
        column: str | None = None,
        *,
        method: Literal["centre", "area"] = "centre",
        fill: Any = float("nan"),
        crs: Any = None,
        sheet: str | int | None = None,
    ) -> xr.DataArray:
        """Return polygons on the model's cells, as a mask or as the values of a column.

        Parameters
        ----------
        polygons : path, GeoDataFrame, GeoSeries or shapely geometry
            Where they overlap, the later one wins, with a warning.
        column : str, optional
            The attribute to take, numbers or text. Without it the result is a mask.
        method : {"centre", "area"}
            Whether a cell takes the polygon around its centre, or the mean by area. A mask is
            then the share of the cell that is covered.
        fill : scalar
            The value of a column outside the polygons.
        crs : optional
            The CRS of the polygons, if they state none or a wrong one.
        sheet : str or int, optional
            The layer of a file that has several.

        Returns
        -------
        xarray.DataArray
            On the model's `y` and `x`.
        """
        from gwxr.io.gis.rasterize import rasterize

        return rasterize(self._ds, polygons, column, method, fill, crs, sheet)

    def add_rivers(
        self,
        features: Any,
        *,
        stage: Level = "stage",
        bottom: Level | None = None,
        depth: Level | None = None,
        resistance: Level = "resistance",
        width: Level = "width",
        layer: Any = None,
        crs: Any = None,
        sheet: str | int | None = None,
    ) -> xr.Dataset:
        """Return the model with rivers, whose conductance is the wetted area over the resistance.

        Each value is a number, the name of a column, a DataArray (in time, on the grid or along
        an ensemble), or a pair of those for the start and the end of each line, between which
        it is interpolated. A level may also be "z", for the elevations of a 3-D line.

        Parameters
        ----------
        features : path, GeoDataFrame, GeoSeries or shapely geometry
            Lines, polygons or both.
        stage : value
            The water level [L].
        bottom, depth : value, optional
            The bottom of the bed, as an elevation or as a depth below the stage [L]. By default
            the column "bottom".
        resistance : value
            The resistance of the bed [T].
        width : value
            The wetted width of a line [L]. A polygon is wet all over.
        layer : label or str, optional
            A layer, or the column that has it. By default the uppermost active cell.
        crs, sheet : optional
            As for `rasterize`.

        Returns
        -------
        xarray.Dataset
            With a point along `river` for each feature in each cell, named by `river_name`, and
            without any old results. Features that miss the active cells are named in a warning.
        """
        from gwxr.io.gis.boundaries import add_boundary

        levels = {"stage": stage, "bottom": bottom, "depth": depth}
        return add_boundary(
            self._ds, "river", features, levels, resistance, width, layer, crs, sheet
        )

    def add_drains(
        self,
        features: Any,
        *,
        elevation: Level = "elevation",
        resistance: Level = "resistance",
        width: Level = "width",
        layer: Any = None,
        crs: Any = None,
        sheet: str | int | None = None,
    ) -> xr.Dataset:
        """Return the model with drains at an `elevation` [L]; see `add_rivers` for the rest."""
        from gwxr.io.gis.boundaries import add_boundary

        levels = {"elevation": elevation}
        return add_boundary(
            self._ds, "drain", features, levels, resistance, width, layer, crs, sheet
        )

    def add_ghb(
        self,
        features: Any,
        *,
        head: Level = "head",
        resistance: Level = "resistance",
        width: Level = "width",
        layer: Any = None,
        crs: Any = None,
        sheet: str | int | None = None,
    ) -> xr.Dataset:
        """Return the model with a general `head` boundary [L]; see `add_rivers` for the rest."""
        from gwxr.io.gis.boundaries import add_boundary

        levels = {"head": head}
        return add_boundary(self._ds, "ghb", features, levels, resistance, width, layer, crs, sheet)

    def add_barriers(
        self,
        lines: Any,
        *,
        resistance: Value = "resistance",
        layer: Any = None,
        bottom: Value | None = None,
        crs: Any = None,
        sheet: str | int | None = None,
    ) -> xr.Dataset:
        """Return the model with sheet piles or faults, added to its face resistances.

        Parameters
        ----------
        lines : path, GeoDataFrame, GeoSeries or shapely geometry
            Lines, or polygons to enclose.
        resistance : float, str or xarray.DataArray
            The wall's thickness over its conductivity [T], or the column that has it. Infinity
            is watertight. The faces of a slanting wall get more, so that it leaks as its own
            length does, and not as that of its staircase.
        layer : label, list or str, optional
            The layers, or the column that has one. By default all.
        bottom : float, str or xarray.DataArray, optional
            The elevation of the wall's toe [L]. A face is blocked if its middle is above that.
        crs, sheet : optional
            As for `rasterize`.

        Returns
        -------
        xarray.Dataset
            With `resistance_x` and `resistance_y`, and without any old results.
        """
        from gwxr.io.gis.barriers import add_barriers

        return add_barriers(self._ds, lines, resistance, layer, bottom, crs, sheet)
