"""The time axis: numbers, datetimes or timedeltas, as time elapsed in the model's unit."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.errors import ModelError, warn
from gwxr.model.findings import show
from gwxr.model.source import Source
from gwxr.model.units import TIME, Units


class Timeline(NamedTuple):
    """The time labels.

    Attributes
    ----------
    factor
        Model time units per unit of a numeric label, or else per second.
    zone
        The Dataset's time zone, if it has one that differs from UTC. The labels are in UTC.
    """

    labels: np.ndarray
    factor: float
    zone: str = ""

    @property
    def has_dates(self) -> bool:
        return self.labels.dtype.kind in "MO"

    @property
    def elapsed(self) -> np.ndarray:
        """The time of each label since the first."""
        return self.since_start(self.labels)

    @property
    def periods(self) -> np.ndarray:
        """The length of the step that ends at each label; NaN for the first."""
        return np.append(np.nan, _amount(self.labels[1:], self.labels[:-1]) * self.factor)

    def since_start(self, times: Any) -> np.ndarray:
        """Return the time since the first label, for times of the same kind as the labels."""
        times, kind = np.asarray(times), self.labels.dtype.kind
        if (times.dtype.kind in "iuf") != (kind in "iuf"):
            wanted = "numbers" if kind in "iuf" else "timedeltas" if kind == "m" else "dates"
            raise ModelError(
                f"The model's times are {wanted}, such as {show(self.labels[0])}, so "
                f"{show(times.ravel()[0])} cannot be placed among them. Give {wanted}."
            )
        if kind == "M" and times.dtype.kind != kind:
            flat = times.ravel()
            dates = pd.to_datetime(flat, format="ISO8601", utc=True).tz_localize(None)
            if self.zone and any(pd.Timestamp(one).tzinfo is None for one in flat.tolist()):
                warn(taken_as_utc(f"The time {show(flat[0])}", self.zone))
            times = dates.to_numpy().reshape(times.shape)
        elif kind == "m" and times.dtype.kind != kind:
            times = pd.to_timedelta(times.ravel()).to_numpy().reshape(times.shape)
        elif kind == "O":
            times = np.vectorize(self._in_calendar, otypes=[object])(times)
        return _amount(times, self.labels[0]) * self.factor

    def at(self, elapsed: np.ndarray) -> np.ndarray:
        """Return the labels that lie these times after the first."""
        amount = np.asarray(elapsed, float) / self.factor
        if self.labels.dtype.kind in "iuf":
            return self.labels[0] + amount
        spans = np.round(amount * 1e6).astype("timedelta64[us]")
        if self.labels.dtype.kind != "O":
            return self.labels[:1].astype(f"{self.labels.dtype.kind}8[us]")[0] + spans
        start = self.labels[0]
        dates = [None if np.isnat(span) else start + span.item() for span in spans.ravel()]
        return np.array(dates, object).reshape(spans.shape)

    def _in_calendar(self, time: Any) -> Any:
        if isinstance(time, type(self.labels[0])):
            return time
        t = pd.Timestamp(np.datetime64(time, "us") if isinstance(time, int) else time)
        parts = ("year", "month", "day", "hour", "minute", "second", "microsecond")
        return self.labels[0].replace(**{part: getattr(t, part) for part in parts})


def taken_as_utc(what: str, zone: str) -> str:
    """Word the warning for a time without a zone, in a model that has one."""
    return (
        f"{what} has no time zone, so it is taken as UTC, while the model's times are in {zone}. "
        f"Give it a zone, as in '2020-04-03 14:30+02:00' or with pandas' tz_localize('{zone}')."
    )


def _zone(variable: xr.Variable, in_utc: np.ndarray) -> str:
    if (zone := getattr(variable.dtype, "tz", None)) is None:
        return ""
    on_the_clock = pd.DatetimeIndex(variable.to_index()).tz_localize(None)
    return str(zone) if (on_the_clock != in_utc).any() else ""


def _amount(later: Any, earlier: Any) -> np.ndarray:
    """A difference of labels: in seconds, unless they are numbers."""
    kind = later.dtype.kind
    if kind in "iuf":
        return later.astype(float) - np.asarray(earlier, float)
    if kind == "O":
        return np.vectorize(lambda span: span.total_seconds(), otypes=[float])(later - earlier)
    # In whole seconds and a rest, since nanoseconds overflow in a span of 292 years.
    whole_later, whole_earlier = later.astype(f"{kind}8[s]"), earlier.astype(f"{kind}8[s]")
    rest = (later - whole_later) - (earlier - whole_earlier)
    second = np.timedelta64(1, "s")
    return (whole_later - whole_earlier) / second + rest / second


def read_timeline(source: Source, units: Units) -> Timeline | None:
    """Read the time axis; None unless time is a dimension."""
    if "time" not in source.sizes:
        return None
    labels, variable = source.labels("time"), source.get("time")
    if labels is None or variable is None or labels.size == 0:
        raise ModelError("'time' has no labels. Give them with ds.assign_coords(time=...).")
    if labels.dtype.kind in "iuf":
        unit = str(variable.attrs.get("units", "")).split(" since ")[0]
        timeline = Timeline(labels, source.factor("time", unit, units, TIME) or 1.0)
    elif labels.dtype.kind in "Mm" or hasattr(labels[0], "timetuple"):
        timeline = Timeline(labels, 1 / units.seconds, _zone(variable, labels))
    else:
        raise ModelError(
            f"'time' holds {show(labels[0])}, which is no number, datetime or timedelta. "
            "Convert the labels, for instance with pandas.to_datetime."
        )
    periods = timeline.periods[1:]
    if (wrong := ~((periods > 0) & (periods < np.inf))).any():
        at = int(wrong.argmax())
        raise ModelError(
            f"'time' must increase, but {show(labels[at + 1])} follows {show(labels[at])}. "
            "Use ds.sortby('time').drop_duplicates('time'), and drop missing labels."
        )
    return timeline
