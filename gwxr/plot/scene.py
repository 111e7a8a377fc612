"""One member at one time, with what the figures draw of it."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.flow.aquifer import Aquifer
from gwxr.flow.boundaries import Forcing
from gwxr.model.findings import Findings
from gwxr.model.matching import on_cells
from gwxr.model.model import Model
from gwxr.model.reading import read_result
from gwxr.model.stresses import Stresses
from gwxr.results.flow_field import require_flows
from gwxr.results.stored import Stored
from gwxr.results.velocity import specific_discharge

DRAWN = ("ghb", "drain", "river", "fixed")  # recharge and evapotranspiration lie everywhere


def has_flows(model: Model) -> bool:
    """Whether a Dataset is a result that was solved with all of its outputs."""
    try:
        require_flows(model, "This")
    except ModelError:
        return False
    return True


class Wells(NamedTuple):
    """An entry for each cell of each well. Without a screen, `top` and `bottom` are NaN."""

    cells: np.ndarray
    owners: np.ndarray
    names: np.ndarray
    rates: np.ndarray
    x: np.ndarray
    y: np.ndarray
    top: np.ndarray
    bottom: np.ndarray


class Scene:
    """Gives arrays on (layer, y, x), with x and y ascending."""

    def __init__(self, ds: xr.Dataset, purpose: str) -> None:
        self.ds = ds.compute()  # at once, so that a lazy member is solved only once
        self.model = read_result(self.ds)
        self.layout = self.model.layout
        self.stored = Stored(self.model, purpose)
        self._findings = Findings()

    def has(self, *names: str) -> bool:
        return all(name in self.model.fields for name in names)

    def at(self, name: str) -> np.ndarray:
        return self.stored.at(name, 0)

    def on_cells(self, array: xr.DataArray) -> np.ndarray:
        return np.broadcast_to(on_cells(self.model, self.ds, array, "variable"), self.layout.shape)

    @property
    def aquifer(self) -> Aquifer:
        return self.stored.aquifer

    @cached_property
    def discharge(self) -> tuple[np.ndarray, ...]:
        """The specific discharge along x, y and z."""
        vectors = specific_discharge(self.ds)
        return tuple(self.on_cells(vectors[f"q{axis}"]) for axis in "xyz")

    @cached_property
    def boundaries(self) -> dict[str, np.ndarray]:
        """The level of each boundary that is drawn as cells; NaN where it is absent."""
        forcing = self._forcing
        entries = {name: (one.cells, one.values[0]) for name, one in forcing.stresses.items()}
        if forcing.fixed_cells.size or self.has("fixed_head"):
            entries["fixed"] = forcing.fixed_cells, forcing.fixed_heads
        levels = {name: np.full(self.layout.shape, np.nan) for name in DRAWN if name in entries}
        for name, level in levels.items():
            np.fmax.at(level.ravel(), *entries[name])
        return levels

    @cached_property
    def wells(self) -> Wells | None:
        if (reader := self._stresses.readers.get("well")) is None:
            return None
        entries, (rates, *_) = reader.at(0, self._forcing.fixed_cells)
        _, row, column = np.unravel_index(entries.cells, self.layout.shape)
        plan, unknown = self.layout.plan, np.full(row.size, np.nan)
        place = {"x": plan.x[column], "y": plan.y[row], "top": unknown, "bottom": unknown}
        for name in place:
            if (given := reader.placing.get(f"well_{name}")) is not None:
                place[name] = entries.take(given.at(0))
        if reader.placer.points:
            owners, names = entries.index[0], self.model.systems["well"][entries.index[0]]
        else:
            owners, names = row * plan.x.size + column, np.full(row.size, "")
        return Wells(entries.cells, owners, names, rates, **place)

    @cached_property
    def _stresses(self) -> Stresses:
        return Stresses(self.model, self.aquifer, self._findings)

    @cached_property
    def _forcing(self) -> Forcing:
        forcing = self._stresses.forcing(0)
        self._findings.raise_faults()
        return forcing
