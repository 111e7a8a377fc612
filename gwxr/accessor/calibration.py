"""Holding a model against measurements: calibration, verification and sensitivities."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, Unpack

import xarray as xr

from gwxr.accessor.base import Methods

if TYPE_CHECKING:
    from gwxr.calibration import Comparison, Fit, Parameter
    from gwxr.io.tables import TableOptions, TableSource


class CalibrationMethods(Methods):
    """The part of `ds.gw` that takes observations."""

    def calibrate(
        self,
        parameters: Parameter | str | Sequence[Parameter | str],
        observations: TableSource | Sequence[TableSource],
        *,
        build: Callable[..., xr.Dataset] | None = None,
        zones: xr.DataArray | str | None = None,
        weights: Mapping[str, float] | None = None,
        max_trials: int = 100,
        restarts: int | None = None,
        theta: float = 1.0,
        substeps: int | Literal["auto"] = 1,
        tolerance: float = 1e-6,
        progress: bool | None = None,
        **options: Unpack[TableOptions],
    ) -> Fit:
        """Fit parameters to observations by weighted least squares.

        Parameters
        ----------
        parameters : list of Parameter or str
            What to estimate; "k" is short for ``Parameter("k")``. At most 1,000 values.
        observations : table or list of tables
            A file, DataFrame or dict. A row has a `head` or `drawdown` [L] at `x`, `y` (unless
            there is one row) and `layer` or `z` (unless there is one layer). Or it has the net
            `flow` [L³/T] into the aquifer of a budget `term`, optionally in a `zone`. A model with
            time needs `time`. Optional are `name`, `group` and the error `std`, which has the
            unit of its row's measurement unless it states one.
        build : callable, optional
            Makes the model, as ``build(ds, **values)``. The parameters are then its arguments,
            and each needs an `initial` value.
        zones : xarray.DataArray or str, optional
            The map that the `zone` of a flow refers to, as in `budget`.
        weights : dict, optional
            From the name of a group to a factor on its squared residuals; 1 by default. Without
            a column `group`, the groups are "head", "drawdown" and "flow".
        max_trials : int
            The most sets of parameters to try in one search.
        restarts : int, optional
            The number of further searches from other first guesses, which may find a lower
            minimum. By default 2 if the model has a water table, rivers, drains or
            evapotranspiration, and else 0.
        theta, substeps, tolerance
            As in `solve`.
        progress : bool, optional
            Whether to show progress. By default it appears after two seconds.
        **options
            How to read the table: `columns`, `units`, `dayfirst`, `decimal`, `encoding`, `sheet`.

        Returns
        -------
        Fit
            The calibrated `model`, the `parameters` with their uncertainty, and the `residuals`.

        Warns
        -----
        ModelWarning
            Of a parameter that has no effect or ends at a bound, of parameters that the
            observations cannot separate, of residuals far above `std`, of several minima, and of
            a fit that has not converged.

        Raises
        ------
        ModelError
            If the model, a parameter or an observation cannot be used.
        ConvergenceError
            If the model cannot be solved with the first guesses.
        """
        from gwxr.calibration.calibrate import calibrate
        from gwxr.run.options import Options

        return calibrate(
            self._ds,
            parameters,
            observations,
            build=build,
            zones=zones,
            weights=weights,
            max_trials=max_trials,
            restarts=restarts,
            options=Options(theta, substeps, tolerance),
            progress=progress,
            table_options=options,
        )

    def verify(
        self,
        observations: TableSource | Sequence[TableSource],
        *,
        zones: xr.DataArray | str | None = None,
        **options: Unpack[TableOptions],
    ) -> Comparison:
        """Compare a result with observations, such as those that it was not calibrated on.

        Parameters
        ----------
        observations, zones, **options
            As in `calibrate`.

        Returns
        -------
        Comparison
            The `residuals`, and their `statistics` by group; for each member of an ensemble.
        """
        from gwxr.calibration.verify import verify

        return verify(self._ds, observations, zones, options)

    def sensitivity(
        self,
        observation: TableSource | Sequence[TableSource],
        *,
        misfit: bool = False,
        zones: xr.DataArray | str | None = None,
        weights: Mapping[str, float] | None = None,
        by_time: bool = False,
        theta: float = 1.0,
        substeps: int | Literal["auto"] = 1,
        tolerance: float = 1e-6,
        **options: Unpack[TableOptions],
    ) -> xr.Dataset:
        """Return the derivative of a head, a flow or the misfit to the inputs of every cell.

        The derivatives are exact for the discrete model, and come from its adjoint: one run
        forward, and one back for each observation or for the whole misfit.

        Parameters
        ----------
        observation : dict, table or list of tables
            One row, as ``{"x": 250, "y": 400, "layer": 2}`` or ``{"term": "river"}``; or tables
            as in `calibrate`, which add the dimension `observation`. Only the misfit needs
            measured values.
        misfit : bool
            Whether to differentiate the weighted sum of the squared residuals instead.
        zones, weights, **options
            As in `calibrate`.
        by_time : bool
            Whether a boundary's derivative is given for each step, instead of for a change that
            lasts the whole run.
        theta, substeps, tolerance
            As in `solve`.

        Returns
        -------
        xarray.Dataset
            The simulated `value`, and its derivative to `k`, `kz`, `recharge`, the `well_rate` of
            a well in any cell, and those of `ky`, `Ss`, `Sy` and the resistances and conductances
            that the model has. Each is per unit of the variable as the model gives it.
        """
        from gwxr.calibration.sensitivity import sensitivity
        from gwxr.run.options import Options

        return sensitivity(
            self._ds,
            observation,
            misfit=misfit,
            zones=zones,
            weights=weights,
            by_time=by_time,
            options=Options(theta, substeps, tolerance),
            table_options=options,
        )
