"""`ds.gw.resample`: a record of rain or of a stage, averaged over the model's steps."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from gwxr.errors import ModelError, warn
from gwxr.io import records
from gwxr.io.records import Duplicates, Holds, Missing
from gwxr.io.tables import Column, TableOptions, TableSource, read_table
from gwxr.model.findings import and_others, show
from gwxr.model.layout import Layout
from gwxr.model.reading import read_result
from gwxr.model.timeline import Timeline
from gwxr.model.units import TIME

_SOURCE = "The record"
_MONTHS = 31 / 28  # how much the intervals of a regular record may differ


def resample(
    ds: xr.Dataset,
    series: TableSource,
    holds: Holds,
    missing: Missing,
    duplicates: Duplicates,
    options: TableOptions,
) -> xr.DataArray:
    """Return the time-weighted mean of a record over each step."""
    records.check_choices(holds=holds, missing=missing, duplicates=duplicates)
    model = read_result(ds)
    timeline = records.needed_timeline(model.layout, _SOURCE)
    if isinstance(series, xr.DataArray) and "time" in series.dims and duplicates is None:
        record = _from_array(model.layout, series, missing, options)
    else:
        record = _from_table(model.layout, series, missing, duplicates, options)
    times = record["time"].values
    padded, rows = _with_gaps(times, timeline, holds, missing)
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


def _from_table(
    layout: Layout, source: Any, missing: Missing, duplicates: Duplicates, options: TableOptions
) -> xr.DataArray:
    if isinstance(source, pd.Series | pd.DataFrame) and isinstance(source.index, pd.PeriodIndex):
        source = source.to_timestamp()
    if isinstance(source, pd.Series):
        source = source.rename_axis("time")
    value = Column("value", "number", None, blanks=True, any_header=True)
    table = read_table(source, [records.time_column(layout, True), value], layout.units, **options)
    name, unit = table.attrs["source"], table.attrs["units"]["value"]
    table = records.settle(table, ["time"], "value", missing, duplicates).dropna()
    if table.empty:
        raise ModelError(f"{name} has no values. Fill them in.")
    times = records.row_times(layout, table)
    attrs = {"units": unit} if unit else {}
    return xr.DataArray(table["value"].to_numpy(), {"time": times}, "time", attrs=attrs)


def _from_array(
    layout: Layout, array: xr.DataArray, missing: Missing, options: TableOptions
) -> xr.DataArray:
    if options:
        raise ModelError(
            f"{next(iter(options))}= is for tables. Give a DataArray a 'units' attribute."
        )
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
    latest = np.where(np.isnan(values), 0, np.arange(values.shape[-1]))
    return np.take_along_axis(values, np.maximum.accumulate(latest, axis=-1), axis=-1)


def _with_gaps(
    times: np.ndarray, timeline: Timeline, holds: Holds, missing: Missing
) -> tuple[np.ndarray, np.ndarray]:
    """Return times, and the record that each stands for: -1 where a gap counts as zero."""
    spans, end = np.diff(times), timeline.elapsed[-1]
    usual = float(np.median(spans)) if spans.size else np.inf
    alike = (spans <= usual * _MONTHS) & (spans >= usual / _MONTHS)
    reach = 0.0 if holds == "linear" else spans[alike].max() if alike.any() else usual
    start = times[0] - (reach if holds == "before" else 0.0)
    stop = times[-1] + (reach if holds == "after" else 0.0)
    late, short = start > 1e-9 * end, stop < end * (1 - 1e-9)
    if (late or short) and missing is None:
        first, last = timeline.at(times[[0, -1]])
        raise ModelError(
            f"{_SOURCE} runs from {show(first)} to {show(last)}, which does not cover the model's "
            f"{show(timeline.labels[0])} to {show(timeline.labels[-1])}. Extend it, or pass "
            'missing="zero", or missing="hold" to keep its first and last value.'
        )
    # Only in a record that is otherwise regular does a long interval mean that rows are missing.
    gaps = np.flatnonzero((spans > 1.5 * usual) & (times[1:] > 0) & (times[:-1] < end))
    gaps = gaps[: 0 if holds == "linear" or alike.sum() < max(5, 0.8 * spans.size) else None]
    if gaps.size and missing is None:
        first, last = timeline.at(times[gaps[0] : gaps[0] + 2])
        warn(
            f"{_SOURCE} has no rows between {show(first)} and {show(last)}"
            f"{and_others(gaps.size, 'gaps')}, so one value holds for all of that time. Pass "
            'missing="hold" if that is right, or missing="zero".'
        )
    if missing != "zero":
        return times, np.arange(times.size)
    if holds == "after":
        zeros = [[-1.0] * int(late), times[gaps] + usual, [stop] * int(short)]
    elif holds == "before":
        zeros = [[start] * int(late), times[gaps + 1] - usual, [stop + 1 + end] * int(short)]
    else:
        zeros = [[start - 1e-11 * end] * int(late), [stop + 1e-11 * end] * int(short)]
    padded = np.concatenate([times, *zeros])
    order = np.argsort(padded)
    return padded[order], np.where(order < times.size, order, -1)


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
