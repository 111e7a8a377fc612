"""Simulated values beside measured ones."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.calibration.observations import QUANTITIES, Observations
from gwxr.calibration.report import Section, as_html, as_text, largest_residuals, statistics_table
from gwxr.model.model import Model


class Comparison:
    """Measured against simulated values, from `result.gw.verify`. It prints as a report."""

    def __init__(self, residuals: xr.Dataset) -> None:
        self._residuals = residuals

    @property
    def residuals(self) -> xr.Dataset:
        """`measured`, `simulated` and `residual` (measured minus simulated) along `observation`.

        They are in the model's units, as is `std` if it was given. A fit adds the `weight` of each
        squared residual. The coordinates are `name`, `group`, `quantity` ("head", "drawdown" or
        "flow"), `unit`, the map position `x` and `y` (NaN for a flow), and those of `layer` (as
        text), `z`, `time`, `term` and `zone` that the table has.
        """
        return self._residuals

    @property
    def statistics(self) -> xr.Dataset:
        """The `count`, mean error `me`, mean absolute error `mae` and `rms` along `group`.

        They are of the residuals without their weights, in each group's `unit`.
        """
        groups, residual = self.residuals["group"].values, self.residuals["residual"]
        names, firsts, counts = np.unique(groups, return_index=True, return_counts=True)

        def mean(values: xr.DataArray) -> xr.DataArray:
            parts = (values.reset_coords(drop=True).isel(observation=groups == g) for g in names)
            means = [part.mean("observation", skipna=False) for part in parts]
            return xr.concat(means, "group").transpose(..., "group").drop_attrs()

        return xr.Dataset(
            {
                "count": ("group", counts),
                "me": mean(residual).assign_attrs(long_name="mean error"),
                "mae": mean(abs(residual)).assign_attrs(long_name="mean absolute error"),
                "rms": (mean(residual**2) ** 0.5).assign_attrs(long_name="root mean square error"),
            },
            {"group": names, "unit": ("group", self.residuals["unit"].values[firsts])},
        )

    def _sections(self) -> list[Section]:
        return [statistics_table(self.statistics), largest_residuals(self.residuals)]

    def __repr__(self) -> str:
        return as_text(self._sections())

    def _repr_html_(self) -> str:
        return as_html(self._sections())


def compare(observations: Observations, simulated: xr.DataArray, model: Model) -> xr.Dataset:
    """Return the residuals of simulated values along `observation`."""
    coords = observation_coords(observations, model)
    units = set(coords["unit"].values)
    attrs = {"units": units.pop()} if len(units) == 1 else {}
    measured = xr.DataArray(observations["measured"], dims="observation")
    variables = {
        "measured": measured.assign_attrs(long_name="measured"),
        "simulated": simulated.assign_attrs(long_name="simulated"),
        "residual": (-simulated + measured).assign_attrs(long_name="measured minus simulated"),
    }
    if np.isfinite(observations["std"]).any():
        variables["std"] = measured.copy(data=observations["std"]).assign_attrs(long_name="error")
    return xr.Dataset({name: one.assign_attrs(attrs) for name, one in variables.items()}, coords)


def observation_coords(observations: Observations, model: Model) -> dict[str, xr.Variable]:
    """Return what describes each row, along `observation`."""
    table, units = observations.table, model.layout.units
    columns = {
        "unit": np.array([units.label(QUANTITIES[one]) for one in table["quantity"]], object)
    }
    for name in ("name", "group", "quantity", "layer", "term", "zone"):
        if table[name].notna().any():
            texts = ["" if pd.isna(value) else str(value) for value in table[name]]
            columns[name] = np.array(texts, object)
    for name in ("x", "y", "z", "time"):
        if name in ("x", "y") or (name in table and table[name].notna().any()):
            columns[name] = observations[name]
    return {name: xr.Variable("observation", values) for name, values in columns.items()}
