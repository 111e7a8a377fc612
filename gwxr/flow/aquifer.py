"""The geometry and the properties of one model: all that does not change in time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Plan:
    """The horizontal grid, by its ascending edges. If `axial`, each row is a set of rings."""

    y_edges: np.ndarray
    x_edges: np.ndarray
    axial: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.y_edges.size - 1, self.x_edges.size - 1

    @cached_property
    def x(self) -> np.ndarray:
        return (self.x_edges[:-1] + self.x_edges[1:]) / 2

    @cached_property
    def y(self) -> np.ndarray:
        return (self.y_edges[:-1] + self.y_edges[1:]) / 2

    @cached_property
    def area(self) -> np.ndarray:
        """The area of each column, on (y, x)."""
        if self.axial:
            return np.tile(2 * np.pi * self.x * self._dx, (self.shape[0], 1))
        return self._dy * self._dx

    @cached_property
    def _dx(self) -> np.ndarray:
        return np.diff(self.x_edges)

    @cached_property
    def _dy(self) -> np.ndarray:
        return np.diff(self.y_edges)[:, None]

    def face_width(self, axis: int) -> np.ndarray:
        """The width of the inner side faces across an axis, to broadcast over (y, x)."""
        if axis == 1:
            return self._dx
        return 2 * np.pi * self.x_edges[1:-1] if self.axial else self._dy

    def half_resistances(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """Resistance at unit transmissivity of the half cells before and after the inner faces."""
        if self.axial and axis == 2:
            edges = self.x_edges[1:-1]
            inner, outer = np.log(edges / self.x[:-1]), np.log(self.x[1:] / edges)
            return inner / (2 * np.pi), outer / (2 * np.pi)
        half, width = (self._dy if axis == 1 else self._dx) / 2, self.face_width(axis)
        return half[:-1] / width, half[1:] / width

    def locate(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the row and the column that hold each point; -1 outside the grid."""
        return _interval(self.y_edges, self._dy, y), _interval(self.x_edges, self._dx, x)


def _interval(edges: np.ndarray, widths: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """A position on an edge is in the higher cell, also if rounding puts it just short of it."""
    slack = min(8 * math.ulp(max(-edges[0], edges[-1])), 1e-3 * widths.min())
    index = edges[:-1].searchsorted(positions + slack, side="right") - 1
    return np.where(positions <= edges[-1] + slack, index, -1)


@dataclass(frozen=True, eq=False)
class Aquifer:
    """Checked arrays of the grid's shape, often broadcast views; any may be NaN where inactive.

    Attributes
    ----------
    thickness
        Zero in every cell that is not active.
    active
        The cells that have a head, computed or fixed.
    pinched
        The cells of zero thickness that pass vertical flow; None if there are none.
    conductivity, resistance
        Per axis (z, y, x). A resistance lies on the face toward the higher coordinate.
    unconfined
        None if no active cell is.
    """

    plan: Plan
    bottom: np.ndarray
    thickness: np.ndarray
    active: np.ndarray
    conductivity: tuple[np.ndarray, np.ndarray, np.ndarray]
    resistance: tuple[np.ndarray | None, np.ndarray | None, np.ndarray | None] = (None, None, None)
    pinched: np.ndarray | None = None
    specific_storage: np.ndarray | None = None
    specific_yield: np.ndarray | None = None
    unconfined: np.ndarray | None = None
    formulation: str = "newton"

    @property
    def shape(self) -> tuple[int, ...]:
        return self.active.shape

    @property
    def passable(self) -> np.ndarray:
        """The cells that water can be in or pass through."""
        return self.active if self.pinched is None else self.active | self.pinched

    @cached_property
    def uppermost(self) -> np.ndarray:
        """The first active layer of each column; 0 if it has none."""
        return self.active.argmax(axis=0)

    @cached_property
    def table(self) -> WaterTable | None:
        return None if self.unconfined is None else WaterTable(self, self.unconfined)


class WaterTable:
    """The layers down to the last one that has an unconfined cell.

    A confined cell among them has its bottom and top at minus infinity, so it is always full.
    """

    def __init__(self, aquifer: Aquifer, unconfined: np.ndarray) -> None:
        self.layers = slice(0, int(np.flatnonzero(unconfined.any(axis=(1, 2)))[-1]) + 1)
        self.cells = np.ascontiguousarray(unconfined[self.layers])
        self.thickness = np.where(self.cells, aquifer.thickness[self.layers], 1.0)
        self.bottom = np.where(self.cells, aquifer.bottom[self.layers], -np.inf)
        self.top = self.bottom + self.thickness

    @cached_property
    def brim(self) -> np.ndarray:
        """The head, on (y, x), at which each column is full."""
        top = self.top.max(axis=0)
        return np.where(top > -np.inf, top, top.max())

    def saturation(self, heads: np.ndarray) -> np.ndarray:
        wet = heads[self.layers] - self.bottom
        wet /= self.thickness
        return np.minimum(np.maximum(wet, 0.0, out=wet), 1.0, out=wet)

    def within(self, heads: np.ndarray) -> np.ndarray:
        """The cells that hold the water table, counting their bottom and top."""
        heads = heads[self.layers]
        return (heads >= self.bottom) & (heads <= self.top)
