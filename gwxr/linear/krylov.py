"""A preconditioned Krylov iteration that estimates its own error."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from gwxr.linear.directions import BLOCK, NET, OVERLAPS, PROPOSED, RESIDUAL, SIZE, STEP, krylov_step
from gwxr.linear.stencil import Stencil
from gwxr.linear.team import Team

KEPT_DIRECTIONS = 12  # if the matrix is not symmetric
SAFETY = 2.0


class Preconditioner(Protocol):
    """An approximate inverse."""

    def precondition(self, residual: np.ndarray, size: float, out: np.ndarray, transposed: bool) -> None: ...


class Iterate(NamedTuple):
    """The state after a step. `rate` is the recent factor by which one step cuts the error."""

    size: float
    error: float
    rate: float
    net_residual: float


class Krylov:
    """The work space for grids of one size."""

    def __init__(self, cells: int, team: Team) -> None:
        self._team = team
        self._residual = np.empty(cells)
        self._directions = self._images = np.empty((0, cells))
        self._curvatures = np.zeros((1 + team.size, KEPT_DIRECTIONS + 8))
        self._sums = np.zeros((-(-cells // BLOCK), OVERLAPS + KEPT_DIRECTIONS))

    def iterate(
        self, stencil: Stencil, preconditioner: Preconditioner, rhs: np.ndarray, x: np.ndarray, transposed: bool
    ) -> Iterator[Iterate]:
        """Improve the flat `x`, which starts at 0, in place. Ends only if no step is possible."""
        slots = 2 if stencil.symmetric else KEPT_DIRECTIONS
        if len(self._directions) < slots:
            self._directions, self._images = np.empty((slots, x.size)), np.empty((slots, x.size))
        _, rows, columns = stencil.leak.shape
        weights = tuple(side.ravel() for face in stencil.faces for side in face)
        matrix = (rows * columns, columns, 1), weights, stencil.leak.ravel(), stencil.unknown.ravel()
        residual = np.multiply(rhs.ravel(), stencil.unknown.ravel(), out=self._residual)
        largest = max(residual.max(), -residual.min())
        estimate = _Estimate()
        count = 0
        while 0 < largest < np.inf:
            new, count = count % slots, count + 1
            preconditioner.precondition(residual, largest, self._directions[new], transposed)
            length = self._team.run(
                krylov_step, *matrix, stencil.symmetric, transposed, self._directions, self._images,
                self._curvatures, new, min(count, slots), x, residual, self._sums,
            )  # fmt: skip
            if np.isnan(length):
                return
            most = self._sums.max(axis=0)
            error, rate = estimate.after(most[PROPOSED], most[STEP], most[RESIDUAL] / largest)
            largest = most[RESIDUAL]
            yield Iterate(most[SIZE], error, rate, self._sums[:, NET].sum())
        if largest == 0:
            yield Iterate(float(np.abs(x).max()), 0.0, 0.0, 0.0)


class _Estimate:
    """The error that is left, as the sum of the steps that are still to come."""

    def __init__(self) -> None:
        self._sizes: list[float] = []
        self._blindness = 1.0

    def after(self, proposed: float, step: float, residual_ratio: float) -> tuple[float, float]:
        # A step longer than was proposed shows by how much the preconditioner can fall short.
        self._blindness = max(self._blindness, step / proposed)
        sizes = self._sizes
        sizes.append(max(proposed, step))
        if residual_ratio < 1e-12:
            return SAFETY * sizes[-1] * 1e-6, 0.0
        span = min(len(sizes) - 1, max(2, len(sizes) // 3))
        rate = min((sizes[-1] / sizes[-1 - span]) ** (1 / span), 0.98) if span else 0.5
        rate = max(rate, 0.2)
        return SAFETY * self._blindness * proposed * rate / (1 - rate), rate
