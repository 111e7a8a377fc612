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

    def starts_in_cells(
        self, where: xr.DataArray | str | None = None, n: int = 1, *, levels: int | None = None
    ) -> pd.DataFrame:
        """Return a table for `track` with n × n particles in each of some cells.

        Parameters
        ----------
        where : xarray.DataArray or str, optional
            True in the cells to fill, on any of (layer, y, x); by default all that are active.
        n : int
            The number along x and along y. A cross-section gets one line of them.
        levels : int, optional
            The number of heights, spread evenly over the water in each cell. The water
            table is then that of the last time. By default the particles lie on top of each
            column's uppermost chosen cell, so that `track` starts them where recharge enters.

        Returns
        -------
        pandas.DataFrame
            `x` and `y` on the map, and `z` [L].
        """
        from gwxr.io.starts import on_the_map
        from gwxr.model.reading import read_result
        from gwxr.particles.placing import starts_in_cells

        ds = self._ds
        return on_the_map(ds, starts_in_cells(read_result(ds), ds, where, n, levels))

    def starts_around_well(self, well: Any = None, n: int = 24, *, levels: int = 3) -> pd.DataFrame:
        """Return a table for `track` with particles on the sides of the cells of a well's screen.

        Parameters
        ----------
        well : label or list of labels, optional
            By default all wells, which may then also be on the grid.
        n : int
            The number around each cell, at even angles. A cross-section gets one on each side.
        levels : int
            The number of heights, spread evenly over the water in each cell at the last time.

        Returns
        -------
        pandas.DataFrame
            `x` and `y` on the map, and `z` [L].
        """
        from gwxr.io.starts import on_the_map
        from gwxr.model.reading import read_result
        from gwxr.particles.placing import starts_around_well

        return on_the_map(self._ds, starts_around_well(read_result(self._ds), well, n, levels))

    def path_lines(self) -> geopandas.GeoDataFrame:
        """Return what `track` gave as lines on the map. Needs the "gis" extra.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each particle and member, with its start, end and status, and a line in
            three dimensions: its whole path if that was kept, else through its positions at
            `times`.
        """
        from gwxr.io.path_lines import path_lines

        return path_lines(self._ds)

    def capture_zone(self, well: Any, time: Any) -> geopandas.GeoDataFrame:
        """Return the area whose water, at any depth, reaches a well within a time.

        The model's `retardation` applies. Members are done apart, on the active dask scheduler.
        Needs the "gis" extra.

        Parameters
        ----------
        well : label, list of labels or None
            Several wells, or with None all of them, get one zone together.
        time : float, timedelta or list of those
            The travel time [T]. In a transient result it counts back from the end of the run.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each member and `time`, with `well`, `area` [L²] and the polygon on the map.
        """
        from gwxr.io.gis.frame import read_frame
        from gwxr.model.reading import read_result
        from gwxr.particles.zones import capture_zones

        ds = self._ds
        return read_frame(ds).geodataframe(*capture_zones(read_result(ds), ds, well, time))

    def capture_probability(self, well: Any, time: Any) -> xr.DataArray:
        """Return the share of the members in which water reaches a well's cells within a time.

        A particle is tracked from the middle of the water in every cell of every member, lazily
        if the result is chunked. It counts once it enters a cell that the well draws on, however
        little the well takes. The model's `retardation` applies.

        Parameters
        ----------
        well : label, list of labels or None
            Several wells, or with None all of them, count as one.
        time : float or timedelta
            The travel time [T]. In a transient result it counts back from the end of the run.

        Returns
        -------
        xarray.DataArray
            From 0 to 1 on (layer, y, x), among the members that were solved and in which the
            cell holds water; NaN if there are none.
        """
        from gwxr.model.reading import read_result
        from gwxr.particles.capture import capture_probability

        return capture_probability(read_result(self._ds), self._ds, well, time)

    def random_walk(
        self,
        sources: TableSource | None = None,
        times: Any = None,
        *,
        longitudinal_dispersivity: NumberOrField = 0.0,
        transverse_dispersivity: NumberOrField = 0.0,
        vertical_dispersivity: NumberOrField | None = None,
        diffusion: NumberOrField = 0.0,
        retardation: NumberOrField | None = None,
        decay: NumberOrField = 0.0,
        initial_concentration: NumberOrField | None = None,
        inflow_concentration: Mapping[str, NumberOrField] | None = None,
        particles: int = 100_000,
        step: Any = None,
        seed: int | None = None,
        positions: bool = True,
        crs: Any = None,
        **options: Unpack[TableOptions],
    ) -> xr.Dataset:
        """Simulate a solute with particles that carry its mass. The model needs `porosity`.

        Each property is a number, a DataArray on the grid, or the name of one in the Dataset,
        and may have ensemble dimensions. Mass [M] is in any unit. Members are simulated apart,
        lazily if the result is chunked.

        Parameters
        ----------
        sources : path, DataFrame, GeoDataFrame, Dataset or dict, optional
            A table with `x`, `y`, and `z` [L] or `layer`. Each row has either a `mass` [M], let
            in at `time`, or a `rate` [M/T] from `time` to `end_time`. By default these are the
            start, which in a steady model is 0, and never.
        times : array_like
            When to report, in ascending order. For a transient result, by default its own.
        longitudinal_dispersivity, transverse_dispersivity, vertical_dispersivity
            Along the flow, across it horizontally, and across it vertically [L]. The last is by
            default the second.
        diffusion
            The diffusion coefficient in the pore water [L²/T].
        retardation
            In place of the model's `retardation`.
        decay
            The first-order rate [1/T] at which dissolved and sorbed mass decay.
        initial_concentration
            In the water at the start [M/L³].
        inflow_concentration : dict, optional
            In the water that a boundary brings [M/L³], as in ``{"recharge": 50.0}``; else 0.
        particles : int
            How many are shared among the sources. Sampling error falls with its square root.
        step : float or timedelta, optional
            The longest time step [T]. By default from the cells' sizes, at 100 to 1,000 steps.
            A warning says if it is too long for the jumps in dispersion that the solute meets.
        seed : int, optional
            The same seed gives the same result, on any number of threads. All members use it.
        positions : bool
            Whether to return the particles themselves, which take 32 bytes each at each time.
        crs, **options
            How to read the table, as for `track`.

        Returns
        -------
        xarray.Dataset
            Along the ensemble dimensions and `time`, with the attribute `seed`:

            - `concentration` [M/L³] on (layer, y, x); NaN in inactive and dry cells.
            - `mass_released`, `mass_stored`, `mass_decayed`, `mass_captured` along `boundary`,
              and what these leave over, `mass_error` [M]. All but the second are cumulative.
            - `well_mass` [M] along `well`, if the wells are points: what each has captured.
            - `particle_x`, `particle_y`, `particle_z` [L] and `particle_mass` [M] along
              `particle`; NaN before a particle's release and after its capture.
        """
        from gwxr.io.starts import read_sources
        from gwxr.model.reading import read_result
        from gwxr.particles.transport import random_walk

        ds, model = self._ds, read_result(self._ds)
        return random_walk(
            model,
            ds,
            read_sources(ds, model.layout, sources, crs, options),
            times,
            fields={
                "longitudinal_dispersivity": longitudinal_dispersivity,
                "transverse_dispersivity": transverse_dispersivity,
                "vertical_dispersivity": vertical_dispersivity,
                "diffusion": diffusion,
                "decay": decay,
                "initial_concentration": initial_concentration,
            },
            retardation=retardation,
            inflow=inflow_concentration,
            particles=particles,
            step=step,
            seed=seed,
            positions=positions,
        )
