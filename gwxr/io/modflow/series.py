"""Time series and time-array series, as their value over each time step."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gwxr.errors import ModelError
from gwxr.io.modflow.arrays import array_data

NO_DATA = 3.0e30
METHODS = ("stepwise", "linear", "linearend")


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """A series, with `values` on (time, cell); a single column stands for all cells."""

    name: str
    times: np.ndarray
    values: np.ndarray
    method: str

    def over(self, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Return the mean over each step, or the value at its end if the method says so."""
        times, slack = self.times, 1e-9 * abs(ends[-1])
        if self.method not in METHODS or not times.size or (np.diff(times) < 0).any():
            raise ModelError(
                f"The time series '{self.name}' needs times that increase, and one of the "
                "methods STEPWISE, LINEAR and LINEAREND."
            )
        first = ends[0] if self.method == "linearend" else begins[0]
        if first < times[0] - slack or ends[-1] > times[-1] + slack:
            raise ModelError(
                f"The time series '{self.name}' runs from {times[0]:g} to {times[-1]:g}, but is "
                f"used from {first:g} to {ends[-1]:g}. Extend it."
            )
        low, high = self._record(begins, "right"), self._record(ends, "left")
        if self.method == "linearend":
            return self._at(high, ends)
        # Within one record the mean is the value midway, without a difference of integrals.
        means = self._at(low, (begins + ends) / 2)
        wide = high > low
        gain = self._integral(high[wide], ends[wide]) - self._integral(low[wide], begins[wide])
        means[wide] = gain / (ends - begins)[wide, None]
        return means

    def _record(self, times: np.ndarray, side: Any) -> np.ndarray:
        return np.maximum(np.searchsorted(self.times, times, side) - 1, 0)

    def _at(self, records: np.ndarray, times: np.ndarray) -> np.ndarray:
        values = self.values[records]
        if self.method == "stepwise":
            return values
        following = np.minimum(records + 1, self.times.size - 1)
        width = self.times[following] - self.times[records]
        share = (times - self.times[records]) / np.where(width > 0, width, np.inf)
        return values + share[:, None] * (self.values[following] - values)

    def _since_record(self, records: np.ndarray, times: np.ndarray) -> np.ndarray:
        begins = self.times[records]
        return self._at(records, (begins + times) / 2) * (times - begins)[:, None]

    @cached_property
    def _up_to_record(self) -> np.ndarray:
        pieces = self._since_record(np.arange(self.times.size - 1), self.times[1:])
        return np.cumsum(np.insert(pieces, 0, 0.0, axis=0), axis=0)

    def _integral(self, records: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self._up_to_record[records] + self._since_record(records, times)


def series_files(package: Any) -> list[Any]:
    """Return FloPy's objects for the TS6 and TAS6 files of a package."""
    others = getattr(package.parent, "packagelist", None) or []
    return [f for f in others if f.parent_file is package and f.package_type in ("ts", "tas")]


def read_series(package: Any) -> dict[str, TimeSeries]:
    """Return the series that a package's files define, by their names in lower case."""
    found = {}
    for file in series_files(package):
        names = [str(name).lower() for name in _attribute(file, "time_series_namerecord")]
        methods = _attribute(file, "interpolation_methodrecord") or [""]
        factors = _attribute(file, "sfacrecord") or [1.0]
        columns = _records(file) if file.package_type == "ts" else [_arrays(file)]
        for number, (name, (times, values)) in enumerate(zip(names, columns, strict=False)):
            method, factor = (one[min(number, len(one) - 1)] for one in (methods, factors))
            found[name] = TimeSeries(name, times, values * float(factor), str(method).lower())
    return found


def _attribute(file: Any, name: str) -> list[Any]:
    """The values of an attribute, which may be given once for all series of a file."""
    for spelling in (name, f"{name}_single"):
        if hasattr(file, spelling) and (data := getattr(file, spelling).get_data()) is not None:
            return [value for value in data[0] if value is not None]
    return []


def _records(file: Any) -> list[tuple[np.ndarray, np.ndarray]]:
    times, *columns = np.array(file.timeseries.get_data().tolist(), float).T
    return [(times[one != NO_DATA], one[one != NO_DATA, None]) for one in columns]


def _arrays(file: Any) -> tuple[np.ndarray, np.ndarray]:
    times = sorted(time for time, _ in file.tas_array.get_active_key_list())
    arrays = [np.ravel(array_data(file.tas_array, time)) for time in times]
    return np.array(times, float), np.array(np.broadcast_arrays(*arrays), float)
