"""Puts a boundary, on the grid or at points, into cells."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gwxr._arguments import holds_text
from gwxr.errors import listing
from gwxr.flow.aquifer import Aquifer
from gwxr.model.findings import Findings, and_others, show, show_labels
from gwxr.model.model import Model

Values = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Entries:
    """Where a boundary acts.

    Attributes
    ----------
    index
        For each entry, its place in the boundary's values on (system, layer, y, x).
    shares
        The part of its well's rate that each entry takes; None if there are no screens.
    """

    index: tuple[np.ndarray, ...]
    cells: np.ndarray
    shares: np.ndarray | None = None

    def take(self, values: np.ndarray) -> np.ndarray:
        """Return the value of each entry."""
        if values.size == 1:
            return np.full(self.cells.size, values.flat[0])
        return values[
            tuple(0 if n == 1 else i for n, i in zip(values.shape, self.index, strict=True))
        ]

    def where(self, keep: np.ndarray) -> Entries:
        if keep.dtype == bool and keep.all():
            return self
        shares = None if self.shares is None else self.shares[keep]
        return Entries(tuple(part[keep] for part in self.index), self.cells[keep], shares)


class Placer:
    """Places one boundary of one member."""

    def __init__(self, member: Model, name: str, aquifer: Aquifer, findings: Findings) -> None:
        self._member, self._name, self._aquifer, self._findings = member, name, aquifer, findings
        self._layout = member.layout
        self.points = member.has_points(name)
        self.has_touched = False

    def place(self, on: np.ndarray, placing: Values, layered: bool, fixed: np.ndarray) -> Entries:
        """Place the boundary wherever it is `on`, in active cells that are not `fixed`."""
        name, (layers, rows, columns) = self._name, self._layout.shape
        layered |= name == "fixed" and not self.points and "fixed_layer" not in placing
        plan = (rows if self._layout.axial else 1, 1) if self.points else (rows, columns)
        systems = len(self._member.systems.get(name, [0]))
        index = np.nonzero(np.broadcast_to(on, (systems, layers if layered else 1, *plan)))
        entries = Entries(index, index[2] * columns + index[3])
        if self.points:
            entries = self._in_columns(entries, placing)
        located, computed = entries, self._aquifer.active
        if fixed.size:
            computed = computed.copy()
            computed.ravel()[fixed] = False
        if layered:
            entries = replace(entries, cells=entries.cells + entries.index[1] * (rows * columns))
            if self.points and name == "well":
                self._refuse_inactive(entries, ~self._aquifer.active.ravel()[entries.cells])
            elif self.points:  # such a point needs only one of its layers
                site = self.owners(entries)
                found = self._aquifer.active.ravel()[entries.cells]
                self._refuse_inactive(entries, ~np.isin(site, site[found]))
        elif "well_top" in placing:
            entries = self._with_screens(entries, placing, computed)
        else:
            entries = self._in_layer(entries, placing)
        self.has_touched |= bool(self._aquifer.active.ravel()[entries.cells].any())
        entries = entries.where(computed.ravel()[entries.cells])
        if name == "well" and self.points and fixed.size:
            self._warn_of_idle_wells(located, entries)
        return entries

    def owners(self, entries: Entries) -> np.ndarray:
        """Return where the flow of each entry is reported: its point, or else its cell."""
        if not self.points:
            return entries.cells
        rows = self._layout.shape[1] if self._layout.axial else 1
        return entries.index[0] * rows + entries.index[2]

    def describe(self, entries: Entries, entry: int) -> str:
        """Name an entry by its point or system, and its cell."""
        cell = self._layout.place(entries.cells[entry])
        if self._name not in self._member.systems:
            return cell
        return f"{self._point(entries, entry)} ({cell})"

    def _point(self, entries: Entries, entry: int) -> str:
        if self._name not in self._member.systems:
            return self._layout.place(entries.cells[entry])
        return show_labels({self._name: self._member.systems[self._name][entries.index[0][entry]]})

    def _in_columns(self, entries: Entries, placing: Values) -> Entries:
        """Without a y, a point is in every row; that is possible only if the rows are separate."""
        name, layout = self._name, self._layout
        whole = layout.whole_plan
        own_row = entries.index[2] + layout.rows.start
        x = entries.take(placing[f"{name}_x"])
        y = entries.take(placing[f"{name}_y"]) if f"{name}_y" in placing else whole.y[own_row]
        row, column = whole.locate(x, y)
        if (outside := (row < 0) | (column < 0)).any():
            at = int(outside.argmax())
            self._findings.fault(
                f"'{name}_x' and '{name}_y' put {self._point(entries, at)}"
                f"{and_others(np.unique(entries.index[0][outside]).size, 'points')} at "
                f"x={show(x[at])}, y={show(y[at])}, outside the grid (x from "
                f"{show(whole.x_edges[0])} to {show(whole.x_edges[-1])}, y from "
                f"{show(whole.y_edges[0])} to {show(whole.y_edges[-1])}). Move it or drop it.",
                (name, "outside"),
            )
        entries = replace(entries, cells=(row - layout.rows.start) * layout.shape[2] + column)
        return entries.where(~outside & (row == own_row) if layout.axial else ~outside)

    def _in_layer(self, entries: Entries, placing: Values) -> Entries:
        layer = self._aquifer.uppermost.ravel()[entries.cells]
        if (variable := f"{self._name}_layer") in placing:
            labels = entries.take(placing[variable])
            position = self._layout.layer_positions(labels)
            blank = is_blank(labels)
            matters = self.points | self._aquifer.active.any(axis=0).ravel()[entries.cells]
            if (unknown := (position < 0) & ~blank & matters).any():
                at = int(unknown.argmax())
                self._findings.fault(
                    f"'{variable}' is {show(labels[at])} at {self._point(entries, at)}"
                    f"{and_others(np.count_nonzero(unknown), 'places')}, which is not a label of "
                    f"'layer'. Use one of {listing(map(show, self._layout.layers), 10)}.",
                    (variable, "label"),
                )
            if self.points and blank.any():
                self._findings.warning(
                    f"'{variable}' is missing at {self._point(entries, int(blank.argmax()))}"
                    f"{and_others(np.count_nonzero(blank), 'points')}, so it lies in the "
                    "uppermost active cell. Give its layer.",
                    (variable, "blank"),
                )
            keep = (position >= 0) | (blank & self.points)
            entries, layer = entries.where(keep), np.where(blank, layer, position)[keep]
        entries = replace(entries, cells=entries.cells + layer * self._layout.plan.area.size)
        if self.points:
            self._refuse_inactive(entries, ~self._aquifer.active.ravel()[entries.cells])
        return entries

    def _refuse_inactive(self, entries: Entries, inactive: np.ndarray) -> None:
        if inactive.any():
            name = self._name
            self._findings.fault(
                f"'{name}_x' and '{name}_y' put {self.describe(entries, int(inactive.argmax()))}"
                f"{and_others(np.unique(entries.index[0][inactive]).size, 'points')} in an "
                f"inactive cell. Move it, change '{name}_layer', or drop it.",
                (name, "inactive"),
            )

    def _warn_of_idle_wells(self, located: Entries, placed: Entries) -> None:
        all_placed = placed.shares is None and placed.cells.size == located.cells.size
        if all_placed or self._findings.faults:
            return
        if (idle := ~np.isin(self.owners(located), self.owners(placed))).any():
            count = np.unique(located.index[0][idle]).size
            self._findings.warning(
                f"A fixed head holds the cell of {self._point(located, int(idle.argmax()))}"
                f"{and_others(count, 'wells')}, so the well has no effect and its 'well_flow' is "
                "0. Move the well, or free the cell.",
                ("well", "fixed"),
            )

    def _with_screens(self, entries: Entries, placing: Values, computed: np.ndarray) -> Entries:
        """Share out the wells that have a screen, and place the others by their layer."""
        top, bottom = entries.take(placing["well_top"]), entries.take(placing["well_bottom"])
        screened = ~(np.isnan(top) & np.isnan(bottom))
        plain = self._in_layer(entries.where(~screened), placing)
        if plain.cells.size and "well_layer" not in placing:
            self._findings.warning(
                f"The screen of {self._point(plain, 0)} is NaN, so the well lies in the uppermost "
                "active cell. Give its screen at all times, or its 'well_layer'.",
                "blank screen",
            )
        wells, top, bottom = entries.where(screened), top[screened], bottom[screened]
        aquifer = self._aquifer
        at: Any = (slice(None), *np.unravel_index(wells.cells, aquifer.shape[1:]))
        with np.errstate(invalid="ignore"):
            length = np.minimum(aquifer.bottom[at] + aquifer.thickness[at], top)
            length -= np.maximum(aquifer.bottom[at], bottom)
            touched = aquifer.active[at] & (length > 1e-12 * aquifer.thickness[at])
            weights = np.where(touched & computed[at], length * aquifer.conductivity[2][at], 0.0)
        total = weights.sum(axis=0)
        in_fixed = (touched & ~computed[at]).any(axis=0)
        matters = self.points | aquifer.active[at].any(axis=0)
        if (dead := ~(total > 0) & ~in_fixed & matters).any():
            first = int(dead.argmax())
            self._findings.fault(
                f"The screen of {self._point(wells, first)}"
                f"{and_others(np.count_nonzero(dead), 'wells')}, from 'well_top' "
                f"{show(top[first])} down to 'well_bottom' {show(bottom[first])}, is in no active "
                "cell with k above 0. Give both as elevations, the top above the bottom.",
                ("well", "screen"),
            )
        well, layer = np.nonzero(weights.T > 0)
        shared = wells.where(well)
        return Entries(
            tuple(map(np.concatenate, zip(plain.index, shared.index, strict=True))),
            np.concatenate([plain.cells, shared.cells + layer * aquifer.plan.area.size]),
            np.concatenate([np.ones(plain.cells.size), weights[layer, well] / total[well]]),
        )


def is_blank(values: np.ndarray) -> np.ndarray:
    """Flag NaN, and among labels also None and empty text."""
    if holds_text(values):
        values = values.astype(object)
        return (values != values) | (values == "") | np.equal(values, None)  # type: ignore[call-overload]
    return values != values
