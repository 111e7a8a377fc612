"""A solved model, with what its drawdown is measured from."""

from __future__ import annotations

import functools
import io
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import xarray as xr

from gwxr.errors import ConvergenceError, ModelError, ModelWarning
from gwxr.io.netcdf import write_netcdf
from gwxr.model.reading import read_result
from gwxr.plot.choice import part_of
from gwxr.plot.scene import Scene


@contextmanager
def heard() -> Iterator[list[warnings.WarningMessage]]:
    """Gather the warnings about a model, which belong in the page and not in a terminal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", ModelWarning)
        yield caught


class Solution:
    """Solves one member. `opened` is the first solution that the user saw."""

    def __init__(self, ds: xr.Dataset, opened: Solution | None = None) -> None:
        with heard() as caught:
            self.result: xr.Dataset = ds.gw.solve(progress=False)
        self.warnings = list(dict.fromkeys(str(one.message) for one in caught))
        self.model, self._opened = read_result(self.result), opened
        self.scene = functools.lru_cache(2)(self._scene)

    def references(self, label: int) -> dict[str, Scene]:
        """Return the states that a drawdown can be measured from, by the words for each."""
        found = {}
        if self.model.layout.timeline is not None:
            found["since the start"] = self.scene(0)
        elif self._without_wells is not None:
            found["by the wells"] = self._without_wells.scene(0)
        found["since opening"] = (self._opened or self).scene(label)
        return found

    def netcdf(self) -> io.BytesIO:
        """Return the file of the result."""
        with tempfile.TemporaryDirectory() as folder, heard():
            write_netcdf(self.result, path := Path(folder, "result.nc"))
            return io.BytesIO(path.read_bytes())

    def _scene(self, label: int) -> Scene:
        return Scene(part_of(self.result, self.model, {"time": label}), "The explorer")

    @functools.cached_property
    def _without_wells(self) -> Solution | None:
        if "well_rate" in self.model.fields:
            name = self.model.spelled["well_rate"]
            with suppress(ModelError, ConvergenceError):  # it may have no steady state
                return Solution(self.result.assign({name: self.result.variables[name] * 0}))
        return None
