"""One W-cycle of the geometric multigrid: the order of its operations, shared among threads."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gwxr._jit import kernel
from gwxr.linear.packing import CHANGE, SOLUTION, Level, level_at
from gwxr.linear.sweeps import Ties, measure, prolong, restrict, smooth
from gwxr.linear.team import meet, share

FIRST_RED, RED, LAST_RED, BLACK, BLACK_AGAIN, RESTRICT, RESTRICT_AGAIN, PROLONG, MEASURE = range(9)
SINGLE_VISITS = 3  # the coarsest levels, where a second visit is all overhead


class Hierarchy(NamedTuple):
    """What a cycle works on. Only the `shared` levels are divided among the threads."""

    pool: np.ndarray
    levels: np.ndarray
    shared: np.ndarray
    schedule: np.ndarray
    scratch: np.ndarray


@functools.cache
def plan_cycle(depth: int, large: int) -> np.ndarray:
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
