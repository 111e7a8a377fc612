"""The linear solver that callers see: it picks a method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np

from gwxr.linear.stencil import Goal, Solution, Stencil


class LinearSolver:
    """Solves one stencil after another, and reuses what they have in common."""

    def __init__(
        self,
        method: Literal["auto", "direct", "multigrid"] = "auto",
        threads: int | None = None,
        notify: Callable[[str], None] | None = None,
    ) -> None:
        from gwxr.linear.direct import DirectSolver

        self.method_used = ""
        self.iterations = 0
        self._direct = DirectSolver()

    def solve(
        self,
        stencil: Stencil,
        rhs: np.ndarray,
        *,
        tolerance: float,
        relative: float = 0.0,
        guess: np.ndarray | None = None,
        transposed: bool = False,
    ) -> Solution:
        """Solve for x until its estimated error is below the tolerance."""
        self.method_used = "direct"
        return self._direct.solve(stencil, rhs, Goal(tolerance, relative), transposed)
