"""A multigrid for layered grids: 2 by 2 in plan, never in depth, in W-cycles of float32."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gwxr._jit import kernel
from gwxr.linear.lanes import WIDTH
from gwxr.linear.packing import (
    CHANGE, SOLUTION, X_AFTER, X_BEFORE, Y_AFTER, Y_BEFORE, coarsen, factor, level_at, pack,
)  # fmt: skip
from gwxr.linear.stencil import Stencil
from gwxr.linear.sweeps import Ties, give_out, prolong, restrict, smooth, take_in
from gwxr.linear.team import Team, meet, share

FIRST_RED, RED, BLACK, BLACK_AGAIN, RESTRICT, RESTRICT_AGAIN, PROLONG = range(7)
SHARED_LEVEL = 12_000  # cells, below which one thread does a level


class Geometric:
    """The hierarchy for grids of one shape. `set_up` fills it for a stencil.

    Attributes
    ----------
    strain
        If this is large, cells were merged across a barrier, and errors may hide behind it.
    """

    def __init__(self, shape: tuple[int, ...], team: Team) -> None:
        self._team = team
        self._levels = _levels(*shape)
        _, layers, rows, columns, width, _ = self._levels.T
        self._shared = (layers * rows * columns >= SHARED_LEVEL) & (rows >= team.size)
        self._schedule = np.array(list(_cycle(self._levels, 0, again=False)))
        self._pool = _aligned((X_AFTER + 1) * self._levels[0, -1])
        self._scratch = _aligned(team.size * 2 * (layers[0] + 2) * width[0]).reshape(team.size, -1)
        self._symmetric, self._scale = True, 1.0
        self.strain = 0.0

    def set_up(self, stencil: Stencil) -> None:
        z, y, x = stencil.faces
        self._symmetric = stencil.symmetric
        self._scale = 1 / (max(z.before.max(), y.before.max(), x.before.max(), stencil.leak.max()) or 1)
        arrays = (one.ravel() for one in (stencil.unknown, stencil.leak, z.before, *y, *x))
        strains = np.zeros(self._team.size)
        self._team.run(
            _set_up, self._pool, self._levels, self._scratch, strains, self._symmetric, self._scale, *arrays
        )
        self.strain = float(strains.max())

    def precondition(self, residual: np.ndarray, size: float, out: np.ndarray, transposed: bool) -> None:
        """Write an approximate solution for a residual whose largest magnitude is `size`."""
        fields = [Y_BEFORE, Y_BEFORE, X_BEFORE, X_BEFORE]
        if not self._symmetric:
            fields = [Y_AFTER, Y_BEFORE, X_AFTER, X_BEFORE] if transposed else [Y_BEFORE, Y_AFTER, X_BEFORE, X_AFTER]
        ties = tuple(int(self._levels[0, -1]) * field for field in fields)
        self._team.run(
            _run_cycle, self._pool, self._levels, self._shared, self._schedule, self._scratch, ties,
            residual, 1 / size, out, size * self._scale,
        )  # fmt: skip


def _aligned(size: int) -> np.ndarray:
    """Zeros that start on a cache line. Pages that are never written take no memory."""
    spare = np.zeros(size + 16, np.float32)
    skip = -spare.ctypes.data % 64 // 4
    return spare[skip : skip + size]


def _levels(layers: int, rows: int, columns: int) -> np.ndarray:
    """The table of levels, down to one column. Empty rows lie before and after each."""
    table, end = [], 0
    while True:
        width = -(-columns // (2 * WIDTH)) * WIDTH
        row = 2 * layers * width
        table.append([end + row, layers, rows, columns, width, 0])
        end += (rows + 3) * row + 2 * WIDTH
        if rows == columns == 1:
            break
        rows, columns = (rows + 1) // 2, (columns + 1) // 2
    levels = np.array(table)
    levels[:, -1] = end + (400 - end) % 1024  # so that fields do not compete for cache sets
    return levels


def _cycle(levels: np.ndarray, number: int, again: bool) -> Iterator[tuple[int, int]]:
    """The operations of one visit to a level. A second visit goes on from a red sweep."""
    if not again:
        yield FIRST_RED, number
    if number == len(levels) - 1:
        return
    yield BLACK_AGAIN if again else BLACK, number
    yield RESTRICT_AGAIN if again else RESTRICT, number
    yield from _cycle(levels, number + 1, again=False)
    yield from _cycle(levels, number + 1, again=True)
    yield from ((PROLONG, number), (BLACK, number), (RED, number))


@kernel
def _set_up(
    thread: int, threads: int, barrier: np.ndarray, pool: np.ndarray, levels: np.ndarray,
    scratch: np.ndarray, strains: np.ndarray, symmetric: bool, scale: float,
    unknown: np.ndarray, leak: np.ndarray, z: np.ndarray,
    y_before: np.ndarray, y_after: np.ndarray, x_before: np.ndarray, x_after: np.ndarray,
) -> None:  # fmt: skip
    for number in range(len(levels)):
        level = level_at(levels, number)
        first, last = share(level.rows, thread, threads)
        if number == 0:
            pack(pool, level, first, last, symmetric, scale, unknown, leak, z, y_before, y_after, x_before, x_after)
        else:
            strain = coarsen(pool, level_at(levels, number - 1), level, first, last, symmetric)
            strains[thread] = max(strains[thread], strain)
        meet(barrier, threads)
        factor(pool, level, first, last, symmetric, scratch[thread])


@kernel(_nrt=False)
def _run_cycle(
    thread: int, threads: int, barrier: np.ndarray, pool: np.ndarray, levels: np.ndarray,
    shared: np.ndarray, schedule: np.ndarray, scratch: np.ndarray, ties: Ties,
    residual: np.ndarray, scale_in: float, out: np.ndarray, scale_out: float,
) -> None:  # fmt: skip
    finest = level_at(levels, 0)
    own_first, own_last = share(finest.rows, thread, threads)
    take_in(pool, finest, own_first, own_last, residual, scale_in)
    was_shared = True
    for step in range(len(schedule)):
        operation, number = schedule[step, 0], schedule[step, 1]
        if was_shared or shared[number]:
            meet(barrier, threads)
        was_shared = shared[number]
        if not was_shared and thread:
            continue
        workers = threads if was_shared else 1
        fine, coarse = level_at(levels, number), level_at(levels, min(number + 1, len(levels) - 1))
        first, last = share(fine.rows, thread, workers)
        if operation == PROLONG:
            prolong(pool, fine, coarse, first, last)
        elif operation >= RESTRICT:
            first, last = share(coarse.rows, thread, workers)
            restrict(pool, fine, coarse, ties, first, last, SOLUTION if operation == RESTRICT else CHANGE)
        else:
            colour = int(operation >= BLACK)
            smooth(pool, fine, ties, first, last, colour, operation == FIRST_RED, operation == BLACK_AGAIN, scratch[thread])
    meet(barrier, threads)
    give_out(pool, finest, own_first, own_last, out, scale_out)
