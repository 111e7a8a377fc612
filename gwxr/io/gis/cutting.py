"""Lines and outlines, cut exactly at the edges of a grid. Plain arrays only."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gwxr.flow.aquifer import Plan

NOISE = 1e-9  # of a cell: what rounding leaves of an overlap that is none
_BATCH = 2_000_000  # cells


class Segments(NamedTuple):
    """Straight pieces, with their ends on (piece, xy), and the shape that each is a part of."""

    start: np.ndarray
    end: np.ndarray
    owner: np.ndarray

    @property
    def lengths(self) -> np.ndarray:
        return np.hypot(*(self.end - self.start).T)

    def at(self, index: np.ndarray, fraction: np.ndarray) -> np.ndarray:
        """Return the point at a fraction of the way along each of some segments."""
        return self.start[index] + fraction[:, None] * (self.end - self.start)[index]

    def where(self, keep: np.ndarray | slice) -> Segments:
        return Segments(self.start[keep], self.end[keep], self.owner[keep])


def near_centres(plan: Plan, way: int) -> tuple[np.ndarray, np.ndarray]:
    """Return x and y just above (1) or below (-1) the centres, where no drawn line passes."""
    return (
        plan.x + way * 1e-6 * np.diff(plan.x_edges),
        plan.y + way * 0.618e-6 * np.diff(plan.y_edges),
    )


def crossings(segments: Segments, axis: int, lines: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the segment, the line and the fraction of each crossing of lines across x or y.

    An end that is exactly on a line counts as beyond it, so no crossing is found twice.
    """
    start, end = segments.start[:, axis], segments.end[:, axis]
    first = np.searchsorted(lines, np.minimum(start, end), side="right")
    counts = np.searchsorted(lines, np.maximum(start, end), side="right") - first
    index, rank = _ranges(counts)
    line = first[index] + rank
    return index, line, (lines[line] - start[index]) / (end - start)[index]


def cut(segments: Segments, plan: Plan) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split at every edge. Return each piece's segment, and the fractions at its two ends."""
    every = np.arange(len(segments.owner))
    by_x, by_y = crossings(segments, 0, plan.x_edges), crossings(segments, 1, plan.y_edges)
    index = np.concatenate([every, every, by_x[0], by_y[0]])
    fraction = np.concatenate([np.zeros(every.size), np.ones(every.size), by_x[2], by_y[2]])
    order = np.lexsort((fraction, index))
    index, fraction = index[order], fraction[order]
    piece = (index[1:] == index[:-1]) & (fraction[1:] > fraction[:-1])
    return index[1:][piece], fraction[:-1][piece], fraction[1:][piece]


def snapped(segments: Segments, plan: Plan) -> Segments:
    """Put the ends that miss an edge by a millionth of a cell, as after a rotation, on it."""

    def snap(points: np.ndarray) -> np.ndarray:
        moved = points.copy()
        for axis, edges in enumerate((plan.x_edges, plan.y_edges)):
            nearest = edges[np.searchsorted((edges[1:] + edges[:-1]) / 2, points[:, axis])]
            near = np.abs(points[:, axis] - nearest) <= 1e-6 * np.diff(edges).min()
            moved[near, axis] = nearest[near]
        return moved

    return Segments(snap(segments.start), snap(segments.end), segments.owner)


def overlaps(outlines: Segments, count: int, plan: Plan) -> sparse.csr_array:
    """Return the area, on (shape, flat cell), that shapes share with cells.

    The outlines are closed and sorted by owner. Holes run against their outer ring.
    """
    if not outlines.owner.size:
        return sparse.csr_array((count, plan.area.size))
    owners, firsts = np.unique(outlines.owner, return_index=True)
    low, high = (reduce.reduceat(outlines.start, firsts) for reduce in (np.minimum, np.maximum))
    (west, south), (east, north) = _cells_at(plan, low), _cells_at(plan, high)
    windows = np.zeros((4, count), int)
    windows[:, owners] = west, south, east - west + 1, north - south + 1
    batch = np.cumsum(windows[2] * windows[3] + 20)[owners] // _BATCH
    ends = np.append(firsts[np.unique(batch, return_index=True)[1]], outlines.owner.size)
    parts = [
        _areas(outlines.where(slice(first, last)), windows, plan)
        for first, last in itertools.pairwise(ends)
    ]
    area, owner, cell = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((area, (owner, cell)), shape=(count, plan.area.size))


def _areas(outlines: Segments, windows: np.ndarray, plan: Plan) -> tuple[np.ndarray, ...]:
    """By Green's theorem: a piece of outline covers, or uncovers, all that lies south of it."""
    first = outlines.owner[0]
    west, south, width, height = windows[:, first : outlines.owner[-1] + 1]
    index, begin, end = cut(outlines, plan)
    middle, owner = outlines.at(index, (begin + end) / 2), outlines.owner[index] - first
    run = (end - begin) * (outlines.end - outlines.start)[index, 0]
    run *= (middle[:, 0] > plan.x_edges[0]) & (middle[:, 0] < plan.x_edges[-1])
    column, row = _cells_at(plan, middle)
    column = np.clip(column - west[owner], 0, width[owner] - 1)
    row = np.clip(row, south[owner], (south + height - 1)[owner])
    dy = np.diff(plan.y_edges)

    # Each shape has a window of cells, stored column by column from north to south.
    sizes = width * height
    slot = (np.cumsum(sizes) - sizes + south + height - 1)[owner] + column * height[owner] - row
    own = np.bincount(
        slot, run * np.clip(middle[:, 1] - plan.y_edges[row], 0, dy[row]), sizes.sum()
    )
    runs = np.bincount(slot, run, sizes.sum())
    above = np.cumsum(runs) - runs
    owner, rank = _ranges(sizes)
    column, down = np.divmod(rank, height[owner])
    above -= above[np.arange(rank.size) - down]
    row, column = (south + height - 1)[owner] - down, column + west[owner]
    area = np.abs(own + above * dy[row])
    real = area > NOISE * np.minimum(plan.area[row, column], np.bincount(owner, area)[owner])
    real &= area > 1e-13 * plan.area[row, column]
    return area[real], owner[real] + first, (row * plan.shape[1] + column)[real]


def _cells_at(plan: Plan, points: np.ndarray) -> list[np.ndarray]:
    """Return the column and the row that are nearest to each point."""
    axes = plan.x_edges, plan.y_edges
    return [
        np.searchsorted(edges[1:-1], points[:, n], side="right") for n, edges in enumerate(axes)
    ]


def _ranges(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Repeat each position by its count, and number the repeats from 0."""
    index = np.repeat(np.arange(counts.size), counts)
    return index, np.arange(index.size) - (np.cumsum(counts) - counts)[index]
