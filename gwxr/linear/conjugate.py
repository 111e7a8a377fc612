"""Conjugate gradients for a symmetric stencil, in the multigrid's own layout and precision.

Passes in float32 each gain a few digits, and the residual between them is exact in float64. The
matrix is never applied within a pass: the last sweep of a cycle already tells its product.
"""

from __future__ import annotations

import numpy as np

from gwxr._jit import kernel
from gwxr.linear.geometric import Geometric
from gwxr.linear.lanes import WIDTH, greatest, load, magnitude, maximum, spread, store, total, zeros
from gwxr.linear.monitor import Monitor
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
from gwxr.linear.sweeps import Ties, sideways
from gwxr.linear.team import meet, share

PASS_GAIN = 1e-4  # what one pass in single precision is asked to achieve
SLOPE, CURVATURE, OVERLAP, PROPOSED, STEP, SIZE = range(6)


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
    x, monitor, team = np.zeros(rhs.size), Monitor(patience), geometric.team
    residual, sums = geometric.work, np.zeros((SIZE + 1, rhs.shape[1]))
    size = last_size = 0.0
    while True:
        most = residual_of(stencil, rhs.ravel(), x if size else None, residual, team)
        if most == 0:
            return Solution(x.reshape(rhs.shape), 0.0, monitor.count)
        unit, curvature = geometric.take_in(residual, most), 0.0
        while True:
            geometric.cycle()
            curvature = team.run(
                _step, geometric.pool, geometric.levels, geometric.ties(), curvature, sums
            )
            proposed, step, own_size = sums[PROPOSED:].max(axis=1) * unit
            if not 0 < curvature < np.inf:
                return failure(rhs.shape, monitor.count)
            monitor.record(proposed, step)
            allowed = goal.at(max(size, own_size))
            first_of_two = verify and not last_size
            if monitor.error <= max(allowed * (10 if first_of_two else 1), PASS_GAIN * own_size):
                break
            if monitor.gives_up(allowed):
                return failure(rhs.shape, monitor.count)
        geometric.give_out(ANSWER, unit, x, add=True)
        error = monitor.error + (own_size * own_size / last_size if last_size else 0.0)
        if error <= allowed and not first_of_two:
            return Solution(x.reshape(rhs.shape), error, monitor.count)
        if (last_size and own_size > 0.3 * last_size) or monitor.count >= patience:
            return failure(rhs.shape, monitor.count)
        size, last_size = max(size, own_size), own_size


@kernel(_nrt=False)
def _step(
    thread: int, threads: int, barrier: np.ndarray, pool: np.ndarray, levels: np.ndarray,
    ties: Ties, last_curvature: float, sums: np.ndarray,
) -> float:  # fmt: skip
    """Take one step after a cycle, and return its curvature. A last curvature of 0 starts anew."""
    level = level_at(levels, 0)
    first, last = share(level.rows, thread, threads)
    for row in range(first, last):
        _measure(pool, level, ties, row, sums)
    meet(barrier, threads)
    slope = curvature = overlap = 0.0
    for row in range(level.rows):  # in a fixed order, so any number of threads gives the same bits
        slope += sums[SLOPE, row]
        curvature += sums[CURVATURE, row]
        overlap += sums[OVERLAP, row]
    turn = -overlap / last_curvature if last_curvature else 0.0
    if last_curvature:
        curvature += turn * overlap
    for row in range(first, last):
        _move(pool, level, row, last_curvature == 0, turn, slope / curvature, sums)
    return curvature


@kernel(forceinline=True, _nrt=False)
def _measure(pool: np.ndarray, level: Level, ties: Ties, row: int, sums: np.ndarray) -> None:
    """Red cells are solved exactly. Black ones are off by what their neighbours last changed."""
    field, half = level.field, level.layers * level.width
    slope, curvature, overlap = zeros(), zeros(), zeros()
    for parity in range(2):
        start = line(level, row, parity, 0)
        for at in range(start, start + half, WIDTH):
            proposal, image = load(pool, SOLUTION * field + at), load(pool, RHS * field + at)
            slope = slope + proposal * image
            if (row + parity) & 1:
                image = image - sideways(pool, ties, CHANGE * field, at, parity, half)
                store(pool, CHANGE * field + at, image)
            curvature = curvature + proposal * image
            overlap = overlap + proposal * load(pool, IMAGE * field + at)
    sums[SLOPE, row], sums[CURVATURE, row], sums[OVERLAP, row] = (
        total(slope),
        total(curvature),
        total(overlap),
    )


@kernel(forceinline=True, _nrt=False)
def _move(
    pool: np.ndarray,
    level: Level,
    row: int,
    anew: bool,
    turn: float,
    length: float,
    sums: np.ndarray,
) -> None:
    field, half = level.field, level.layers * level.width
    turns, lengths = spread(turn), spread(length)
    proposed, step, size = zeros(), zeros(), zeros()
    for parity in range(2):
        start, product = (
            line(level, row, parity, 0),
            (CHANGE if (row + parity) & 1 else RHS) * field,
        )
        for at in range(start, start + half, WIDTH):
            direction, image, answer = (
                load(pool, SOLUTION * field + at),
                load(pool, product + at),
                zeros(),
            )
            proposed = maximum(proposed, magnitude(direction))
            if not anew:
                direction = direction + turns * load(pool, DIRECTION * field + at)
                image = image + turns * load(pool, IMAGE * field + at)
                answer = load(pool, ANSWER * field + at)
            answer = answer + lengths * direction
            store(pool, DIRECTION * field + at, direction)
            store(pool, IMAGE * field + at, image)
            store(pool, ANSWER * field + at, answer)
            store(pool, RHS * field + at, load(pool, RHS * field + at) - lengths * image)
            step, size = maximum(step, magnitude(direction)), maximum(size, magnitude(answer))
    sums[PROPOSED, row], sums[STEP, row], sums[SIZE, row] = (
        greatest(proposed),
        abs(length) * greatest(step),
        greatest(size),
    )
