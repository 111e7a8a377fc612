"""A stencil as a matrix, in plain NumPy: products, diagonal, entries."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gwxr.linear.stencil import Stencil

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def apply(stencil: Stencil, x: np.ndarray, transposed: bool = False) -> np.ndarray:
    """Return the matrix, or its transpose, times x. Cells that are not unknown count as 0.

    Differences of x come before the weights, so a strong face does not drown a weak one.
    """
    x = np.where(stencil.unknown, x, 0.0).ravel()
    product = stencil.leak.ravel() * x
    for _, step, before, after in flat_faces(stencil):
        drop = x[:-step] - x[step:]
        if transposed:
            product[:-step] += before * drop
            product[step:] -= after * drop
        else:
            flow = before * drop if before is after else before * x[:-step] - after * x[step:]
            product[:-step] += flow
            product[step:] -= flow
    return np.where(stencil.unknown, product.reshape(stencil.leak.shape), 0.0)


def face_diagonal(stencil: Stencil) -> np.ndarray:
    """Return the part of the diagonal that comes from the faces."""
    total = np.zeros(stencil.leak.size)
    for _, step, before, after in flat_faces(stencil):
        total[:-step] += before
        total[step:] += after
    return total.reshape(stencil.leak.shape)


def column_sums(stencil: Stencil) -> np.ndarray:
    """Return each cell's leak plus its weights toward cells that are not unknown."""
    return apply(stencil, np.ones(stencil.leak.shape), transposed=True)


def to_sparse(stencil: Stencil) -> csr_array:
    """Return the matrix of the unknown cells, in the order of ``x[stencil.unknown]``."""
    from scipy.sparse import csr_array

    unknown = stencil.unknown.ravel()
    number = np.cumsum(unknown) - 1
    cells = number[unknown]
    rows, columns = [cells], [cells]
    values = [(stencil.leak + face_diagonal(stencil)).ravel()[unknown]]
    for _, step, before, after in flat_faces(stencil):
        linked = np.flatnonzero(unknown[:-step] & unknown[step:] & ((before != 0) | (after != 0)))
        first, second = number[linked], number[linked + step]
        rows += [first, second]
        columns += [second, first]
        values += [-after[linked], -before[linked]]
    positions = np.concatenate(rows), np.concatenate(columns)
    return csr_array((np.concatenate(values), positions), shape=(cells.size, cells.size))


def flat_faces(stencil: Stencil) -> Iterator[tuple[int, int, np.ndarray, np.ndarray]]:
    """Yield (axis, step, before, after), for faces between flat cells i and i + step."""
    layers, rows, columns = stencil.leak.shape
    for axis, (size, step) in enumerate([(layers, rows * columns), (rows, columns), (columns, 1)]):
        if size > 1:
            weights = stencil.faces[axis]
            before = weights.before.ravel()[:-step]
            after = before if weights.before is weights.after else weights.after.ravel()[:-step]
            yield axis, step, before, after
