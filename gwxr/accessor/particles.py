"""Where the water goes: velocities, stream lines, path lines, capture zones and transport."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import xarray as xr

from gwxr.accessor.base import Methods

if TYPE_CHECKING:
    import geopandas
    import pandas as pd

    from gwxr.io.tables import TableOptions, TableSource

NumberOrField = float | xr.DataArray | str


class ParticleMethods(Methods):
    """The methods that follow water and solutes through a result."""

    def specific_discharge(self) -> xr.Dataset:
        """Return the flow per unit of saturated area at the centre of each cell.

        Each component is interpolated between the cell's two faces. Recharge and
        evapotranspiration pass through the top of the cell.

        Returns
        -------
        xarray.Dataset
            `qx`, `qy` and `qz` [L/T] on the dimensions of `heads`, positive toward higher x, y
            and z of the grid. NaN in inactive and dry cells.
        """
        from gwxr.results.velocity import specific_discharge

        return specific_discharge(self._ds)

    def velocity(self) -> xr.Dataset:
        """Return the velocity of the water: the specific discharge divided by `porosity`.

        Returns
        -------
        xarray.Dataset
            `vx`, `vy` and `vz` [L/T] on the dimensions of `heads`, without retardation. NaN in
            inactive and dry cells.
        """
        from gwxr.results.velocity import velocity

        return velocity(self._ds)

    def stream_function(self) -> xr.DataArray:
        """Return the stream function of a cross-section, flat or axial, or of a one-layer plan.

        It is the flow toward higher x that passes below a corner, or in a plan south of it. So
        it is 0 along the bottom, and jumps across a vertical cut from each well to the top.

        Returns
        -------
        xarray.DataArray
            The stream function [L³/T] on the corners of the cells, after any ensemble dimensions
            and `time`. A cross-section lies on (`layer_edge`, `x_edge`), from the top down, and
            has the corners' elevations [L], up to the water table, as the coordinate `z`. One
            along y has `y_edge` in place of `x_edge`. A plan lies on (`y_edge`, `x_edge`).
        """
        from gwxr.results.stream_function import stream_function

        return stream_function(self._ds)

    def track(
        self,
        starts: TableSource,
        times: Any = None,
        *,
        backward: bool = False,
        until: Any = None,
        paths: bool = False,
        sink_share: float = 1.0,
        retardation: NumberOrField | None = None,
        crs: Any = None,
        **options: Unpack[TableOptions],
    ) -> xr.Dataset:
        """Follow particles with the water, by Pollock's method. The model needs `porosity`.

        Times are on the model's own axis, so they fall when tracking backward. In a steady
        model, particles without a release time start at 0 and times count their travel, in
        either direction. Members are tracked apart, lazily if the result is chunked.

        Parameters
        ----------
        starts : path, DataFrame, GeoDataFrame, Dataset or dict
            A table with `x`, `y` and `z` [L], and optionally a release `time` and a `name`. A
            `layer` in place of `z` means halfway up its water. A particle above the water table
            starts on it. The default release is the start of the run; backward, its end.
        times : array_like, optional
            When to report the positions.
        backward : bool
            Whether to go against the flow, to where the water came from.
        until : optional
            When to stop. By default at the end of the run, and in a steady model never.
        paths : bool
            Whether to return each path, with a vertex on every face that it crosses. Their
            length is found at once, even for a chunked result.
        sink_share : float
            Stop particles in a cell whose sinks take more than this share of its inflow. By
            default they pass every cell that any water flows out of.
        retardation : float, xarray.DataArray or str, optional
            In place of the model's `retardation`.
        crs : optional
            The CRS of the table's x and y; by default the model's map. "local" means the x and
            y of a rotated grid itself, which the result is always in.
        **options
            How to read the table: `columns`, `units`, `dayfirst`, `decimal`, `encoding`, `sheet`.

        Returns
        -------
        xarray.Dataset
            Along the ensemble dimensions and `particle`:

            - `x`, `y`, `z` [L] along `time`, if `times` are given. NaN before a particle's
              release and after its end.
            - `start_x`, `start_y`, `start_z`, `start_time`, the same four for `end_`, and
              `travel_time` [T].
            - `path_x`, `path_y`, `path_z`, `path_time` along `vertex`, padded with NaN, if
              `paths`.
            - `status`: "boundary", "weak_sink", "time_limit", "stagnant", "dry", "inactive",
              "outside", "circling" or "unsolved".
            - `boundary`, such as "river", and the label of the `well` that took the particle,
              or backward gave it. Else blank: "", or NaN among labels that are numbers.
        """
        from gwxr.io.starts import read_starts
        from gwxr.model.reading import read_result
        from gwxr.particles.paths import track

        model = read_result(self._ds)
        return track(
            model,
            self._ds,
            read_starts(self._ds, model.layout, starts, crs, options),
            times,
            backward=backward,
            until=until,
            sink_share=sink_share,
            paths=paths,
            retardation=retardation,
        )
