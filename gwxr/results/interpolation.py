"""The weights with which values in cells are interpolated at points, and between labels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gwxr.flow.aquifer import Aquifer


class Stencils(NamedTuple):
    """For each point eight flat cells, with weights that sum to 1; NaN if it has no value."""

    cells: np.ndarray
    weights: np.ndarray

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Interpolate values on (layer, y, x)."""
        near = values[np.unravel_index(self.cells, values.shape)]
        return np.where(self.weights == 0, 0.0, self.weights * near).sum(axis=1)


def point_stencils(
    aquifer: Aquifer, x: np.ndarray, y: np.ndarray, layer: np.ndarray, z: np.ndarray
) -> Stencils:
    """Return the weights for points in a layer (by position), or at `z` where the layer is -1.

    Between centres they are linear, in an axial model in log r. Vertically they follow the
    resistance, as the head does. Nothing is taken from an inactive cell or across a barrier.
    """
    plan = aquifer.plan
    row, column = plan.locate(x, y)
    found = (row >= 0) & (column >= 0)
    layer, other_layer, vertical = _vertical(aquifer, row, column, layer, z)
    found &= (layer >= 0) & aquifer.active[layer, row, column]
    with np.errstate(divide="ignore", invalid="ignore"):
        along_x = (
            _beside(np.log(plan.x), np.log(x), column) if plan.axial else _beside(plan.x, x, column)
        )
    along_y = (row, 0.0 * y) if plan.axial else _beside(plan.y, y, row)
    cells, weights = [], []
    for level, share in ((layer, 1 - vertical), (other_layer, vertical)):
        rows = (
            (row, 1 - along_y[1]),
            (
                along_y[0],
                along_y[1] * _open(aquifer, 1, (level, np.minimum(row, along_y[0]), column)),
            ),
        )
        columns = (
            (column, 1 - along_x[1]),
            (
                along_x[0],
                along_x[1] * _open(aquifer, 2, (level, row, np.minimum(column, along_x[0]))),
            ),
        )
        corners = [
            (level, j, i, wj * wi * aquifer.active[level, j, i])
            for j, wj in rows
            for i, wi in columns
        ]
        # A cell that touches only at a corner is no neighbour.
        corners[3][3][(corners[1][3] == 0) & (corners[2][3] == 0)] = 0.0
        total = np.maximum(sum(corner[3] for corner in corners), 1e-300)
        cells += [
            np.ravel_multi_index(corner[:3], aquifer.shape, mode="clip") for corner in corners
        ]
        weights += [share * corner[3] / total for corner in corners]
    return Stencils(
        np.stack(cells, axis=1), np.where(found[:, None], np.stack(weights, axis=1), np.nan)
    )


def time_weights(labels: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the label that ends the step of each time, and its weight; NaN outside the run."""
    slack = 1e-9 * (labels[-1] - labels[0])
    end = np.clip(np.searchsorted(labels, times - slack), 0, labels.size - 1)
    length = np.where(end > 0, labels[end] - labels[end - 1], np.inf)
    weight = np.clip(1 - (labels[end] - times) / length, 0, 1)
    return end, np.where(
        (times >= labels[0] - slack) & (times <= labels[-1] + slack), weight, np.nan
    )


def _beside(
    centres: np.ndarray, positions: np.ndarray, own: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The neighbour on the point's side of its own centre, and that neighbour's weight."""
    other = np.clip(own + np.where(positions > centres[own], 1, -1), 0, centres.size - 1)
    span = np.where(other == own, np.inf, centres[other] - centres[own])
    with np.errstate(divide="ignore", invalid="ignore"):
        return other, np.nan_to_num((positions - centres[own]) / span, posinf=0.0, neginf=0.0)


def _open(aquifer: Aquifer, axis: int, face: tuple[np.ndarray, ...]) -> np.ndarray | bool:
    resistance = aquifer.resistance[axis]
    return True if resistance is None else ~(resistance[face] > 0)


def _vertical(
    aquifer: Aquifer, row: np.ndarray, column: np.ndarray, layer: np.ndarray, z: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's layer, the active one next to it on the side of z, and that one's weight."""
    by_level, point = layer < 0, np.arange(row.size)
    if not by_level.any():
        return layer, layer, np.zeros(row.size)
    at = (slice(None), row, column)
    bottom, thickness, active = aquifer.bottom[at], aquifer.thickness[at], aquifer.active[at]
    holds = active & (z >= bottom) & (z <= bottom + thickness)
    layer = np.where(by_level, np.where(holds.any(axis=0), holds.argmax(axis=0), -1), layer)
    offset = z - (bottom + thickness / 2)[layer, point]
    way, last = np.where(offset > 0, -1, 1), len(bottom) - 1
    other = np.clip(layer + way, 0, last)
    for _ in range(last if aquifer.pinched is not None else 0):
        other = np.clip(other + way * aquifer.pinched[at][other, point], 0, last)  # type: ignore[index]
    kz = aquifer.conductivity[0][at]
    with np.errstate(divide="ignore", invalid="ignore"):
        half = thickness / (2 * kz)
        total = half[layer, point] + half[other, point]
        if (extra := aquifer.resistance[0]) is not None:
            total += extra[np.maximum(layer, other), row, column]
        weight = np.nan_to_num(np.abs(offset) / kz[layer, point] / total)
    return layer, other, np.where(by_level & (other != layer) & active[other, point], weight, 0.0)
