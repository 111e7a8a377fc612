"""What a Jacobian says about the parameters: which are determined, and how well."""

from __future__ import annotations

import numpy as np

# Singular values of a Jacobian with columns of length 1: the most that its own error can give,
# the most that is left once that has been cleaned out, and the least that separates parameters.
NOISE = 1e-4
ROUNDING = 1e-9
WEAK = 1e-2
NO_EFFECT = 1e-7  # of the largest column
INVOLVED = 1e-2


class Spectrum:
    """The singular value decomposition of a weighted Jacobian, whose columns are per stride.

    Attributes
    ----------
    idle
        The parameters that have no effect.
    """

    def __init__(self, slopes: np.ndarray, floor: float = ROUNDING) -> None:
        self._floor = floor
        sizes = np.linalg.norm(slopes, axis=0)
        self.idle = sizes <= NO_EFFECT * sizes.max(initial=0)
        self._sizes, self._shape = sizes[~self.idle], slopes.shape
        self._left, self._values, self._right = decompose(slopes[:, ~self.idle] / self._sizes)

    @property
    def rank(self) -> int:
        """The number of combinations of parameters that are determined."""
        return int(np.count_nonzero(self._values > self._floor))

    def cleaned(self) -> np.ndarray:
        """Return the Jacobian without the directions that are only its error."""
        kept, slopes = self._values > self._floor, np.zeros(self._shape)
        product = (self._left[:, kept] * self._values[kept]) @ self._right[kept]
        slopes[:, ~self.idle] = product[: len(slopes)] * self._sizes
        return slopes

    def inverse(self) -> np.ndarray:
        """Return the inverse of the normal matrix; infinite between undetermined parameters."""
        kept = self._values > self._floor
        known, blind = self._right[kept] / self._values[kept, None], self._right[~kept]
        inner, null = known.T @ known, blind.T @ blind
        inner = np.where(np.abs(null) > INVOLVED**2, np.copysign(np.inf, null), inner)
        return self._whole(inner / np.outer(self._sizes, self._sizes), np.inf)

    def correlation(self) -> np.ndarray:
        """Return the correlations; 1 or -1 between two parameters that only count together."""
        spread = self._right / np.maximum(self._values, self._floor)[:, None]
        spread /= np.linalg.norm(spread, axis=0)
        return self._whole(spread.T @ spread, 1.0)

    def tangles(self) -> list[np.ndarray]:
        """Return each set of parameters that can change together with hardly any effect."""
        from scipy.sparse.csgraph import connected_components

        weak = self._right[self._values < WEAK]
        if not weak.size:
            return []
        count, sets = connected_components(np.abs(weak.T @ weak) > INVOLVED**2 * 10)
        found = [np.flatnonzero(~self.idle)[sets == number] for number in range(count)]
        return [members for members in found if members.size > 1]

    def _whole(self, inner: np.ndarray, idle: float) -> np.ndarray:
        whole = np.diag(np.where(self.idle, idle, 0.0))
        whole[np.ix_(~self.idle, ~self.idle)] = inner
        return whole


def decompose(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the singular value decomposition with one value for each column, however few rows."""
    rows, columns = matrix.shape
    return np.linalg.svd(np.pad(matrix, ((0, max(0, columns - rows)), (0, 0))), False)
