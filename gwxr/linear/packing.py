"""The memory layout of the geometric multigrid, and the kernels that set it up.

All levels and all fields live in one float32 pool. Within a level a cell lies at (row, parity of
its column, layer, half of its column), with the last axis padded to whole vectors. The cells of
one colour in a row are then contiguous, and so are each of their neighbours. Every weight that
leads outside the grid or to a cell that is not unknown is 0, so no loop needs a boundary case.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gwxr._jit import kernel

# The fields: of the cycle, of conjugate gradients, and of a matrix that is not symmetric.
Z, Y_BEFORE, X_BEFORE, EXCESS, PIVOT, RHS, SOLUTION, CHANGE = range(8)
DIRECTION, IMAGE, ANSWER = range(8, 11)
Y_AFTER, X_AFTER = range(11, 13)
# Summed conductances are twice too high across cells of twice the size. A little above a half
# keeps the coarse correction from overshooting where the conductivity varies.
COARSE_SCALE = 0.6


class Level(NamedTuple):
    """One grid. `start` is where its first row lies in a field, and `field` the size of a field."""

    start: int
    layers: int
    rows: int
    columns: int
    width: int
    field: int


@kernel(inline="always")
def level_at(table: np.ndarray, number: int) -> Level:
    """Return a row of the table of levels."""
    row = table[number]
    return Level(row[0], row[1], row[2], row[3], row[4], row[5])


@kernel(inline="always")
def line(level: Level, row: int, parity: int, layer: int) -> int:
    """Return where the cells of one row, parity and layer begin."""
    return level.start + ((2 * row + parity) * level.layers + layer) * level.width


@kernel
def pack(
    pool: np.ndarray, level: Level, first: int, last: int, symmetric: bool, scale: float,
    unknown: np.ndarray, leak: np.ndarray, z: np.ndarray,
    y_before: np.ndarray, y_after: np.ndarray, x_before: np.ndarray, x_after: np.ndarray,
) -> None:  # fmt: skip
    """Copy rows of a stencil to the finest level. A face to a known cell becomes excess."""
    layers, rows, columns, field = level.layers, level.rows, level.columns, level.field
    plane = rows * columns
    for row in range(first, last):
        for layer in range(layers):
            for column in range(columns):
                cell = np.uint64(layer * plane + row * columns + column)
                at = line(level, row, column & 1, layer) + (column >> 1)
                down = yb = ya = xb = xa = excess = 0.0
                if unknown[cell]:
                    excess = leak[cell]
                    down, _, excess = _link(
                        unknown, z, z, cell, plane, layer > 0, layer + 1 < layers, excess
                    )
                    yb, ya, excess = _link(
                        unknown, y_before, y_after, cell, columns, row > 0, row + 1 < rows, excess
                    )
                    xb, xa, excess = _link(
                        unknown, x_before, x_after, cell, 1, column > 0, column + 1 < columns,
                        excess,
                    )  # fmt: skip
                pool[np.uint64(Z * field + at)] = down * scale
                pool[np.uint64(Y_BEFORE * field + at)] = yb * scale
                pool[np.uint64(X_BEFORE * field + at)] = xb * scale
                pool[np.uint64(EXCESS * field + at)] = excess * scale
                if not symmetric:
                    pool[np.uint64(Y_AFTER * field + at)] = ya * scale
                    pool[np.uint64(X_AFTER * field + at)] = xa * scale


@kernel(forceinline=True, _nrt=False)
def _link(
    unknown: np.ndarray, before: np.ndarray, after: np.ndarray, cell: np.uint64, step: int,
    has_previous: bool, has_next: bool, excess: float,
) -> tuple[float, float, float]:  # fmt: skip
    """The weights of a cell's next face, raised together until neither is negative."""
    previous, following = cell - np.uint64(step), cell + np.uint64(step)
    if has_previous and not unknown[previous]:
        excess += max(after[previous], 0.0)
    if not has_next:
        return 0.0, 0.0, excess
    if not unknown[following]:
        return 0.0, 0.0, excess + max(before[cell], 0.0)
    lift = min(before[cell], after[cell], 0.0)
    return before[cell] - lift, after[cell] - lift, excess


