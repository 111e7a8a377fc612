"""Wells, records and observation points, from tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, Unpack

import xarray as xr

from gwxr.accessor.base import Methods

if TYPE_CHECKING:
    from gwxr.io.tables import TableOptions, TableSource


class TableMethods(Methods):
    """Reads tables as people save them."""

    def add_wells(
        self,
        table: TableSource,
        *,
        extraction: Literal["negative", "positive"] | None = None,
        missing: Literal["zero", "hold"] | None = None,
        duplicates: Literal["first", "last", "sum", "mean"] | None = None,
        crs: Any = None,
        **options: Unpack[TableOptions],
    ) -> xr.Dataset:
        """Return the model with the wells of a table, beside those that it has.

        Parameters
        ----------
        table : path, DataFrame, GeoDataFrame or dict
            With `name`, `x` and `y` on the map [L], `rate` [L³/T], and `layer` or the elevations
            `top` and `bottom` of a screen [L]. With `time`, a rate holds until that well's next
            row and is averaged over each step; a well is off before its first row.
        extraction : {"negative", "positive"}, optional
            The sign that a pumping well has in the table. By default it is negative, and a table
            without any negative rate draws a warning.
        missing : {"zero", "hold"}, optional
            What a blank rate means: none, or the rate before it. By default it is an error.
        duplicates : {"first", "last", "sum", "mean"}, optional
            What to make of several rates for one well and time. By default they are an error.
        crs : optional
            The CRS of the positions, in place of the model's or that of a GIS layer; or "local"
            for a rotated grid's own x and y.
        **options
            ``columns={"rate": "Q"}`` maps headers and ``units={"rate": "m3/h"}`` gives units.
            `dayfirst`, `decimal`, `encoding` and `sheet` settle what a file leaves open.

        Returns
        -------
        xarray.Dataset
            Without any old results. Wells outside the grid or in inactive cells are left out,
            and named in a warning.
        """
        from gwxr.io.wells import add_wells

        return add_wells(self._ds, table, extraction, missing, duplicates, crs, options)

    def resample(
        self,
        series: TableSource,
        *,
        holds: Literal["after", "before", "linear"] = "after",
        missing: Literal["zero", "hold"] | None = None,
        duplicates: Literal["first", "last", "sum", "mean"] | None = None,
        **options: Unpack[TableOptions],
    ) -> xr.DataArray:
        """Return the time-weighted mean of a record over each of the model's steps.

        Parameters
        ----------
        series : Series, DataArray, path or DataFrame
            Rates or levels in time. A DataArray may have other dimensions, and takes neither
            `duplicates` nor `options`. A table has `time`, and `value` or just one other column.
        holds : {"after", "before", "linear"}
            Whether a value holds from its time until the next, holds over the interval that ends
            at its time, or is a reading to interpolate.
        missing : {"zero", "hold"}, optional
            What blanks, gaps and times beyond the record count as. By default they are reported.
        duplicates : {"first", "last", "sum", "mean"}, optional
            What to make of several values for one time in a table. By default they are an error.
        **options
            As for `add_wells`, such as ``columns={"value": "rain"}, units={"value": "mm/d"}``.

        Returns
        -------
        xarray.DataArray
            On the model's `time`, in the record's own unit, which its `units` attribute states.
            The first label, which ends no step, has the value just before it.
        """
        from gwxr.io.resample import resample

        return resample(self._ds, series, holds, missing, duplicates, options)

    def sample(
        self,
        points: TableSource,
        variable: str | xr.DataArray = "heads",
        *,
        crs: Any = None,
        **options: Unpack[TableOptions],
    ) -> xr.DataArray:
        """Interpolate at points, without mixing in inactive cells or crossing a barrier.

        Parameters
        ----------
        points : path, DataFrame, GeoDataFrame or dict
            With `x` and `y` on the map [L], and optionally `name`, `layer` or the elevation `z`
            [L], and `time`. Without a level all layers are kept, and without a time all times.
        variable : str or xarray.DataArray
            A variable of the Dataset, or an array on its cells such as ``result.gw.drawdown()``.
            A property, a stress, a flow or an array of integers has the value of the point's cell.
        crs, **options
            As for `add_wells`.

        Returns
        -------
        xarray.DataArray
            Along `point`, one for each row and labelled by its name; lazy if the Dataset is.
            A point outside the active cells or the run is NaN, and named in a warning.
        """
        from gwxr.io.sample import sample

        return sample(self._ds, points, variable, crs, options)
