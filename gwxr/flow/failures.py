"""Why a solve failed, in the terms of plain arrays. `gwxr.run` adds the labels."""

from __future__ import annotations

import numpy as np


class SolveFailure(Exception):
    """No solution was found. `cell` is the one most to blame, and `imbalance` its net inflow."""

    def __init__(self, heads: np.ndarray, cell: int, imbalance: float) -> None:
        super().__init__(heads, cell, imbalance)
        self.heads, self.cell, self.imbalance = heads, cell, imbalance


class NoBalance(SolveFailure):
    """No solution exists: at any heads, the group around `cell` nets at best `imbalance`."""


class Runaway(SolveFailure):
    """The head of `cell` sank out of sight, so there is probably no solution."""


class FellDry(SolveFailure):
    """A cell fell dry under the standard formulation."""


class OutOfReach(SolveFailure):
    """The linear equations could not be solved to the tolerance in double precision."""


def worst(kind: type[SolveFailure], heads: np.ndarray, residual: np.ndarray) -> SolveFailure:
    """Blame the cell that is furthest from balance."""
    cell = int(np.nan_to_num(np.abs(residual), nan=np.inf).argmax())
    return kind(heads, cell, float(residual.flat[cell]))
