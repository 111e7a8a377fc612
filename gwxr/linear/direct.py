"""Direct solution by SciPy, banded or sparse, with an error bound and iterative refinement."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gwxr.linear.bands import empty_band, factorise
from gwxr.linear.choice import WIDEST_BAND
from gwxr.linear.matrix import apply, column_sums, face_diagonal, flat_faces, to_sparse
from gwxr.linear.stencil import Goal, Solution, Stencil, failure

KEPT_FACTORS = 3
KEPT_ENTRIES = 20_000_000
ROUNDING = 4 * float(np.finfo(float).eps)
# A relative error below this closes the sum of the residuals without refinement.
CLOSED = 1e-9
MOST_REFINEMENTS = 60

# Takes a right-hand side that is 0 outside the unknown cells, and whether to transpose.
Inverse = Callable[[np.ndarray, bool], np.ndarray]


class Band(NamedTuple):
    """The order of the axes, slowest first, that gives the narrowest band; and that width."""

    order: tuple[int, ...]
    width: int
    steps: dict[int, int]  # per axis that has any weight, the distance between neighbours


def narrowest_band(stencil: Stencil) -> Band:
    """Order the axes for a banded solver. One without weights costs nothing, however long."""
    shape = stencil.leak.shape
    coupled = [axis for axis, _, *weights in flat_faces(stencil) if any(map(_any, weights))]
    coupled.sort(key=lambda axis: shape[axis])
    steps, step = {}, 1
    for axis in coupled:
        steps[axis] = step
        step *= shape[axis]
    order = (*(axis for axis in range(3) if axis not in steps), *reversed(coupled))
    return Band(order, max(steps.values(), default=0), steps)


def _any(weights: np.ndarray) -> bool:
    return bool(weights[weights.size // 2] or weights.any())


class DirectSolver:
    """Solves by factorisation, and keeps the last few."""

    def __init__(self) -> None:
        self._factors: dict[Stencil, _Factor] = {}
        self._faces: _Faces | None = None

    def solve(self, stencil: Stencil, rhs: np.ndarray, goal: Goal, transposed: bool) -> Solution:
        with np.errstate(all="ignore"):
            return self._factor(stencil).solve(rhs, goal, transposed)

    def _factor(self, stencil: Stencil) -> _Factor:
        factor = self._factors.pop(stencil, None)
        if factor is None:
            while self._factors and (
                len(self._factors) >= KEPT_FACTORS
                or sum(kept.entries for kept in self._factors.values()) > KEPT_ENTRIES
            ):
                del self._factors[next(iter(self._factors))]
            if self._faces is None or not self._faces.stencil.shares_faces(stencil):
                self._faces = _Faces(stencil, self._faces.band if self._faces else None)
            factor = _Factor(stencil, self._faces)
        self._factors[stencil] = factor
        return factor


class _Faces:
    """What stencils that differ only in their leak have in common."""

    def __init__(self, stencil: Stencil, earlier: Band | None) -> None:
        self.stencil = stencil
        # A band that spans every axis suits any later stencil too.
        spans = earlier and len(earlier.steps) == sum(n > 1 for n in stencil.leak.shape)
        self.band = earlier if earlier and spans else narrowest_band(stencil)
        self.diagonal = face_diagonal(stencil)

    @cached_property
    def off_diagonals(self) -> list[tuple[int, np.ndarray, np.ndarray]]:
        """Per axis, the distance from the diagonal and the entries below and above it."""
        unknown = self.ordered(self.stencil.unknown)
        diagonals = []
        for axis, step in self.band.steps.items():
            before, after = self.stencil.faces[axis]
            linked = unknown[:-step] & unknown[step:]
            below = np.where(linked, -self.ordered(before)[:-step], 0.0)
            above = below if before is after else np.where(linked, -self.ordered(after)[:-step], 0)
            diagonals.append((step, below, above))
        return diagonals

    def ordered(self, values: np.ndarray) -> np.ndarray:
        return values.transpose(self.band.order).ravel()


class _Factor:
    """One factorised stencil."""

    def __init__(self, stencil: Stencil, faces: _Faces) -> None:
        self._stencil = stencil
        self._diagonal = np.where(stencil.unknown, stencil.leak + faces.diagonal, 0.0)
        self._accuracies: dict[bool, float] = {}
        if not np.isfinite(self._diagonal).all():
            self._inverse, self.entries = None, 0
        elif faces.band.width <= WIDEST_BAND:
            self._inverse, self.entries = _banded(faces, self._diagonal + ~stencil.unknown)
        else:
            self._inverse, self.entries = _sparse(stencil)

    def solve(self, rhs: np.ndarray, goal: Goal, transposed: bool) -> Solution:
        stencil, inverse = self._stencil, self._inverse
        if inverse is None:
            return failure(rhs.shape)
        if transposed not in self._accuracies:
            self._accuracies[transposed] = self._accuracy(inverse, transposed)
        accuracy = self._accuracies[transposed]
        rhs = np.where(stencil.unknown, rhs, 0.0)
        x = inverse(rhs, transposed)
        size = float(np.abs(x).max())
        if not (accuracy < 1 and size < np.inf):
            return failure(rhs.shape)
        error = accuracy * size
        if accuracy <= CLOSED and error <= goal.at(size):
            return Solution(x, error, 0)

        previous = np.inf
        for _ in range(MOST_REFINEMENTS):
            correction = inverse(rhs - apply(stencil, x, transposed), transposed)
            x += correction
            change = float(np.abs(correction).max())
            error = change / (1 - accuracy) + ROUNDING * size
            closed = change * accuracy <= CLOSED * size
            if (closed and error <= goal.at(size)) or not change < 0.95 * previous:
                break
            previous = change
        return Solution(x, error, 0) if np.isfinite(error) else failure(rhs.shape)

    def _accuracy(self, inverse: Inverse, transposed: bool) -> float:
        """The relative error of one substitution; 1 or more if the matrix is singular."""
        # Skeel's condition number, which takes one solve because the inverse is not negative.
        bound = ROUNDING * float(np.abs(inverse(self._diagonal, transposed)).max())
        if bound < 1e-3:
            return bound
        # The bound is pessimistic, so try a problem whose answer is known to be 1 everywhere.
        ones = inverse(column_sums(self._stencil), True)[self._stencil.unknown]
        return 1e-3 + 1.5 * float(np.abs(ones - 1).max())


def _banded(faces: _Faces, diagonal: np.ndarray) -> tuple[Inverse | None, int]:
    """Factorise by LAPACK. Cells that are not unknown stay in, as rows of the identity."""
    order, width, _ = faces.band
    symmetric = faces.stencil.symmetric
    band, middle = empty_band(diagonal.size, width, symmetric)
    band[middle] = faces.ordered(diagonal)
    for step, below, above in faces.off_diagonals:
        band[middle + step, :-step] = below
        if not symmetric:
            band[middle - step, step:] = above
    if (substitute := factorise(band, width, symmetric)) is None:
        return None, 0
    back = tuple(order.index(axis) for axis in range(3))

    def inverse(rhs: np.ndarray, transposed: bool) -> np.ndarray:
        x = np.array(rhs.transpose(order), float, order="C")
        substitute(x, transposed)
        return np.ascontiguousarray(x.transpose(back))

    return inverse, band.size


def _sparse(stencil: Stencil) -> tuple[Inverse | None, int]:
    """Factorise by SuperLU. The columns are diagonally dominant, so rows are seldom swapped."""
    from scipy.sparse.linalg import splu

    try:
        factors: Any = splu(
            to_sparse(stencil).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.01,
            options={"SymmetricMode": True},
        )
    except RuntimeError:  # exactly singular
        return None, 0

    def inverse(rhs: np.ndarray, transposed: bool) -> np.ndarray:
        x = np.zeros(rhs.shape)
        x[stencil.unknown] = factors.solve(rhs[stencil.unknown], "T" if transposed else "N")
        return x

    return inverse, factors.nnz
