"""Iterative solution: by the geometric multigrid while that works, else by the algebraic one."""

from __future__ import annotations

import math

import numpy as np

from gwxr.linear.geometric import Geometric
from gwxr.linear.krylov import Krylov, Preconditioner
from gwxr.linear.matrix import apply, column_sums
from gwxr.linear.stencil import Goal, Solution, Stencil, failure
from gwxr.linear.team import Team

CELLS_A_THREAD = 40_000
GEOMETRIC_PATIENCE = 70  # iterations that cost about as much as an algebraic solve
ALGEBRAIC_PATIENCE = 400
SAFE_STRAIN = 300.0
PROBE_ERROR = 1e-4
PROBE_PATIENCE = 24


class IterativeSolver:
    """Solves stencils of one shape, and keeps its hierarchy while the stencil is the same."""

    def __init__(self, shape: tuple[int, ...], threads: int) -> None:
        cells = math.prod(shape)
        team = Team(max(1, min(threads, cells // CELLS_A_THREAD)))
        self._krylov = Krylov(cells, team)
        self._geometric: Geometric | None = Geometric(shape, team)
        self._preconditioner: Preconditioner | None = None
        self._stencil: Stencil | None = None
        self._probed: Stencil | None = None
        self._anchorage: float | None = None

    def solve(self, stencil: Stencil, rhs: np.ndarray, goal: Goal, transposed: bool) -> Solution:
        solution = self._attempt(stencil, rhs, goal, transposed)
        if self._geometric is None or (solution.error < np.inf and self._is_credible(solution, goal)):
            return solution
        self._geometric = self._stencil = None
        again = self._attempt(stencil, rhs, goal, transposed)
        return again._replace(iterations=again.iterations + solution.iterations)

    def _attempt(self, stencil: Stencil, rhs: np.ndarray, goal: Goal, transposed: bool) -> Solution:
        if stencil is not self._stencil:
            self._stencil, self._anchorage = stencil, None
            self._preconditioner = self._set_up(stencil)
        if self._preconditioner is None:
            return failure(rhs.shape)
        patience = ALGEBRAIC_PATIENCE if self._geometric is None else GEOMETRIC_PATIENCE
        x, count = np.zeros(rhs.shape), 0
        for count, now in enumerate(self._krylov.iterate(stencil, self._preconditioner, rhs, x.ravel(), transposed), 1):
            allowed = goal.at(now.size)
            if now.error <= max(allowed, 1e-14 * now.size):
                if not transposed and not goal.relative:
                    self._close_budget(stencil, x, now.net_residual, allowed)
                return Solution(x, now.error, count)
            to_come = math.log(allowed / now.error) / math.log(now.rate) if allowed and now.rate else 0
            if count >= patience or (self._geometric is not None and count >= 8 and to_come > patience):
                break
        return failure(rhs.shape, count)

    def _set_up(self, stencil: Stencil) -> Preconditioner | None:
        if self._geometric is not None:
            self._geometric.set_up(stencil)
            return self._geometric
        from gwxr.linear.algebraic import Algebraic

        try:
            return Algebraic(stencil)
        except RuntimeError:
            return None

    def _close_budget(self, stencil: Stencil, x: np.ndarray, net_residual: float, allowed: float) -> None:
        """Shift x, by less than its error, so that the residuals sum to zero."""
        if self._anchorage is None:
            self._anchorage = float(column_sums(stencil).sum())
        if abs(net_residual) < allowed * self._anchorage:
            np.add(x, net_residual / self._anchorage, out=x, where=stencil.unknown)

    def _is_credible(self, solution: Solution, goal: Goal) -> bool:
        """Whether the error estimate can be believed.

        The level of a pocket behind a tight barrier hardly shows in the residual, and cells that
        were merged across the barrier never correct it. So solve a problem with a known answer.
        """
        stencil, geometric = self._stencil, self._geometric
        assert stencil is not None
        assert geometric is not None
        rough = solution.error > goal.tolerance  # a later solve will have the last word
        if rough or geometric.strain < SAFE_STRAIN or (self._probed is not None and _alike(self._probed, stencil)):
            return True
        _, rows, columns = shape = stencil.leak.shape
        answer = np.random.default_rng(0).random(shape)
        answer += np.linspace(0, 1, rows)[:, None] ** 2 + np.linspace(0, 1, columns) ** 3
        answer *= stencil.unknown
        x = np.zeros(shape)
        steps = self._krylov.iterate(stencil, geometric, apply(stencil, answer), x.ravel(), False)
        for _, now in zip(range(PROBE_PATIENCE), steps, strict=False):
            if now.error < PROBE_ERROR:
                break
        self._probed = stencil
        return bool(np.abs(x - answer).max() < max(3 * PROBE_ERROR, min(now.error, 1e-2)))


def _alike(probed: Stencil, stencil: Stencil) -> bool:
    """Whether a probe of the one holds for the other: nothing is tied much more loosely."""
    if probed is stencil:
        return True
    pairs = [(old.before, new.before) for old, new in zip(probed.faces, stencil.faces, strict=True)]
    return all(old is new or bool((new >= 0.03 * old).all()) for old, new in [*pairs, (probed.leak, stencil.leak)])
