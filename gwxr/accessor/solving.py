"""Checking and solving a model, and the first things to ask of a result."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

import xarray as xr

from gwxr.accessor.base import Methods

if TYPE_CHECKING:
    from gwxr.model.report import Report


class SolvingMethods(Methods):
    """The core of `ds.gw`."""

    def solve(
        self,
        *,
        theta: float = 1.0,
        substeps: int | Literal["auto"] = 1,
        tolerance: float = 1e-6,
        max_iterations: int = 1000,
        outputs: str | Iterable[str] | None = None,
        progress: bool | None = None,
        linear_solver: Literal["auto", "direct", "multigrid"] = "auto",
        on_failure: Literal["raise", "mask"] = "raise",
        to: str | os.PathLike[str] | None = None,
    ) -> xr.Dataset:
        """Solve for heads and flows.

        A model in memory is solved at once, its members in parallel on the active dask
        scheduler. A chunked model gives a lazy result.

        Parameters
        ----------
        theta : float
            The implicitness of a time step, from 0.5 (second order) to 1 (most stable).
        substeps : int or "auto"
            The number of even steps between two time labels. With "auto", steps of a
            second-order scheme choose their own length.
        tolerance : float
            The bound on the estimated error of the heads in each solve [L].
        max_iterations : int
            The most Newton iterations in one step, over all strategies.
        outputs : str or list of str, optional
            The result variables to keep; by default all.
        progress : bool, optional
            Whether to show a progress bar. By default it appears after two seconds, except for
            one steady model of up to 2,000 cells.
        linear_solver : {"auto", "direct", "multigrid"}
            By default the quicker one for the model's size.
        on_failure : {"raise", "mask"}
            With "mask", a member that has faults or does not converge gets NaN, and the result
            has `converged` and `failure_reason`.
        to : str or path-like, optional
            A NetCDF file to stream the result to. After an interruption, the same call resumes.

        Returns
        -------
        xarray.Dataset
            The model, plus `heads` [L], and the face and boundary flows [L³/T].

        Raises
        ------
        ModelError
            If the model cannot be solved as written.
        ConvergenceError
            If its equations have no solution, or none was found.
        """
        from gwxr.run.options import Options
        from gwxr.run.solve import solve

        options = Options(theta, substeps, tolerance, max_iterations, linear_solver, on_failure)
        if to is None:
            return solve(self._ds, options, outputs, progress)
        from gwxr.io.streaming import solve_to_file

        return solve_to_file(self._ds, to, options, outputs, progress)

    def check(self) -> Report:
        """Report on the model without solving it. Faults are listed, not raised.

        Returns
        -------
        Report
            With `ok`, `faults`, `warnings`, `advice`, the unit `conversions`, and the number
            of `cells` that each boundary touches.
        """
        from gwxr.run.check import check

        return check(self._ds)

    def budget(self, zones: xr.DataArray | str | None = None) -> xr.Dataset:
        """Return the water budget of a result.

        Parameters
        ----------
        zones : xarray.DataArray or str, optional
            A label for each cell, on any of (layer, y, x), or the name of such a variable. NaN
            is no zone. At most 1,000 zones.

        Returns
        -------
        xarray.Dataset
            `inflow` and `outflow` [L³/T], neither negative, along `term`. With zones they also
            lie along `zone` and have the term "exchange", so each zone balances; the variable
            `exchange` then gives the flow into `zone` from `other_zone`.
        """
        from gwxr.results.budget import budget

        return budget(self._ds, zones)

    def water_table(self) -> xr.DataArray:
        """Return the head [L] of the uppermost cell that is not dry; NaN in a dry column."""
        from gwxr.results.levels import water_table

        return water_table(self._ds)

    def saturation(self) -> xr.DataArray:
        """Return the saturated share of each cell's thickness, from 0 to 1; 1 where confined."""
        from gwxr.results.levels import saturation

        return saturation(self._ds)

    def drawdown(self, reference: xr.DataArray | xr.Dataset | float | None = None) -> xr.DataArray:
        """Return how far the heads lie below a reference.

        Parameters
        ----------
        reference : xarray.DataArray, xarray.Dataset or float, optional
            Heads [L], or another result. By default the heads at the start of the run, and in a
            model without time its `initial_head`.

        Returns
        -------
        xarray.DataArray
            The drawdown [L], positive where the head has fallen.
        """
        from gwxr.results.levels import drawdown

        return drawdown(self._ds, reference)