@kernel
def coarsen(
    pool: np.ndarray, fine: Level, coarse: Level, first: int, last: int, symmetric: bool
) -> float:
    """Merge cells 2 by 2 in plan, for these coarse rows. Return the worst `_strain` among them."""
    field, worst = fine.field, 0.0
    y_after, x_after = (Y_BEFORE, X_BEFORE) if symmetric else (Y_AFTER, X_AFTER)
    up, side = line(fine, 1, 0, 0) - fine.start, line(fine, 0, 1, 0) - fine.start
    for row in range(first, last):
        for layer in range(fine.layers):
            for column in range(coarse.columns):
                a = line(fine, 2 * row, 0, layer) + column
                b, c, d = a + side, a + up, a + up + side
                at = line(coarse, row, column & 1, layer) + (column >> 1)
                for summed in (Z * field, EXCESS * field):
                    total = _get(pool, summed + a) + _get(pool, summed + b)
                    pool[np.uint64(summed + at)] = (
                        total + _get(pool, summed + c) + _get(pool, summed + d)
                    )
                _merge(pool, Y_BEFORE * field, y_after * field, c, d, at)
                _merge(pool, X_BEFORE * field, x_after * field, b, d, at)
                worst = max(worst, _strain(pool, Y_BEFORE * field, X_BEFORE * field, a, up, side))
    return worst


@kernel(forceinline=True, _nrt=False)
def _get(pool: np.ndarray, index: int) -> float:
    return np.float64(pool[np.uint64(index)])


@kernel(forceinline=True, _nrt=False)
def _merge(pool: np.ndarray, before: int, after: int, one: int, other: int, at: int) -> None:
    """Only the symmetric part of a face is scaled: what the flow carries along is not."""
    b1, b2 = _get(pool, before + one), _get(pool, before + other)
    a1, a2 = _get(pool, after + one), _get(pool, after + other)
    less = (1 - COARSE_SCALE) * (min(b1, a1) + min(b2, a2))
    pool[np.uint64(before + at)] = b1 + b2 - less
    pool[np.uint64(after + at)] = a1 + a2 - less


@kernel(forceinline=True, _nrt=False)
def _strain(pool: np.ndarray, y: int, x: int, a: int, up: int, side: int) -> float:
    """How much more firmly two parts of a merged cell are tied outward than to each other."""
    b, c, d = a + side, a + up, a + up + side
    ab, cd, ac, bd = _get(pool, x + a), _get(pool, x + c), _get(pool, y + a), _get(pool, y + b)
    out_a = _get(pool, x + b - 1) + _get(pool, y + a - up)
    out_b = _get(pool, x + b) + _get(pool, y + b - up)
    out_c = _get(pool, x + d - 1) + _get(pool, y + c)
    out_d = _get(pool, x + d) + _get(pool, y + d)
    total, tiny = out_a + out_b + out_c + out_d, 1e-300
    if total < 20 * min(ab, cd, ac, bd):
        return 0.0
    return max(
        min(out_a + out_c, out_b + out_d) / (ab + cd + tiny),
        min(out_a + out_b, out_c + out_d) / (ac + bd + tiny),
        min(out_a, out_b + out_c + out_d) / (ab + ac + tiny),
        min(out_b, out_a + out_c + out_d) / (ab + bd + tiny),
        min(out_c, out_a + out_b + out_d) / (cd + ac + tiny),
        min(out_d, out_a + out_b + out_c) / (cd + bd + tiny),
    )


@kernel
def factor(
    pool: np.ndarray, level: Level, first: int, last: int, symmetric: bool, scratch: np.ndarray
) -> None:
    """Find the inverse pivots of each column, from sums alone, so that nothing cancels."""
    field, width = level.field, level.width
    y_after, x_after = (Y_BEFORE, X_BEFORE) if symmetric else (Y_AFTER, X_AFTER)
    half = level.layers * width
    for row in range(first, last):
        for parity in range(2):
            scratch[:width] = 0.0
            west = half - 1 if parity == 0 else -half
            for layer in range(level.layers):
                start = line(level, row, parity, layer)
                for column in range(width):
                    at = start + column
                    held = _get(pool, EXCESS * field + at) + _get(scratch, column)
                    south = _get(pool, y_after * field + at - 2 * half)
                    held += _get(pool, Y_BEFORE * field + at) + south
                    from_west = _get(pool, x_after * field + at + west)
                    held += _get(pool, X_BEFORE * field + at) + from_west
                    down = _get(pool, Z * field + at)
                    pivot = 1 / (held + down) if held + down > 1e-30 else 0.0
                    pool[np.uint64(PIVOT * field + at)] = pivot
                    scratch[np.uint64(column)] = held * down * pivot
