"""Iterative solution: by the geometric multigrid while that works, else by the algebraic one."""

from __future__ import annotations

import math

import numpy as np

from gwxr.linear.anderson import Anderson, Precondition
from gwxr.linear.conjugate import conjugate_gradients
from gwxr.linear.geometric import Geometric
from gwxr.linear.residuals import residual_of
from gwxr.linear.stencil import Goal, Solution, Stencil, failure, largest
from gwxr.linear.team import Team

CELLS_A_THREAD = 40_000
# Iterations. Those of the geometric multigrid cost about a tenth of the algebraic one's.
GEOMETRIC_PATIENCE = 100
ALGEBRAIC_PATIENCE = 400
SAFE_STRAIN = 300.0
PROBE_ERROR = 1e-3


class IterativeSolver:
    """Solves stencils of one shape, and keeps its hierarchy while the stencil is the same.

    Attributes
    ----------
    geometric
        None once it has failed, and the algebraic multigrid has taken over.
    """

    def __init__(self, shape: tuple[int, ...], threads: int) -> None:
        cells = math.prod(shape)
        self._team = Team(max(1, min(threads, cells // CELLS_A_THREAD)))
        self._work = np.empty(cells)
        self._anderson: Anderson | None = None
        self.geometric: Geometric | None = Geometric(shape, self._team, self._work)
        self._precondition: Precondition | None = None
        self._stencil: Stencil | None = None
        self._probed: Stencil | None = None
        self._column_sums: np.ndarray | None = None

    def solve(self, stencil: Stencil, rhs: np.ndarray, goal: Goal, transposed: bool) -> Solution:
        rhs = np.ascontiguousarray(rhs)
        solution = self._attempt(stencil, rhs, goal, transposed)
        if self.geometric is not None and not self._is_credible(
            stencil, self.geometric, solution, goal
        ):
            self.geometric = self._stencil = self._precondition = None
            again = self._attempt(stencil, rhs, goal, transposed)
            solution = again._replace(iterations=again.iterations + solution.iterations)
        if solution.error < np.inf and not transposed and not goal.relative:
            self._close_budget(stencil, rhs, solution.x, goal.tolerance)
        return solution

    def _attempt(self, stencil: Stencil, rhs: np.ndarray, goal: Goal, transposed: bool) -> Solution:
        if stencil is not self._stencil:
            self._stencil, self._column_sums, self._precondition = stencil, None, None
            self._precondition = self._set_up(stencil)
        if self._precondition is None:
            return failure(rhs.shape)
        if self.geometric is not None and stencil.symmetric:
            return conjugate_gradients(
                self.geometric, stencil, rhs, goal, GEOMETRIC_PATIENCE, not goal.relative
            )
        self._anderson = self._anderson or Anderson(rhs.size, self._team)
        patience = ALGEBRAIC_PATIENCE if self.geometric is None else GEOMETRIC_PATIENCE
        with np.errstate(all="ignore"):
            return self._anderson.solve(
                stencil, self._precondition, rhs, goal, transposed, patience
            )

    def _set_up(self, stencil: Stencil) -> Precondition | None:
        if self.geometric is not None:
            self.geometric.set_up(stencil)
            return self.geometric.precondition
        from gwxr.linear.algebraic import Algebraic

        try:
            return Algebraic(stencil).precondition
        except RuntimeError:
            return None

    def _close_budget(
        self, stencil: Stencil, rhs: np.ndarray, x: np.ndarray, allowed: float
    ) -> None:
        """Shift x, by less than its error, so that the residuals sum to zero."""
        unknown = stencil.unknown.ravel()
        if self._column_sums is None:
            self._column_sums = np.zeros(x.size)
            np.multiply(unknown, -1.0, out=self._work)
            residual_of(stencil, self._column_sums, self._work, self._column_sums, self._team, True)
        np.multiply(self._column_sums, x.ravel(), out=self._work)
        net = np.subtract(rhs.ravel(), self._work, out=self._work).sum(where=unknown)
        anchorage = self._column_sums.sum()
        if abs(net) < allowed * anchorage:
            np.add(x, net / anchorage, out=x, where=stencil.unknown)

    def _is_credible(
        self, stencil: Stencil, geometric: Geometric, solution: Solution, goal: Goal
    ) -> bool:
        """Whether the geometric multigrid converged, and its error estimate can be believed.

        The level of a pocket behind a tight barrier hardly shows in the residual, and cells that
        were merged across the barrier never correct it. So solve a problem with a known answer.
        """
        if solution.error == np.inf:
            return False
        rough = solution.error > goal.tolerance  # a later solve will have the last word
        if rough or geometric.strain < SAFE_STRAIN or _alike(self._probed, stencil):
            return True
        _, rows, columns = stencil.leak.shape
        random = np.random.default_rng(0)
        plan = (
            random.random((rows, columns))
            + np.linspace(0, 1, rows)[:, None] ** 2
            + np.linspace(0, 1, columns) ** 3
        )
        plan /= 3
        rhs = np.zeros(stencil.leak.shape)
        np.multiply(plan, stencil.unknown, out=self._work.reshape(rhs.shape))
        residual_of(stencil, rhs.ravel(), self._work, rhs.ravel(), self._team)
        probe = self._attempt(stencil, rhs, Goal(0.0, PROBE_ERROR), False)
        self._probed = stencil
        return largest(np.add(probe.x, plan, out=probe.x, where=stencil.unknown)) < PROBE_ERROR


def _alike(probed: Stencil | None, stencil: Stencil) -> bool:
    """Whether a probe of the one holds for the other: nothing is tied much more loosely."""
    if probed is None or probed is stencil:
        return probed is stencil
    pairs = [(old.before, new.before) for old, new in zip(probed.faces, stencil.faces, strict=True)]
    return all(
        old is new or bool((new >= 0.03 * old).all())
        for old, new in [*pairs, (probed.leak, stencil.leak)]
    )
