"""Where the water goes: velocities, stream lines, path lines, capture zones and transport."""

from __future__ import annotations

import xarray as xr

from gwxr.accessor.base import Methods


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
