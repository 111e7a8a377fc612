"""The outcome of a calibration: to read, to draw samples from, and to keep in a file."""

from __future__ import annotations

import os

import numpy as np
import xarray as xr

from gwxr.calibration import report, sampling
from gwxr.calibration.comparison import Comparison
from gwxr.calibration.saving import read_fit, write_fit
from gwxr.calibration.space import Space


class Fit(Comparison):
    """The outcome of `ds.gw.calibrate`. It prints as a report, in a notebook too.

    The uncertainty is linear, around the estimates. Matrices are in the logarithm of each
    parameter whose `transform` is "log". A parameter that the observations do not determine has
    an infinite standard error.
    """

    def __init__(
        self,
        model: xr.Dataset,
        residuals: xr.Dataset,
        summary: xr.Dataset,
        warnings: list[str],
        space: Space,
    ) -> None:
        super().__init__(residuals)
        self._model, self._summary, self._warnings, self._space = model, summary, warnings, space

    @property
    def model(self) -> xr.Dataset:
        """The calibrated model, not yet solved."""
        return self._model

    @property
    def warnings(self) -> list[str]:
        """What the fit warned of."""
        return list(self._warnings)

    @property
    def parameters(self) -> xr.Dataset:
        """The `initial` value, `estimate`, `std_error` and 95% interval along `parameter`.

        The interval runs from `lower` to `upper`; all are in the parameter's `unit`. The composite
        `sensitivity` is the RMS change of the weighted values per unit of its logarithm, per
        metre of a level, or else per 100% of its first guess; or per the span of its bounds,
        if that is less.
        """
        names = ["initial", "estimate", "std_error", "lower", "upper", "sensitivity"]
        return self._summary[names].drop_attrs(deep=False)

    @property
    def covariance(self) -> xr.DataArray:
        """The covariance, on (`parameter`, `other_parameter`)."""
        return self._summary["covariance"]

    @property
    def correlation(self) -> xr.DataArray:
        """The correlation, from -1 to 1, on (`parameter`, `other_parameter`)."""
        return self._summary["correlation"]

    @property
    def singular_values(self) -> xr.DataArray:
        """Those of the weighted Jacobian, scaled as `sensitivity` is, falling along `mode`."""
        return self._summary["singular_values"]

    @property
    def eigenvectors(self) -> xr.DataArray:
        """The combination of parameters for each singular value, on (`mode`, `parameter`)."""
        return self._summary["eigenvectors"]

    @property
    def jacobian(self) -> xr.DataArray:
        """The unweighted derivatives of the simulated values, on (`observation`, `parameter`)."""
        return self._summary["jacobian"].assign_coords(name=self.residuals["name"].variable)

    @property
    def misfit(self) -> float:
        """The weighted sum of the squared residuals, with those of the priors."""
        return float(self._summary.attrs["misfit"])

    @property
    def converged(self) -> bool:
        """Whether the search ended at a minimum."""
        return bool(self._summary.attrs["converged"])

    def sample(self, n: int, *, seed: int | np.random.Generator | None = None) -> xr.Dataset:
        """Draw sets of parameters, as an ensemble of models whose results give prediction bands.

        Parameters
        ----------
        n : int
            The number of members, at most 100,000.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same members.

        Returns
        -------
        xarray.Dataset
            The model with the dimension `sample`. The draws are normal, with `covariance` around
            the estimates, and within the bounds.

        Raises
        ------
        ModelError
            If the observations do not determine every parameter.
        """
        random = np.random.default_rng(seed)
        return sampling.sample(self.model, self._summary, self._space, n, random)

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Save the fit, for `gwxr.open_fit`. The same file opens as the calibrated model."""
        write_fit(path, self.model, self.residuals, self._summary, self.warnings, self._space)

    def _sections(self) -> list[report.Section]:
        summary = self._summary
        return [
            report.overview(summary),
            report.Section("Warnings", self.warnings),
            report.parameter_table(summary),
            report.correlation_table(summary),
            report.mode_table(summary),
            *super()._sections(),
        ]


def open_fit(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `Fit.to_netcdf` saved.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    Fit
        In memory. If it was made with a `build` function, it cannot draw samples.

    Raises
    ------
    ModelError
        If the file holds no fit, or is in a newer format.
    """
    return Fit(*read_fit(path))
