"""Anderson acceleration, for any stencil and any preconditioner.

It is GMRES on the preconditioned equations, cut off to the last few steps. So it minimises
something like the error, and a dry cell with tiny weights counts as much as any other.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gwxr._jit import kernel
from gwxr.linear.monitor import ERROR, gives_up, new_history, record
from gwxr.linear.residuals import BLOCK, residual_of
from gwxr.linear.stencil import Goal, Solution, Stencil, failure, largest
from gwxr.linear.team import Team, share

MEMORY = 10

# Takes a flat residual, its largest magnitude, where to write, and whether to transpose.
Precondition = Callable[[np.ndarray, float, np.ndarray, bool], None]


class Anderson:
    """The work space for grids of one size. The history needs no more than single precision."""

    def __init__(self, cells: int, team: Team) -> None:
        self._team = team
        self._residual, self._proposal = np.empty(cells), np.empty(cells)
        self._changes = np.empty((MEMORY, cells), np.float32)
        self._moves = np.empty((MEMORY, cells), np.float32)
        self._sums = np.zeros((-(-cells // BLOCK), 2, MEMORY))

    def solve(
        self,
        stencil: Stencil,
        precondition: Precondition,
        rhs: np.ndarray,
        goal: Goal,
        transposed: bool,
        patience: int,
    ) -> Solution:
        x, history, gram = np.zeros(rhs.size), new_history(patience), np.eye(MEMORY)
        vectors = self._proposal, self._changes, self._moves
        scale, count = 0.0, 0
        while True:
            known = x if count else None
            most = residual_of(stencil, rhs.ravel(), known, self._residual, self._team, transposed)
            if most == 0:
                return Solution(x.reshape(rhs.shape), 0.0, count)
            precondition(self._residual, most, self._proposal, transposed)
            proposed = largest(self._proposal)
            if not 0 < proposed < np.inf:
                return failure(rhs.shape, count)
            scale = scale or proposed
            kept, slot = min(count, MEMORY), (count - 1) % MEMORY
            weights = np.zeros(kept)
            if kept:
                self._team.run(_compare, *vectors, 1 / scale, slot, kept, self._sums)
                overlaps, gram[slot, :kept] = self._sums[:, :, :kept].sum(axis=0)
                gram[:kept, slot] = gram[slot, :kept]
                weights = _least_squares(gram[:kept, :kept], overlaps)
            self._team.run(_advance, *vectors, scale, count % MEMORY, weights, x)
            count += 1
            record(history, proposed, largest(self._proposal))
            allowed = goal.at(largest(x))
            if history[ERROR] <= allowed:
                return Solution(x.reshape(rhs.shape), history[ERROR], count)
            if gives_up(history, allowed):
                return failure(rhs.shape, count)


def _least_squares(gram: np.ndarray, overlaps: np.ndarray) -> np.ndarray:
    norms = np.sqrt(np.diag(gram)) + 1e-300
    if not np.isfinite(norms).all():
        return np.zeros(norms.size)
    scaled = gram / norms / norms[:, None] + 1e-10 * np.eye(norms.size)
    return np.linalg.solve(scaled, overlaps / norms) / norms


@kernel(fastmath={"reassoc"}, _nrt=False)
def _compare(
    thread: int, threads: int, barrier: np.ndarray, proposal: np.ndarray, changes: np.ndarray,
    moves: np.ndarray, shrink: float, slot: int, kept: int, sums: np.ndarray,
) -> None:  # fmt: skip
    """Finish the newest entry of the history, which held the last proposal and the last step."""
    first, last = share(len(sums), thread, threads)
    for block in range(first, last):
        part = slice(block * BLOCK, (block + 1) * BLOCK)
        now, change, move = proposal[part], changes[slot][part], moves[slot][part]
        for i in range(now.size):
            change[i] = now[i] * shrink - change[i]
            move[i] += change[i]
        for old in range(kept):
            other, with_now, with_change = changes[old][part], 0.0, 0.0
            for i in range(now.size):
                with_now += other[i] * now[i]
                with_change += other[i] * np.float64(change[i])
            sums[block, 0, old], sums[block, 1, old] = with_now * shrink, with_change


@kernel(_nrt=False)
def _advance(
    thread: int, threads: int, barrier: np.ndarray, proposal: np.ndarray, changes: np.ndarray,
    moves: np.ndarray, scale: float, slot: int, weights: np.ndarray, x: np.ndarray,
) -> None:  # fmt: skip
    """Turn the proposal into a step, take it, and begin the next entry of the history."""
    first, last = share(-(-x.size // BLOCK), thread, threads)
    for block in range(first, last):
        part = slice(block * BLOCK, (block + 1) * BLOCK)
        step, change, move, values = proposal[part], changes[slot][part], moves[slot][part], x[part]
        for i in range(step.size):
            change[i] = step[i] * (1 / scale)
        for old in range(weights.size):
            other, weight = moves[old][part], weights[old] * scale
            for i in range(step.size):
                step[i] -= weight * other[i]
        for i in range(step.size):
            move[i] = step[i] * (1 / scale)
            values[i] += step[i]
