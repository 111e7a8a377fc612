"""The values of one layer between the centres of its cells, as `result.gw.sample` finds them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gwxr.flow.aquifer import Aquifer, Plan
from gwxr.plot.window import Window, thinned
from gwxr.results.interpolation import point_stencils

# Flags on (y, x) for a barrier on the face toward higher y, and toward higher x.
Walls = tuple[np.ndarray | None, np.ndarray | None]


class Surface(NamedTuple):
    """Values on (y, x). None is taken from a cell that is NaN, or from behind a barrier."""

    plan: Plan
    values: np.ndarray
    walls: Walls = (None, None)

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Interpolate at points."""
        values = self.values[None]
        one = np.broadcast_to(1.0, values.shape)
        along_y, along_x = (None if wall is None else wall[None] for wall in self.walls)
        cells = Aquifer(
            self.plan, one, one, np.isfinite(values), (one, one, one), (None, along_y, along_x)
        )
        layer, z = np.zeros(x.size, int), np.full(x.size, np.nan)
        return point_stencils(cells, x, y, layer, z).apply(values)

    def mesh(self, window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return x, y and the values to contour, with a slit of NaN along each barrier."""
        plan, (across, up) = self.plan, window.lattice(3)
        rows, columns = thinned(plan.y, up), thinned(plan.x, across)
        if all(wall is None for wall in self.walls):
            return plan.x[columns], plan.y[rows], self.values[np.ix_(rows, columns)]
        along_y, along_x = (np.zeros(plan.shape, bool) if w is None else w for w in self.walls)
        y, y_faces = _split(plan.y[rows], plan.y_edges, np.nonzero(along_y[:-1])[0])
        x, x_faces = _split(plan.x[columns], plan.x_edges, np.nonzero(along_x[:, :-1])[1])
        values = self.at(*(part.ravel() for part in np.meshgrid(x, y))).reshape(y.size, x.size)
        row, column = plan.locate(x, y)
        slits = along_y[np.ix_(row - 1, column)] & y_faces[:, None]
        slits |= along_x[np.ix_(row, column - 1)] & x_faces
        return x, y, np.where(slits, np.nan, values)


def _split(
    centres: np.ndarray, edges: np.ndarray, closed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Add a position on, and just beside, the face after each `closed` cell; flag those on it."""
    faces, hair = edges[np.unique(closed) + 1], 0.01 * np.diff(edges).min()
    positions = np.sort(np.concatenate([centres, faces - hair, faces, faces + hair]))
    return positions, np.isin(positions, faces)
