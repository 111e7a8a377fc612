"""Seven-point matrices on a three-dimensional grid, kept as weights on faces."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

Index = tuple[slice, ...]

# Per axis, the cells before and after each inner face.
BEFORE: tuple[Index, ...] = tuple((*[slice(None)] * axis, slice(None, -1)) for axis in range(3))
AFTER: tuple[Index, ...] = tuple((*[slice(None)] * axis, slice(1, None)) for axis in range(3))


class Weights(NamedTuple):
    """The faces across one axis, through which ``before * x[i] - after * x[i + 1]`` leaves cell i.

    Both are C-contiguous float64 arrays of the grid's shape, with 0 on the last, outer face.
    On symmetric faces they are one and the same array.
    """

    before: np.ndarray
    after: np.ndarray


@dataclass(frozen=True, eq=False)
class Stencil:
    """The matrix whose row i is ``leak[i] * x[i]`` plus all that leaves cell i through its faces.

    Its arrays are never changed once it is made, so identity tells a solver what it can reuse.

    Attributes
    ----------
    faces
        The weights across each of the axes (layer, row, column).
    leak
        The part of the diagonal that belongs to no face; not negative.
    unknown
        The cells to solve for. In all others x is 0 and there is no equation, whatever
        weights their faces have.
    """

    faces: tuple[Weights, Weights, Weights]
    leak: np.ndarray
    unknown: np.ndarray

    @property
    def symmetric(self) -> bool:
        """Whether the matrix equals its transpose."""
        return all(before is after for before, after in self.faces)

    def shares_faces(self, other: Stencil) -> bool:
        """Whether the two are known, by identity, to differ at most in their leak."""
        return self.unknown is other.unknown and all(
            ours.before is theirs.before and ours.after is theirs.after
            for ours, theirs in zip(self.faces, other.faces, strict=True)
        )


class Solution(NamedTuple):
    """An answer, with an estimate of its largest error; that is infinite if the solve failed."""

    x: np.ndarray
    error: float
    iterations: int


class Goal(NamedTuple):
    """The error that a solve may leave: the larger of an absolute and a relative one.

    An answer that is itself hardly above the tolerance still gets a few digits.
    """

    tolerance: float
    relative: float

    def at(self, size: float) -> float:
        """Return the error allowed in an answer whose largest magnitude is `size`."""
        return max(min(self.tolerance, 1e-4 * size), self.relative * size, 1e-14 * size)


def largest(values: np.ndarray) -> float:
    """Return the largest magnitude, without a temporary array."""
    return float(max(values.max(), -values.min()))


def failure(shape: tuple[int, ...], iterations: int = 0) -> Solution:
    """Return the answer of a solve that failed."""
    return Solution(np.zeros(shape), np.inf, iterations)
