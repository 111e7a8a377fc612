"""The cells that a row, a column or a line passes, and where."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np

from gwxr.errors import ModelError
from gwxr.flow.aquifer import Plan
from gwxr.model.layout import Layout
from gwxr.model.units import LENGTH
from gwxr.plot.choice import Positions
from gwxr.plot.window import Limits, limits
from gwxr.plot.wording import label_text, quantity, unit_of


@dataclass(frozen=True, eq=False)
class Transect:
    """A path in pieces, each within one column of cells.

    Attributes
    ----------
    edges, x, y
        The distance and the position of the ends of the pieces.
    rows, columns
        The cell of each piece; -1 in both outside the grid.
    """

    edges: np.ndarray
    x: np.ndarray
    y: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    @classmethod
    def through(cls, plan: Plan, points: np.ndarray, start: float = 0.0) -> Transect:
        """Cut a line of (x, y) at the edges of the cells."""
        reach = start + np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
        cuts = [reach]
        for a, b, near, far in zip(points, points[1:], reach, reach[1:], strict=False):
            for axis, edges in enumerate((plan.x_edges, plan.y_edges)):
                crossed = edges[(edges - a[axis]) * (edges - b[axis]) < 0]
                cuts.append(near + (crossed - a[axis]) / (b[axis] - a[axis] or 1) * (far - near))
        edges = np.unique(np.concatenate(cuts))
        # A line through a corner crosses two edges at what should be one distance.
        edges = edges[np.append(True, np.diff(edges) > 1e-12 * np.ptp(edges))]
        x, y = (np.interp(edges, reach, along) for along in points.T)
        rows, columns = plan.locate((x[:-1] + x[1:]) / 2, (y[:-1] + y[1:]) / 2)
        inside = (rows >= 0) & (columns >= 0)
        return cls(edges, x, y, np.where(inside, rows, -1), np.where(inside, columns, -1))

    @property
    def centres(self) -> np.ndarray:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def take(self, values: np.ndarray, outside: Any = np.nan) -> np.ndarray:
        """Return values on (..., y, x) for each piece."""
        return np.where(self.rows >= 0, values[..., self.rows, self.columns], outside)

    def position(self, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.interp(distance, self.edges, self.x), np.interp(distance, self.edges, self.y)


class Course:
    """Where the user wants a section: along a row `y`, a column `x`, or a `line`.

    Attributes
    ----------
    axes, selection
        The row or the column, as `Choice` takes them.
    """

    def __init__(self, layout: Layout, x: Any, y: Any, line: Any) -> None:
        self._layout, plan = layout, layout.plan
        if sum(given is not None for given in (x, y, line)) > 1:
            raise ModelError("Give only one of 'y' for a row, 'x' for a column, and 'line'.")
        if layout.axial and (x is not None or line is not None):
            raise ModelError("The section of an axial model is along a row. Give 'y', or nothing.")
        self._corners = None if line is None else _points(line)
        self._line = None if self._corners is None else Transect.through(plan, self._corners)
        if self._line is not None and (self._line.rows < 0).all():
            raise ModelError(f"'line' lies outside the grid. {self._extent}")
        one_column = plan.shape[1] == 1 < plan.shape[0] and not layout.axial
        self._across = "x" if x is not None or (y is None and one_column) else "y"
        # Centres, in the model's unit like all else here; the rows of an axial model have none.
        labels = layout.coords["y"] if layout.axial else getattr(plan, self._across)
        given = y if x is None else x
        self.axes = {self._across: labels} if line is None else {}
        self.selection = {} if given is None else {self._across: self._label(given)}
        self.start = (
            {} if self.selection or layout.axial else dict.fromkeys(self.axes, labels.size // 2)
        )

    @property
    def is_whole_flow(self) -> bool:
        """Whether all water flows within the section."""
        layout = self._layout
        return layout.axial or any(labels.size == 1 for labels in self.axes.values())

    @property
    def dimension(self) -> hv.Dimension:
        name = "distance" if self._line else {"y": "x", "x": "y"}[self._across]
        label = "radius" if self._layout.axial else name + " along the line" * bool(self._line)
        return quantity(name, label, unit_of(LENGTH, self._layout.units))

    @property
    def words(self) -> str:
        """The ends of a line, for a title."""
        if self._line is None:
            return ""
        ends = (f"({label_text(self._line.x[i])}, {label_text(self._line.y[i])})" for i in (0, -1))
        return " from " + " to ".join(ends)

    def transect(self, positions: Positions) -> Transect:
        if self._line is not None:
            return self._line
        plan, at = self._layout.plan, positions[self._across]
        if self._across == "y":
            ends = [(edge, plan.y[at]) for edge in plan.x_edges[[0, -1]]]
            return Transect.through(plan, np.array(ends), plan.x_edges[0])
        ends = [(plan.x[at], edge) for edge in plan.y_edges[[0, -1]]]
        return Transect.through(plan, np.array(ends), plan.y_edges[0])

    def along(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the distance at which the section is nearest to each position."""
        if self._corners is None:
            return x if self._across == "y" else y
        at, (corners,) = x + 1j * y, self._corners.view(complex).T
        nearest, found, reach = np.full(x.shape, np.inf), np.full(x.shape, np.nan), 0.0
        for start, leg in zip(corners, np.diff(corners), strict=False):
            share = ((at - start) * np.conj(leg)).real.clip(0, abs(leg) ** 2) / (abs(leg) ** 2 or 1)
            closer = (apart := np.abs(at - start - share * leg)) < nearest
            nearest[closer], found[closer] = apart[closer], reach + share[closer] * abs(leg)
            reach += abs(leg)
        return found

    def range(self, xlim: Any, logx: bool) -> Limits:
        """Return the distances to show. A logarithmic axis starts inside the first cell."""
        edges = self.transect(dict.fromkeys(self.axes, 0)).edges
        low, high = limits("xlim", xlim, edges)
        if logx and low < 0:
            raise ModelError(
                f"'logx' needs positive distances, but the section starts at {low:g}. "
                "Give 'xlim', from above 0."
            )
        return (min(edges[edges > 0][0], high) / 2 if logx and low == 0 else low), high

    @property
    def _extent(self) -> str:
        x, y = (edges[[0, -1]] for edges in (self._layout.plan.x_edges, self._layout.plan.y_edges))
        return f"Keep x from {x[0]:.10g} to {x[1]:.10g}, and y from {y[0]:.10g} to {y[1]:.10g}."

    def _label(self, given: Any) -> Any:
        """The label of the row or the column that holds a coordinate."""
        if self._layout.axial:
            return given
        try:
            at = np.array([float(given)])
        except (TypeError, ValueError):
            raise ModelError(f"'{self._across}' must be one coordinate. {self._extent}") from None
        index = self._layout.plan.locate(at, at)[self._across == "x"][0]
        if index < 0:
            raise ModelError(f"{self._across}={at[0]:.10g} is outside the grid. {self._extent}")
        return self.axes[self._across][index]


def _points(line: Any) -> np.ndarray:
    try:
        points = np.array(getattr(line, "coords", line), float, order="C")
    except (TypeError, ValueError, NotImplementedError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or not 0 < np.ptp(points, axis=0).max() < np.inf:
        raise ModelError("'line' must be two or more different points, as [(x0, y0), (x1, y1)].")
    return points
