"""The weights with which the values on one grid are carried to another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gwxr.flow.aquifer import Plan
from gwxr.io.gis.cutting import NOISE, Segments, overlaps


class Weights(NamedTuple):
    """A matrix on (flat cell, flat pixel), or for grids with the same axes one for y and for x."""

    matrices: tuple[sparse.csr_array, ...]
    shape: tuple[int, int]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Return the weighted sums of values on (y, x)."""
        if len(self.matrices) == 1:
            return (self.matrices[0] @ values.ravel()).reshape(self.shape)
        along_y, along_x = self.matrices
        return (along_x @ (along_y @ values).T).T


def area_shares(x: np.ndarray, y: np.ndarray, pixels: Plan) -> Weights:
    """Return the share of each cell that each pixel covers, for cell corners on (y, x).

    With flat `x` and `y`, the cells have the axes of the pixels, and those are their edges.
    """
    if x.ndim == 1:
        matrices = _shares_along(y, pixels.y_edges), _shares_along(x, pixels.x_edges)
        return Weights(matrices, (y.size - 1, x.size - 1))
    corners = np.stack([x, y], axis=-1)
    ring = np.stack([corners[:-1, :-1], corners[:-1, 1:], corners[1:, 1:], corners[1:, :-1]], 2)
    shape, ring = (ring.shape[0], ring.shape[1]), ring.reshape(-1, 4, 2)
    outlines = Segments(
        ring.reshape(-1, 2),
        np.roll(ring, -1, axis=1).reshape(-1, 2),
        np.arange(ring.size // 2) // 4,
    )
    first, second = (ring[:, 2] - ring[:, 0]).T, (ring[:, 3] - ring[:, 1]).T
    area = np.abs(first[0] * second[1] - first[1] * second[0]) / 2
    return Weights((sparse.diags_array(1 / area) @ overlaps(outlines, area.size, pixels),), shape)


def _shares_along(edges: np.ndarray, pixels: np.ndarray) -> sparse.csr_array:
    cuts = np.union1d(edges, pixels)
    cuts = cuts[(cuts >= max(edges[0], pixels[0])) & (cuts <= min(edges[-1], pixels[-1]))]
    cell, pixel = (np.searchsorted(one, cuts[:-1], side="right") - 1 for one in (edges, pixels))
    size, width = np.diff(cuts), np.diff(edges)[cell]
    real = size > NOISE * np.minimum(width, np.diff(pixels)[pixel]) + 8 * np.spacing(
        np.abs(cuts[1:])
    )
    return sparse.csr_array(
        ((size / width)[real], (cell[real], pixel[real])), shape=(edges.size - 1, pixels.size - 1)
    )


def point_weights(x: np.ndarray, y: np.ndarray, pixels: Plan, bilinear: bool) -> Weights:
    """Return the weights at points on (y, x): of the pixel at each, or of the four around it."""
    shape, x, y = (x.shape[0], x.shape[1]), x.ravel(), y.ravel()
    row, column = pixels.locate(x, y)
    point = np.flatnonzero((row >= 0) & (column >= 0))
    rows, columns = [(row[point], 1.0)], [(column[point], np.ones(point.size))]
    if bilinear:
        rows, columns = _between(pixels.y, y[point]), _between(pixels.x, x[point])
    corners = [(wy * wx, point, j * pixels.shape[1] + i) for j, wy in rows for i, wx in columns]
    weight, cell, pixel = map(np.concatenate, zip(*corners, strict=True))
    matrix = sparse.csr_array((weight, (cell, pixel)), shape=(x.size, pixels.area.size))
    return Weights((matrix,), shape)


def _between(centres: np.ndarray, positions: np.ndarray) -> list:
    place = np.interp(positions, centres, np.arange(centres.size))
    before = place.astype(int)
    return [
        (before, 1 - (place - before)),
        (np.minimum(before + 1, centres.size - 1), place - before),
    ]
