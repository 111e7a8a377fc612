"""One boundary of one member, label by label: its values in its cells."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from gwxr.flow.aquifer import Aquifer
from gwxr.model.fields import Series
from gwxr.model.findings import Findings
from gwxr.model.model import Model
from gwxr.model.placement import Entries, Placer, is_blank
from gwxr.model.values import check_values, refuse
from gwxr.model.variables import Boundary


class Placed(NamedTuple):
    """A boundary at one label, with `values` as its function takes them."""

    entries: Entries
    values: tuple[np.ndarray, ...]


class BoundaryReader:
    """Reads one boundary, and does again only what has changed since the label before."""

    def __init__(
        self, member: Model, boundary: Boundary, aquifer: Aquifer, findings: Findings
    ) -> None:
        self.boundary = boundary
        self.placer = Placer(member, boundary.name, aquifer, findings)
        self._layout, self._findings = member.layout, findings
        series = {
            name: Series(member.fields[name]) for name in boundary.names if name in member.fields
        }
        self.placing = {name: one for name, one in series.items() if name in boundary.placing}
        self.amounts = {name: one for name, one in series.items() if name not in self.placing}
        self.varies = any(one.varies for one in series.values())
        self.layered = any("layer" in one.field.dims for one in self.amounts.values())
        self._moves = any(one.varies for one in self.placing.values())
        self._last: tuple[int, np.ndarray, np.ndarray, Placed] | None = None

    def at(self, label: int, fixed: np.ndarray, check: bool = False) -> Placed:
        """Return the boundary at a label, without the cells that are `fixed`."""
        last = self._last
        same_fixed = last is not None and (last[1] is fixed or np.array_equal(last[1], fixed))
        if last is not None and same_fixed and (last[0] == label or not self.varies):
            return last[3]
        on = self.located(label) & self.given(label)
        if last is not None and same_fixed and not self._moves and np.array_equal(on, last[2]):
            entries = last[3].entries
        else:
            placing = {name: one.at(label) for name, one in self.placing.items()}
            entries = self.placer.place(on, placing, self.layered, fixed)
        taken = {name: entries.take(one.at(label)) for name, one in self.amounts.items()}
        if check:
            self._check(entries, taken, label)
        placed = Placed(entries, self._arguments(entries, taken))
        self._last = label, fixed, on, placed
        return placed

    def given(self, label: int) -> np.ndarray:
        """Flag, on (system, layer, y, x), where the boundary has all of its values."""
        amounts = [one.at(label) for one in self.amounts.values()]
        flags = [values == values for values in amounts]
        if self.boundary.name == "well" and (self.layered or not self.placer.points):
            flags.append(amounts[0] != 0)
        return functools.reduce(np.logical_and, flags)

    def located(self, label: int) -> np.ndarray:
        """Flag, on (system, layer, y, x), where the boundary has a position."""
        name = self.boundary.name
        parts = ("x", "y") if self.placer.points else () if self.layered else ("layer",)
        given = [self.placing[one] for part in parts if (one := f"{name}_{part}") in self.placing]
        blanks = (is_blank(one.at(label)) for one in given)
        return ~functools.reduce(np.logical_or, blanks, np.zeros((1, 1, 1, 1), bool))

    def _arguments(self, entries: Entries, taken: dict[str, np.ndarray]) -> tuple[np.ndarray, ...]:
        boundary, arguments = self.boundary, []
        for name in boundary.values:
            if name in taken and name not in boundary.per_area:
                arguments.append(taken[name])
                continue
            area = self._layout.plan.area.ravel().take(entries.cells, mode="wrap")
            with np.errstate(divide="ignore"):
                per_area = (
                    taken[name] if name in taken else 1 / taken[f"{boundary.name}_resistance"]
                )
            arguments.append(per_area * area)
        if entries.shares is not None:
            arguments[0] = arguments[0] * entries.shares
        if boundary.name == "et":  # where nothing evaporates, any depth will do
            arguments[2] = np.where(arguments[1] == 0, 1.0, arguments[2])
        return tuple(arguments)

    def _check(self, entries: Entries, taken: dict[str, np.ndarray], label: int) -> None:
        def place(entry: int) -> str:
            return self.placer.describe(entries, entry) + self._layout.when(label) * self.varies

        def forbid(name: str, wrong: np.ndarray, remedy: str) -> None:
            refuse(self.amounts[name].field, taken[name], wrong, place, self._findings, remedy)

        for name, values in taken.items():
            check_values(
                self.amounts[name].field, values, True, place, self._layout.units, self._findings
            )
            if name.endswith("_resistance"):
                forbid(name, values == 0, "It must be above 0; to hold the head, use 'fixed_head'.")
        if "et_depth" in taken:
            forbid(
                "et_depth", (taken["et_depth"] == 0) & (taken["et_rate"] > 0), "It must be above 0."
            )
        if "river_stage" in taken:
            forbid(
                "river_stage",
                taken["river_stage"] < taken["river_bottom"] - 1e-7 * np.abs(taken["river_bottom"]),
                "That is below 'river_bottom', so a dry river would draw water. Raise the stage "
                "to the bottom, or make it NaN while the river is dry.",
            )
