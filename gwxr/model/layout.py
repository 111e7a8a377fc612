"""What all members of a model share: its units, its grid and its times."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gwxr.errors import ModelError
from gwxr.flow.aquifer import Plan
from gwxr.model.axes import Axis, missing_layers, read_axis, read_layers
from gwxr.model.crs import check_crs, read_crs
from gwxr.model.findings import show, show_labels
from gwxr.model.source import Source
from gwxr.model.timeline import Timeline, read_timeline
from gwxr.model.units import LENGTH, TIME, Units
from gwxr.model.variables import BOUNDARIES


@dataclass(frozen=True, eq=False)
class Layout:
    """The axes of a model.

    Attributes
    ----------
    rows
        The part of `y` that is in view. Only the rows of an axial model can be taken apart.
    missing_layers
        Why the layers are only a selection, if they are.
    """

    units: Units
    layers: np.ndarray
    y: Axis
    x: Axis
    axial: bool
    timeline: Timeline | None
    rows: range
    missing_layers: str | None

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.y.edges[self.rows.start : self.rows.stop + 1], self.x.edges, self.axial)

    @property
    def whole_plan(self) -> Plan:
        """The plan with all rows, also those that are out of view."""
        if len(self.rows) == self.y.labels.size:
            return self.plan
        return Plan(self.y.edges, self.x.edges, self.axial)

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        return self.layers.size, len(self.rows), self.x.labels.size

    @property
    def label_count(self) -> int:
        return 1 if self.timeline is None else self.timeline.labels.size

    @property
    def separate_rows(self) -> bool:
        """Whether the rows are members of an ensemble."""
        return self.axial and self.y.labels.size > 1

    @property
    def coords(self) -> dict[str, np.ndarray]:
        time = {} if self.timeline is None else {"time": self.timeline.labels}
        y = self.y.labels[self.rows.start : self.rows.stop]
        return time | {"layer": self.layers, "y": y, "x": self.x.labels}

    @cached_property
    def flips(self) -> dict[str, slice]:
        """The selection that turns the Dataset's order into the ascending one, and back."""
        axes = {"y": self.y, "x": self.x}
        return {name: slice(None, None, -1) for name, axis in axes.items() if axis.descends}

    def with_rows(self, rows: slice) -> Layout:
        return replace(self, rows=self.rows[rows])

    def layer_positions(self, labels: Any) -> np.ndarray:
        """Return the position of each label among the layers; -1 for anything else."""
        labels = labels if isinstance(labels, np.ndarray) else np.array(list(labels), object)
        positions = np.full(labels.shape, -1)
        for position, label in enumerate(self.layers.tolist()):
            positions[labels == label] = position
        return positions

    def cell_labels(self, cell: int) -> dict[str, Any]:
        layer, row, column = np.unravel_index(cell, self.shape)
        labels = self.layers[layer], self.y.labels[self.rows[row]], self.x.labels[column]
        return {
            name: np.asarray(label).item()
            for name, label in zip(("layer", "y", "x"), labels, strict=True)
        }

    def place(self, cell: int) -> str:
        """Name a cell by its labels."""
        return show_labels(self.cell_labels(cell))

    def when(self, label: int) -> str:
        """Name a time for a message, as ", time=5"; nothing in a model without time."""
        return "" if self.timeline is None else f", time={show(self.timeline.labels[label])}"


def read_layout(source: Source) -> Layout | None:
    """Read the axes, or note all that is wrong with them."""
    findings, attempt = source.findings, source.findings.attempt
    units = attempt(units_of, source) or Units()
    axial = source.setting("axial", False)
    if axial not in (True, False):
        findings.fault(f"'axial' is {show(axial)}. Set it to True or False.")
    x = attempt(read_axis, source, "x", units)
    y = attempt(read_axis, source, "y", units, bool(axial) and not _has_row_positions(source))
    layers = attempt(read_layers, source)
    timeline = attempt(read_timeline, source, units)
    attempt(_check_map, source, units)
    if x is not None and axial:
        x = attempt(_as_rings, x)
    if x is None or y is None or layers is None or (timeline is None and "time" in source.sizes):
        return None
    missing = missing_layers(source, layers)
    return Layout(units, layers, y, x, bool(axial), timeline, range(y.labels.size), missing)


def read_units(length: Any, time: Any) -> Units:
    """Check that these name a unit of length and one of time."""
    units, faults = Units(str(length), str(time)), []
    for name, unit, dimension, examples in [
        ("length_unit", units.length, LENGTH, "'m' or 'ft'"),
        ("time_unit", units.time, TIME, "'d' or 's'"),
    ]:
        try:
            Units().factor(unit or "?", dimension)
        except ModelError:
            faults.append(f"'{name}' is '{unit}', which is no such unit. Use one like {examples}.")
    if faults:
        raise ModelError(faults)
    return units


def _has_row_positions(source: Source) -> bool:
    """Only then do the rows of an axial model need edges."""
    return any(source.get(f"{name}_y") is not None for name in BOUNDARIES)


def units_of(source: Source) -> Units:
    """Return the units that a Dataset says it is in."""
    return read_units(source.setting("length_unit", "m"), source.setting("time_unit", "d"))


def _check_map(source: Source, units: Units) -> None:
    if (crs := read_crs(source.ds)) is None:
        return
    check_crs(crs, units)
    for name in "xy":
        unit = getattr(source.get(name), "attrs", {}).get("units", units.length)
        if abs(units.factor(str(unit), LENGTH) - 1) > 1e-5:
            raise ModelError(f"'{name}' is in {unit}, unlike the CRS '{crs.name}'. Convert it.")


def _as_rings(x: Axis) -> Axis:
    if x.edges[0] < -1e-9 * x.edges[1]:
        raise ModelError(
            f"'x' is the radius in an axial model, but its first edge is negative: "
            f"{show(x.edges[0])}. Start the edges at 0, or at the radius of the well."
        )
    return x._replace(edges=np.maximum(x.edges, 0.0))
