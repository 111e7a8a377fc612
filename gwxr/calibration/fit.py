"""The outcome of a calibration: to read, to draw samples from, and to keep in a file."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence

import numpy as np
import xarray as xr

from gwxr.calibration import report
from gwxr.calibration.comparison import Comparison
from gwxr.calibration.space import Space, Target, Unknown
from gwxr.errors import ModelError, listing
from gwxr.io.atomic import replacing
from gwxr.io.cf import encoded
from gwxr.io.netcdf import open_dataset

MOST_SAMPLES = 100_000
MOST_SAMPLED_VALUES = 200_000_000
REDRAWS = 200
# The file's root is the calibrated model, so it also opens as one. These groups hold the rest.
_SUMMARY, _RESIDUALS, _SPACE = "fit", "fit_residuals", "fit_space"


class Fit(Comparison):
    """The outcome of `ds.gw.calibrate`. It prints as a report, in a notebook too.

    The uncertainty is linear, around the estimates. Matrices are in the logarithm of each
    parameter whose `transform` is "log". A parameter that the observations do not determine has
    an infinite standard error.

    Attributes
    ----------
    model : xarray.Dataset
        The calibrated model, not yet solved.
    residuals : xarray.Dataset
        As in `Comparison`, and the `weight` of each squared residual.
    warnings : list of str
        What the fit warned of.
    """

    def __init__(
        self,
        model: xr.Dataset,
        residuals: xr.Dataset,
        summary: xr.Dataset,
        warnings: Sequence[str],
        space: Space,
    ) -> None:
        super().__init__(residuals)
        self.model, self.warnings = model, list(warnings)
        self._summary, self._space = summary, space

    @property
    def parameters(self) -> xr.Dataset:
        """The `initial` value, `estimate`, `std_error` and 95% interval along `parameter`.

        The interval runs from `lower` to `upper`; all are in the parameter's `unit`. The composite
        `sensitivity` is the RMS change of the weighted values per unit of its logarithm, per
        metre of a level, or else per 100% of its first value.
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
        if isinstance(n, bool) or not isinstance(n, int | np.integer) or not 0 < n <= MOST_SAMPLES:
            raise ModelError(f"'n' is {n!r}. It must be a whole number from 1 to {MOST_SAMPLES:,}.")
        space = self._space
        if not space.targets and space.build is None:
            raise ModelError(
                "This fit was made with a 'build' function, which a file cannot hold. "
                "Calibrate again from its estimates to draw samples."
            )
        names = [name for target in space.targets for name in target.variables] or list(self.model)
        sizes = [self.model[name].size for name in names] + [t.numbers.size for t in space.targets]
        if n * max(sizes) > MOST_SAMPLED_VALUES:
            raise ModelError(
                f"{n:,} samples of {max(sizes):,} values do not fit in memory. Draw at most "
                f"{MOST_SAMPLED_VALUES // max(sizes):,} at a time, with different seeds."
            )
        values = self._draw(n, np.random.default_rng(seed))
        ensemble = _stacked(space, values) if space.build else space.model(values, ("sample",))
        return ensemble.assign_coords(sample=np.arange(n))

    def _draw(self, n: int, random: np.random.Generator) -> np.ndarray:
        space, errors = self._space, np.sqrt(np.diag(self.covariance))
        if not np.isfinite(errors).all():
            free = map(repr, self._summary["parameter"].values[~np.isfinite(errors)])
            raise ModelError(
                f"The observations do not determine {listing(free, 20)}, so there is nothing to "
                "draw from. Give a prior, or leave it out, and calibrate again."
            )
        centre, kept = space.coordinates(self._summary["estimate"].values), []
        lowest, highest = space.column("lowest"), space.column("highest")
        for _ in range(REDRAWS):
            normal = random.multivariate_normal(
                0 * centre, self.correlation, max(n, 100), method="eigh"
            )
            values = space.values(centre + errors * normal)
            kept.append(values[((values >= lowest) & (values <= highest)).all(axis=1)])
            if sum(map(len, kept)) >= n:
                return np.concatenate(kept)[:n]
        raise ModelError(
            "Hardly any draw falls within the bounds. Give the parameters a prior within their "
            "bounds, and calibrate again."
        )

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Save the fit, for `gwxr.open_fit`. The same file opens as the calibrated model."""
        space = self._space
        columns = {field: ("parameter", space.column(field)) for field in Unknown._fields}
        targets = {
            f"target_{number}": (
                target.numbers.dims,
                target.numbers.values.astype("int32"),
                {"variables": json.dumps(target.variables), "transform": target.transform},
            )
            for number, target in enumerate(space.targets)
        }
        groups = {
            _SUMMARY: self._summary.assign_attrs(warnings=json.dumps(self.warnings)),
            _RESIDUALS: self.residuals,
            _SPACE: xr.Dataset(columns | targets),
        }
        with replacing(path) as unfinished:
            encoded(self.model).to_netcdf(unfinished, engine="netcdf4")
            for group, ds in groups.items():
                ds.drop_encoding().to_netcdf(unfinished, "a", group=group, engine="netcdf4")

    def _sections(self) -> list[report.Section]:
        summary, facts = self._summary, self._summary.attrs
        failed = f", of which {facts['failed_trials']} failed" * bool(facts["failed_trials"])
        state = "Converged" if self.converged else "NOT converged"
        lines = [
            f"{state}, with derivatives by {facts['derivatives']}. "
            f"Trials: {facts['trials']}{failed}.",
            f"Parameters: {summary.sizes['parameter']:,}. "
            f"Observations: {summary.sizes['observation']:,}. "
            f"Degrees of freedom: {facts['degrees_of_freedom']:,}.",
            f"Weighted sum of squares: {self.misfit:.5g}. "
            f"Error variance: {facts['error_variance']:.5g}.",
        ]
        return [
            report.Section("Fit", lines),
            report.Section("Warnings", self.warnings),
            report.parameter_table(summary),
            report.correlation_table(summary),
            report.mode_table(summary),
            *super()._sections(),
        ]


def _stacked(space: Space, values: np.ndarray) -> xr.Dataset:
    members = [space.model(row) for row in values]
    try:
        return xr.concat(members, "sample", "different", "minimal", "equals", join="exact")
    except ValueError as error:
        raise ModelError(
            f"'build' gives models with different coordinates, which make no ensemble: {error}"
        ) from None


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

    def load(**options: str) -> xr.Dataset:
        with open_dataset(path, **options) as ds:
            return ds.load()

    model = load()
    try:
        summary, residuals, stored = (load(group=name) for name in (_SUMMARY, _RESIDUALS, _SPACE))
    except ModelError:
        raise ModelError(f"{path} holds no fit. To open a model, use gwxr.open_dataset.") from None
    columns = (stored[field].values.tolist() for field in Unknown._fields)
    targets = [
        Target(tuple(json.loads(one.attrs["variables"])), one.attrs["transform"], one.variable)
        for one in stored.data_vars.values()
        if "variables" in one.attrs
    ]
    space = Space(model, [Unknown(*row) for row in zip(*columns, strict=True)], targets)
    return Fit(model, residuals, summary, json.loads(summary.attrs.pop("warnings")), space)
