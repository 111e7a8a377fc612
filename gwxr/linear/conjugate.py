"""Conjugate gradients for a symmetric stencil, in the multigrid's own layout and precision.

Passes in float32 each gain a few digits, and the residual between them is exact in float64. The
matrix is never applied within a pass: the last sweep of a cycle already tells its product.
"""

from __future__ import annotations

import numpy as np

from gwxr._jit import kernel
from gwxr.linear.cycle import Hierarchy, run_cycle
from gwxr.linear.geometric import Geometric
from gwxr.linear.lanes import WIDTH, greatest, load, magnitude, maximum, spread, store, zeros
from gwxr.linear.monitor import COUNT, ERROR, gives_up, new_history, record, restart
from gwxr.linear.packing import (
    ANSWER,
    CHANGE,
    DIRECTION,
    IMAGE,
    RHS,
    SOLUTION,
    Level,
    level_at,
    line,
)
from gwxr.linear.residuals import residual_of
from gwxr.linear.stencil import Goal, Solution, Stencil, failure
from gwxr.linear.sweeps import CURVATURE, OVERLAP, SLOPE, Ties
from gwxr.linear.team import meet, share

# What one pass is asked to achieve. On a large grid, rounding would spoil any further digits.
PASS_GAIN = 1e-3
PROPOSED, STEP, SIZE = range(OVERLAP + 1, OVERLAP + 4)  # further rows of the sums


def conjugate_gradients(
    geometric: Geometric,
    stencil: Stencil,
    rhs: np.ndarray,
    goal: Goal,
    patience: int,
    verify: bool = True,
) -> Solution:
    """Solve with a hierarchy that is set up for the stencil.

    Only a later pass shows how much rounding cost an earlier one, so to `verify` takes two.
    """
    x, team, residual = np.zeros(rhs.size), geometric.team, geometric.work
    histories = np.tile(new_history(patience), (team.size, 1))
    sums = np.zeros((SIZE + 1, rhs.shape[1]))
    size = last_size = curvature = 0.0
    count = 0
    while count < patience:
        most = residual_of(stencil, rhs.ravel(), x if size else None, residual, team)
        if most == 0:
            return Solution(x.reshape(rhs.shape), 0.0, count)
        unit, first_of_two = geometric.take_in(residual, most), verify and not last_size
        slack = 10.0 if first_of_two else 1.0
        own_size, curvature = team.run(
            _run_pass, geometric.hierarchy, geometric.ties(), histories, sums,
            Goal(*map(float, goal)), unit, size, slack, curvature,
        )  # fmt: skip
        histories[1:] = histories[0]  # not every thread need have taken part
        count, error = int(histories[0, COUNT]), float(histories[0, ERROR])
        if not own_size > 0 or (last_size and own_size > 0.3 * last_size):
            break
        geometric.give_out(ANSWER, unit, x, add=True)
        size = max(size, own_size)
        error += own_size * own_size / last_size if last_size else 0.0
        if error <= goal.at(size) and not first_of_two:
            return Solution(x.reshape(rhs.shape), error, count)
        last_size = own_size
        restart(histories)
    return failure(rhs.shape, count)


_allowed = kernel(Goal.at)


@kernel(_nrt=False)
def _run_pass(
    thread: int, threads: int, barrier: np.ndarray, hierarchy: Hierarchy, ties: Ties,
    histories: np.ndarray, sums: np.ndarray, goal: Goal, unit: float, size: float, slack: float,
    curvature: float,
) -> tuple[float, float]:  # fmt: skip
    """Iterate as far as is useful, on from the last direction and its `curvature`, unless 0.

    Return the size of this pass's answer, or NaN on failure; and the new curvature.
    """
    history, own_size = histories[thread], 0.0
    while True:
        run_cycle(thread, threads, barrier, hierarchy, ties, sums)
        meet(barrier, threads)
        curvature = _step(thread, threads, hierarchy, curvature, own_size > 0, sums)
        meet(barrier, threads)
        if not 0 < curvature < np.inf:
            return np.nan, curvature
        proposed = step = own_size = 0.0
        for row in range(sums.shape[1]):
            proposed = max(proposed, sums[PROPOSED, row] * unit)
            step = max(step, sums[STEP, row] * unit)
            own_size = max(own_size, sums[SIZE, row] * unit)
        record(history, proposed, step)
        allowed = _allowed(goal, max(size, own_size))
        if history[ERROR] <= max(slack * allowed, PASS_GAIN * own_size):
            return own_size, curvature
        if gives_up(history, allowed):
            return np.nan, curvature


@kernel(_nrt=False)
def _step(
    thread: int, threads: int, hierarchy: Hierarchy, last_curvature: float, adds: bool,
    sums: np.ndarray,
) -> float:  # fmt: skip
    """Take a step after a cycle, and return its curvature. It `adds` to the answer, or sets it."""
    pool, level = hierarchy.pool, level_at(hierarchy.levels, 0)
    first, last = share(level.rows, thread, threads)
    slope = curvature = overlap = 0.0
    for row in range(level.rows):  # in a fixed order, so any number of threads gives the same bits
        slope += sums[SLOPE, row]
        curvature += sums[CURVATURE, row]
        overlap += sums[OVERLAP, row]
    turn = -overlap / last_curvature if last_curvature else 0.0
    if last_curvature:
        curvature += turn * overlap
    for row in range(first, last):
        _move(pool, level, row, turn, slope / curvature, adds, sums)
    return curvature


@kernel(forceinline=True, _nrt=False)
def _move(
    pool: np.ndarray, level: Level, row: int, turn: float, length: float, adds: bool,
    sums: np.ndarray,
) -> None:  # fmt: skip
    field, half = level.field, level.layers * level.width
    turns, lengths = spread(turn), spread(length)
    proposed, step, size = zeros(), zeros(), zeros()
    for parity in range(2):
        start = line(level, row, parity, 0)
        product = (CHANGE if (row + parity) & 1 else RHS) * field
        for at in range(start, start + half, WIDTH):
            direction, image = load(pool, SOLUTION * field + at), load(pool, product + at)
            proposed = maximum(proposed, magnitude(direction))
            if turn:
                direction = direction + turns * load(pool, DIRECTION * field + at)
                image = image + turns * load(pool, IMAGE * field + at)
            answer = lengths * direction
            if adds:
                answer = answer + load(pool, ANSWER * field + at)
            store(pool, DIRECTION * field + at, direction)
            store(pool, IMAGE * field + at, image)
            store(pool, ANSWER * field + at, answer)
            store(pool, RHS * field + at, load(pool, RHS * field + at) - lengths * image)
            step, size = maximum(step, magnitude(direction)), maximum(size, magnitude(answer))
    sums[PROPOSED, row] = greatest(proposed)
    sums[STEP, row] = abs(length) * greatest(step)
    sums[SIZE, row] = greatest(size)
