"""The linear solver that callers see."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from gwxr.linear.choice import Method
from gwxr.linear.stencil import Goal, Solution, Stencil

LAST_RESORT = 300_000  # cells that are still factorised if the multigrid fails


class _Backend(Protocol):
    def solve(
        self, stencil: Stencil, rhs: np.ndarray, goal: Goal, transposed: bool
    ) -> Solution: ...


class LinearSolver:
    """Solves one stencil after another, all of one shape, and reuses what they have in common.

    Attributes
    ----------
    iterations
        The Krylov iterations of all solves so far.
    """

    def __init__(self, method: Method, threads: int = 1) -> None:
        self.iterations = 0
        self._method, self._threads = method, threads
        self._backends: dict[Method, _Backend] = {}

    def solve(
        self,
        stencil: Stencil,
        rhs: np.ndarray,
        *,
        tolerance: float,
        relative: float = 0.0,
        transposed: bool = False,
    ) -> Solution:
        """Solve until the estimated error is below `tolerance`, or `relative` to the largest x."""
        goal = Goal(tolerance, relative)
        solution = self._backend(self._method, rhs.shape).solve(stencil, rhs, goal, transposed)
        self.iterations += solution.iterations
        if solution.error == np.inf and self._method == "multigrid" and rhs.size <= LAST_RESORT:
            return self._backend("direct", rhs.shape).solve(stencil, rhs, goal, transposed)
        return solution

    def release(self) -> None:
        """Free the factorisations and the hierarchy. A later solve would make them anew."""
        self._backends.clear()

    def _backend(self, method: Method, shape: tuple[int, ...]) -> _Backend:
        if method not in self._backends:
            # Loaded late: SciPy's solvers take a while to import, and numba takes longer.
            if method == "direct":
                from gwxr.linear.direct import DirectSolver

                self._backends[method] = DirectSolver()
            else:
                from gwxr.linear.iterative import IterativeSolver

                self._backends[method] = IterativeSolver(shape, self._threads)
        return self._backends[method]
