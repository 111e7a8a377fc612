"""Records in time, and their means over a model's steps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from gwxr._arguments import check_choice
from gwxr.errors import ModelError
from gwxr.io.tables import Column, place, refuse_duplicates
from gwxr.model.layout import Layout
from gwxr.model.timeline import Timeline

Holds = Literal["after", "before", "linear"]
Missing = Literal["zero", "hold"] | None
Duplicates = Literal["first", "last", "sum", "mean"] | None

MISSING_REMEDY = 'pass missing="zero", or missing="hold" to keep the value before it'


def check_remedies(missing: Missing, duplicates: Duplicates) -> None:
    """Refuse an unknown way of settling blanks or repeated rows."""
    check_choice("missing", missing, None, "zero", "hold")
    check_choice("duplicates", duplicates, None, "first", "last", "sum", "mean")


def time_column(layout: Layout, required: bool = False) -> Column:
    """Return the column for times of the same kind as the model's."""
    if (timeline := layout.timeline) is None:
        return Column("time", "time", required=required)
    return Column("time", "time", required=required, dates=timeline.has_dates, zone=timeline.zone)


def needed_timeline(layout: Layout, source: str) -> Timeline:
    """Return the model's times, which `source` cannot do without."""
    if layout.timeline is None:
        raise ModelError(
            f"{source} has times, but the model has no 'time' dimension. Give it one, as with "
            'ds.assign_coords(time=...), or pass over that column with columns={"time": None}.'
        )
    return layout.timeline


def row_times(layout: Layout, table: pd.DataFrame) -> np.ndarray:
    """Return the time since the first label of each row of a table."""
    source, unit = table.attrs["source"], table.attrs["units"]["time"]
    return since_start(layout, table["time"].to_numpy(), source, bool(unit))


def since_start(
    layout: Layout, times: np.ndarray, source: str, had_unit: bool = True
) -> np.ndarray:
    """Return the time since the first label of dates, or of durations in the model's unit."""
    timeline = needed_timeline(layout, source)
    if times.dtype.kind in "iuf" and not timeline.has_dates:
        first = timeline.labels[0]
        if not had_unit and timeline.factor != 1 and not isinstance(first, np.timedelta64):
            raise ModelError(
                f"{source} gives no unit of time, and the model's labels are not in its time_unit "
                f'\'{layout.units.time}\', so either may be meant. Pass units={{"time": "..."}}, or'
                " give a DataArray's times a 'units' attribute."
            )
        first = first / np.timedelta64(1, "s") if isinstance(first, np.timedelta64) else first
        return times - float(first) * timeline.factor
    try:
        if hasattr(times[0], "calendar") and type(times[0]) is not type(timeline.labels[0]):
            times = np.array([time.isoformat() for time in times], "datetime64[us]")
        return timeline.since_start(times)
    except ModelError:
        raise
    except ValueError as error:
        raise ModelError(
            f"{source} has a date that the model's calendar lacks ({error}). Remove it."
        ) from None


def settle(
    table: pd.DataFrame, keys: Sequence[str], value: str, missing: Missing, duplicates: Duplicates
) -> pd.DataFrame:
    """Return one row for each of `keys`, sorted by them, with a `value` unless none can be held."""
    blank = table[value].isna()
    if blank.any() and missing is None:
        raise ModelError(
            f"{place(table, table.index[blank])}: the {value} is blank. "
            f"Fill it in, or {MISSING_REMEDY}."
        )
    keys = list(keys)
    table = table.sort_values(keys, kind="stable")
    if duplicates is None:
        if "time" in keys:  # a row that only repeats another leaves no doubt
            table = table.drop_duplicates([*keys, value])
        remedy = 'Keep one, or pass duplicates="first", "last", "sum" or "mean".'
        refuse_duplicates(table, keys, remedy)
    else:
        groups = table.groupby(keys, sort=False)[value]
        merged = groups.transform(duplicates).where(groups.transform("count") > 0)
        table = table.assign(**{value: merged}).drop_duplicates(keys)
    values = table[value]
    if missing == "hold" and "time" in keys:
        values = values.ffill() if len(keys) == 1 else table.groupby(keys[:-1])[value].ffill()
    return table.assign(**{value: values.fillna(0.0) if missing == "zero" else values})


def step_weights(times: np.ndarray, labels: np.ndarray, holds: Holds) -> sparse.csr_array:
    """Return the weights, on (label, record), of the mean over the step that ends at each label.

    The first label has the value just before it. The first and last record hold for ever.
    """
    inside = times[(times > labels[0]) & (times < labels[-1])]
    slack = 1e-12 * np.abs(labels).max()  # so that rounding leaks no value into the next step
    nearest = np.abs(
        inside - labels[np.rint(np.interp(inside, labels, range(labels.size))).astype(int)]
    )
    cuts = np.union1d(labels, inside[nearest > slack])
    middle = np.append(labels[0] - slack, (cuts[:-1] + cuts[1:]) / 2)
    step = np.append(0, np.searchsorted(labels, cuts[1:]))
    share = np.append(1.0, np.diff(cuts) / np.diff(labels)[step[1:] - 1])
    following = np.searchsorted(times, middle)
    before, after = np.maximum(following - 1, 0), np.minimum(following, times.size - 1)
    if holds == "linear":
        middle[0] = labels[0]
        span = np.where(after > before, times[after] - times[before], np.inf)
        ahead = (middle - times[before]) / span
    else:
        ahead = np.full(middle.size, float(holds == "before"))
    weights = sparse.csr_array(
        (
            np.append(share * (1 - ahead), share * ahead),
            (np.tile(step, 2), np.append(before, after)),
        ),
        shape=(labels.size, times.size),
    )
    weights.eliminate_zeros()
    return weights
