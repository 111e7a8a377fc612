"""A multigrid for layered grids: 2 by 2 in plan, never in depth, in W-cycles of float32."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gwxr._jit import kernel
from gwxr.linear.lanes import WIDTH
from gwxr.linear.packing import (
    CHANGE,
    SOLUTION,
    X_AFTER,
    X_BEFORE,
    Y_AFTER,
    Y_BEFORE,
    Level,
    coarsen,
    factor,
    level_at,
    pack,
)  # fmt: skip
from gwxr.linear.stencil import Stencil
from gwxr.linear.sweeps import Ties, give_out, measure, prolong, restrict, smooth, take_in
from gwxr.linear.team import Team, meet, share

FIRST_RED, RED, LAST_RED, BLACK, BLACK_AGAIN, RESTRICT, RESTRICT_AGAIN, PROLONG, MEASURE = range(9)
SINGLE_VISITS = 3  # the coarsest levels, where a second visit is all overhead
SHARED_LEVEL = 3_000  # cells, below which one thread does a level
WAVE_LEVEL = 100_000  # cells, above which a level does not stay in the cache between operations


class Hierarchy(NamedTuple):
    """What a cycle works on. Only the `shared` levels are divided among the threads."""

    pool: np.ndarray
    levels: np.ndarray
    shared: np.ndarray
    schedule: np.ndarray
    scratch: np.ndarray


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
            schedule=_schedule(len(levels), int(np.sum(cells > WAVE_LEVEL))),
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


@functools.cache
def _schedule(depth: int, large: int) -> np.ndarray:
    """The operations of a cycle, each with its level and the length of the wave that it is in.

    On the `large` finest levels, operations that follow one another make up one wave.
    """

    def visit(number: int, again: bool) -> Iterator[tuple[int, int]]:
        if not again:  # a second visit goes on from the red sweep that ended the first
            yield FIRST_RED, number
        if number == depth - 1:
            return
        yield BLACK_AGAIN if again else BLACK, number
        yield RESTRICT_AGAIN if again else RESTRICT, number
        yield from visit(number + 1, again=False)
        if number < depth - SINGLE_VISITS:
            yield from visit(number + 1, again=True)
        yield from ((PROLONG, number), (BLACK, number), (RED if number else LAST_RED, number))

    steps = *visit(0, again=False), (MEASURE, 0)
    runs = [list(run) for _, run in groupby(steps, key=lambda step: step[1])]
    return np.array([(*step, len(run) if step[1] < large else 1) for run in runs for step in run])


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


@kernel(_nrt=False)
def run_cycle(
    thread: int, threads: int, barrier: np.ndarray, hierarchy: Hierarchy, ties: Ties,
    sums: np.ndarray,
) -> None:  # fmt: skip
    """Solve roughly from the field RHS to SOLUTION, and `measure` that unless `sums` is empty."""
    pool, levels, shared, schedule, scratch = hierarchy
    step, was_shared = 0, False
    while step < len(schedule):
        number, length = schedule[step, 1], schedule[step, 2]
        if was_shared or shared[number]:
            meet(barrier, threads)
        was_shared = shared[number]
        if was_shared or not thread:
            fine = level_at(levels, number)
            coarse = level_at(levels, min(number + 1, len(levels) - 1))
            _wave(
                thread, threads if was_shared else 1, barrier, pool, fine, coarse, ties,
                schedule[step : step + length], scratch[thread], sums,
            )  # fmt: skip
        step += length


@kernel(_nrt=False)
def _wave(
    thread: int, threads: int, barrier: np.ndarray, pool: np.ndarray, fine: Level, coarse: Level,
    ties: Ties, steps: np.ndarray, scratch: np.ndarray, sums: np.ndarray,
) -> None:  # fmt: skip
    """Do operations in one pass over memory, each a pair of rows behind the one before it.

    Rows that depend on another thread's come afterwards. The bits are those of separate passes.
    """
    first, last = share(coarse.rows, thread, threads)
    work = pool, fine, coarse, ties, scratch, sums
    if len(steps) == 1:
        _operate(steps[0, 0], first, last, *work)
        return
    for front in range(first, last):
        for lag in range(min(len(steps), (front - first) // 2 + 1)):
            _operate(steps[lag, 0], front - lag, front - lag + 1, *work)
    for lag in range(1, len(steps)):
        meet(barrier, threads)
        seam = min(first + lag, last)
        _operate(steps[lag, 0], first, seam, *work)
        _operate(steps[lag, 0], max(last - lag, seam), last, *work)


@kernel(_nrt=False)
def _operate(
    operation: int, first: int, last: int, pool: np.ndarray, fine: Level, coarse: Level,
    ties: Ties, scratch: np.ndarray, sums: np.ndarray,
) -> None:  # fmt: skip
    """Do one operation on the fine rows under these coarse ones."""
    start, end = 2 * first, min(2 * last, fine.rows)
    if operation == MEASURE:
        if sums.size:
            measure(pool, fine, ties, start, end, sums)
    elif operation == PROLONG:
        prolong(pool, fine, coarse, start, end)
    elif operation >= RESTRICT:
        moved = SOLUTION if operation == RESTRICT else CHANGE
        restrict(pool, fine, coarse, ties, first, last, moved)
    else:
        colour, from_zero = int(operation >= BLACK), operation == FIRST_RED
        keep_change = operation in (BLACK_AGAIN, LAST_RED)
        smooth(pool, fine, ties, start, end, colour, from_zero, keep_change, scratch)
