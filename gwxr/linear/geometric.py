"""A multigrid for layered grids: 2 by 2 in plan, never in depth, in W-cycles of float32."""

from __future__ import annotations

import numpy as np

from gwxr._jit import kernel
from gwxr.linear.cycle import Hierarchy, plan_cycle, run_cycle
from gwxr.linear.lanes import WIDTH
from gwxr.linear.packing import (
    SOLUTION,
    X_AFTER,
    X_BEFORE,
    Y_AFTER,
    Y_BEFORE,
    coarsen,
    factor,
    level_at,
    pack,
)
from gwxr.linear.stencil import Stencil
from gwxr.linear.sweeps import Ties, give_out, take_in
from gwxr.linear.team import Team, meet, share

SHARED_LEVEL = 3_000  # cells, below which one thread does a level
WAVE_LEVEL = 100_000  # cells, above which a level does not stay in the cache between operations


class Geometric:
    """The hierarchy for grids of one shape. `set_up` fills it for a stencil.

    Attributes
    ----------
    work
        A flat float64 array for anyone to use.
    strain
        If this is large, cells were merged across a barrier, and errors may hide behind it.
    """

    def __init__(self, shape: tuple[int, ...], team: Team, work: np.ndarray) -> None:
        self.team, self.work = team, work
        self.strain = 0.0
        levels = _levels(*shape)
        _, layers, rows, columns, width, field = levels.T
        cells = layers * rows * columns
        self.hierarchy = Hierarchy(
            _aligned((X_AFTER + 1) * field[0]),
            levels,
            shared=(cells >= SHARED_LEVEL) & (rows >= team.size),
            schedule=plan_cycle(len(levels), int(np.sum(cells > WAVE_LEVEL))),
            scratch=_aligned(team.size * 2 * (layers[0] + 2) * width[0]).reshape(team.size, -1),
        )
        self._storage = self.hierarchy.pool, levels
        self._symmetric, self._scale = True, 1.0

    def set_up(self, stencil: Stencil) -> None:
        z, y, x = stencil.faces
        self._symmetric = stencil.symmetric
        greatest = max(z.before.max(), y.before.max(), x.before.max(), stencil.leak.max())
        self._scale = 1 / (greatest or 1.0)
        arrays = (one.ravel() for one in (stencil.unknown, stencil.leak, z.before, *y, *x))
        strains = np.zeros(self.team.size)
        workspace = *self._storage, self.hierarchy.scratch, strains
        self.team.run(_set_up, *workspace, self._symmetric, self._scale, *arrays)
        self.strain = float(strains.max())

    def ties(self, transposed: bool = False) -> Ties:
        size = int(self.hierarchy.levels[0, -1])
        y, x = Y_BEFORE * size, X_BEFORE * size
        y_after, x_after = (y, x) if self._symmetric else (Y_AFTER * size, X_AFTER * size)
        return (y_after, y, x_after, x) if transposed else (y, y_after, x, x_after)

    def take_in(self, residual: np.ndarray, size: float) -> float:
        """Load a residual whose largest magnitude is `size`. Return the unit of its solution."""
        self.team.run(take_in, *self._storage, residual, 1 / size)
        return size * self._scale

    def give_out(self, field: int, unit: float, out: np.ndarray, add: bool = False) -> None:
        self.team.run(give_out, *self._storage, field, unit, out, add)

    def precondition(
        self, residual: np.ndarray, size: float, out: np.ndarray, transposed: bool
    ) -> None:
        unit = self.take_in(residual, size)
        self.team.run(run_cycle, self.hierarchy, self.ties(transposed), np.empty((0, 0)))
        self.give_out(SOLUTION, unit, out)


def _aligned(size: int) -> np.ndarray:
    """Zeros that start on a cache line. Pages that are never written take no memory."""
    spare = np.zeros(size + 16, np.float32)
    skip = -spare.ctypes.data % 64 // 4
    return spare[skip : skip + size]


def _levels(layers: int, rows: int, columns: int) -> np.ndarray:
    """The table of levels, down to one column. Empty rows lie before and after each."""
    table, end = [], 0
    while True:
        width = (columns // (2 * WIDTH) + 1) * WIDTH  # so that the last of a line has no next face
        row = 2 * layers * width
        table.append([end + row, layers, rows, columns, width, 0])
        end += (rows + 3) * row + 2 * WIDTH
        if rows == columns == 1:
            break
        rows, columns = (rows + 1) // 2, (columns + 1) // 2
    levels = np.array(table)
    levels[:, -1] = end + (400 - end) % 1024  # so that fields do not compete for cache sets
    return levels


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
            pack(
                pool, level, first, last, symmetric, scale,
                unknown, leak, z, y_before, y_after, x_before, x_after,
            )  # fmt: skip
        else:
            strain = coarsen(pool, level_at(levels, number - 1), level, first, last, symmetric)
            strains[thread] = max(strains[thread], strain)
        meet(barrier, threads)
        factor(pool, level, first, last, symmetric, scratch[thread])
