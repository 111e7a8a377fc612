"""A fit as a NetCDF file. Its root is the calibrated model, which carries the format's number."""

from __future__ import annotations

import json
import os

import xarray as xr

from gwxr._files import replacing
from gwxr.calibration.space import Space, Target, Unknown
from gwxr.errors import ModelError
from gwxr.io.netcdf import open_dataset, write_netcdf

GROUPS = ("fit", "fit_residuals", "fit_space")


def write_fit(
    path: str | os.PathLike[str],
    model: xr.Dataset,
    residuals: xr.Dataset,
    summary: xr.Dataset,
    warnings: list[str],
    space: Space,
) -> None:
    """Write the parts of a `Fit`."""
    columns = {field: ("parameter", space.column(field)) for field in Unknown._fields}
    targets = {
        f"target_{number}": (
            target.numbers.dims,
            target.numbers.values.astype("int32"),
            {"variables": json.dumps(target.variables), "transform": target.transform},
        )
        for number, target in enumerate(space.targets)
    }
    parts = (
        summary.assign_attrs(warnings=json.dumps(warnings)),
        residuals,
        xr.Dataset(columns | targets),
    )
    with replacing(path) as unfinished:
        write_netcdf(model, unfinished)
        for group, ds in zip(GROUPS, parts, strict=True):
            ds.drop_encoding().to_netcdf(unfinished, "a", group=group, engine="netcdf4")


def read_fit(
    path: str | os.PathLike[str],
) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset, list[str], Space]:
    """Return the parts that `write_fit` was given, in memory."""

    def load(**options: str) -> xr.Dataset:
        with open_dataset(path, **options) as ds:
            return ds.load()

    model = load()
    try:
        summary, residuals, stored = (load(group=name) for name in GROUPS)
    except ModelError:
        raise ModelError(f"{path} holds no fit. To open a model, use gwxr.open_dataset.") from None
    columns = (stored[field].values.tolist() for field in Unknown._fields)
    targets = [
        Target(tuple(json.loads(one.attrs["variables"])), one.attrs["transform"], one.variable)
        for one in stored.data_vars.values()
        if "variables" in one.attrs
    ]
    space = Space(model, [Unknown(*row) for row in zip(*columns, strict=True)], targets)
    return model, residuals, summary, json.loads(summary.attrs.pop("warnings")), space
