"""`ds.gw.resample`: a record of rain or of a stage, averaged over the model's steps."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from gwxr._arguments import check_choice
from gwxr.errors import ModelError
from gwxr.io import records
from gwxr.io.coverage import with_gaps
from gwxr.io.no_data import warn_of_no_data_code
from gwxr.io.records import Duplicates, Holds, Missing
from gwxr.io.tables import Column, TableOptions, TableSource, read_table
from gwxr.io.tables.columns import check_options
from gwxr.model.findings import show
from gwxr.model.layout import Layout
from gwxr.model.reading import read_result
from gwxr.model.timeline import Timeline
from gwxr.model.units import TIME

_SOURCE = "The record"


def resample(
    ds: xr.Dataset,
    series: TableSource,
    holds: Holds,
    missing: Missing,
    duplicates: Duplicates,
    options: TableOptions,
) -> xr.DataArray:
    """Return the time-weighted mean of a record over each step."""
    check_choice("holds", holds, "after", "before", "linear")
    records.check_remedies(missing, duplicates)
    model = read_result(ds)
    timeline = records.needed_timeline(model.layout, _SOURCE)
    columns = [
        records.time_column(model.layout, required=True),
        Column("value", "number", None, blanks=True, any_header=True),
    ]
    check_options(options, columns)
    if isinstance(series, xr.DataArray):
        if given := [*options, *["duplicates"] * (duplicates is not None)]:
            raise ModelError(
                f"{given[0]}= is for tables. Give a DataArray a 'units' attribute, and each time "
                "once."
            )
        record = _from_array(model.layout, series, missing)
    else:
        table = read_table(_with_times(series, holds), columns, model.layout.units, **options)
        record = _from_table(model.layout, table, missing, duplicates)
    times = record["time"].values
    padded, rows = with_gaps(times, timeline, holds, missing)
    choice = sparse.eye_array(times.size + 1, times.size, format="csr")[rows]  # -1 is a zero
    weights = records.step_weights(padded, timeline.elapsed, holds) @ choice
    means = xr.apply_ufunc(
        functools.partial(_means, weights),
        record.drop_vars("time").chunk(time=-1) if record.chunks else record.drop_vars("time"),
        input_core_dims=[["time"]],
        output_core_dims=[["time"]],
        exclude_dims={"time"},
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"time": timeline.labels.size}},
    )
    means.attrs = {key: record.attrs[key] for key in ("units", "long_name") if key in record.attrs}
    _refuse_holes(means, record, timeline)
    name = model.spelled["time"]
    return means.transpose(*record.dims).rename(time=name).assign_coords({name: ds[name].variable})


def _with_times(source: Any, holds: Holds) -> Any:
    """Make the index of a Series its times, and a period the moment that `holds` reads as it."""
    if isinstance(source, pd.Series | pd.DataFrame) and isinstance(source.index, pd.PeriodIndex):
        start, end = source.index.start_time, (source.index + 1).start_time
        moments = {"after": start, "before": end, "linear": start + (end - start) / 2}
        source = source.set_axis(moments[holds].rename("time"))
    return source.rename_axis("time") if isinstance(source, pd.Series) else source


def _from_table(
    layout: Layout, table: pd.DataFrame, missing: Missing, duplicates: Duplicates
) -> xr.DataArray:
    name, unit = table.attrs["source"], table.attrs["units"]["value"]
    table = records.settle(table, ["time"], "value", missing, duplicates).dropna()
    if table.empty:
        raise ModelError(f"{name} has no values. Fill them in.")
    times = records.row_times(layout, table)
    attrs = {"units": unit} if unit else {}
    return xr.DataArray(table["value"].to_numpy(), {"time": times}, "time", attrs=attrs)


def _from_array(layout: Layout, array: xr.DataArray, missing: Missing) -> xr.DataArray:
    timed = [dim for dim in array.dims if str(dim).lower() == "time"]
    timed = timed or [dim for dim in array.dims if array[dim].dtype.kind in "mM"]
    if len(timed) != 1:
        raise ModelError(f"{_SOURCE} has no dimension 'time', only {array.dims}. Rename it.")
    if timed != ["time"]:
        array = array.drop_vars("time", errors="ignore").rename({timed[0]: "time"})
    if not array.chunks:
        warn_of_no_data_code(array.values, _SOURCE)
    if "time" not in array.coords or not array.sizes["time"]:
        raise ModelError(f"{_SOURCE} has no time labels. Give them with assign_coords(time=...).")
    labels = array["time"].values
    if labels.dtype.kind in "iuf":
        labels = labels * layout.units.factor(str(array["time"].attrs.get("units", "")), TIME)
    times = records.since_start(layout, labels, _SOURCE, "units" in array["time"].attrs)
    order = np.argsort(times, kind="stable")
    if (wrong := ~(np.diff(times[order]) > 0)).any():
        raise ModelError(
            f"{_SOURCE} has the time {show(labels[order[wrong.argmax() + 1]])} twice, or a missing "
            "one. Keep one of each, as with drop_duplicates('time')."
        )
    along = [name for name, coord in array.coords.items() if "time" in coord.dims]
    array = array.drop_vars(along).assign_coords(time=times).isel(time=order)
    if missing == "hold":
        return xr.apply_ufunc(
            _held, array.chunk(time=-1) if array.chunks else array,
            input_core_dims=[["time"]], output_core_dims=[["time"]],
            dask="parallelized", output_dtypes=[array.dtype], keep_attrs=True,
        ).transpose(*array.dims)  # fmt: skip
    return array.fillna(0) if missing == "zero" else array


def _held(values: np.ndarray) -> np.ndarray:
    """Fill each NaN with the value before it, or else with the first."""
    blank = np.isnan(values)
    latest = np.where(blank, blank.argmin(axis=-1, keepdims=True), np.arange(values.shape[-1]))
    return np.take_along_axis(values, np.maximum.accumulate(latest, axis=-1), axis=-1)


def _means(weights: sparse.csr_array, values: np.ndarray) -> np.ndarray:
    means = weights @ values.reshape(-1, values.shape[-1]).T
    return means.T.reshape(*values.shape[:-1], -1)


def _refuse_holes(means: xr.DataArray, record: xr.DataArray, timeline: Timeline) -> None:
    """A place that never has a value is simply outside the data; lazy values stay unread."""
    if means.chunks or not means.isnull().any():
        return
    holes = means.isnull() & (record.notnull().any("time") | record.isnull().all())
    if holes.any():
        step = int(holes.any([dim for dim in holes.dims if dim != "time"]).values.argmax())
        raise ModelError(
            f"{_SOURCE} is NaN in the step that ends at {show(timeline.labels[step])}. "
            f"Fill it in, or {records.MISSING_REMEDY}."
        )
