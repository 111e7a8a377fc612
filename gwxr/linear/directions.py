"""One Krylov step, in three passes over the grid.

Sums are taken over fixed blocks and then in a fixed order, so any number of threads gives the
same bits.
"""

from __future__ import annotations

import numpy as np

from gwxr._jit import kernel
from gwxr.linear.team import meet, share

BLOCK = 2048
# The columns of the table of sums. One more follows for each earlier direction.
PROPOSED, CURVATURE, SLOPE, STEP, SIZE, RESIDUAL, NET, OVERLAPS = range(8)


@kernel(fastmath={"reassoc"}, _nrt=False)
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@kernel(fastmath={"reassoc"}, _nrt=False)
def _sum(values: np.ndarray) -> float:
    total = 0.0
    for i in range(values.size):
        total += values[i]
    return total


@kernel(_nrt=False)
def _largest(values: np.ndarray) -> float:
    """Without their signs, floats order as their bits do, and integer maxima vectorise."""
    bits, most = values.view(np.int64), 0
    for i in range(bits.size):
        most = max(most, bits[i] & 0x7FFFFFFFFFFFFFFF)
    return np.int64(most).view(np.float64)  # type: ignore[return-value]


@kernel(_nrt=False)
def _add(target: np.ndarray, factor: float, values: np.ndarray) -> None:
    for i in range(target.size):
        target[i] += factor * values[i]


@kernel(_nrt=False)
def _add_flows(
    out: np.ndarray, sign: float, before: np.ndarray, after: np.ndarray, here: np.ndarray, there: np.ndarray
) -> None:
    for i in range(out.size):
        out[i] += sign * (before[i] * here[i] - after[i] * there[i])


@kernel(_nrt=False)
def _add_faces(
    out: np.ndarray, x: np.ndarray, before: np.ndarray, after: np.ndarray, step: int,
    start: int, end: int, transposed: bool,
) -> None:  # fmt: skip
    """Add what leaves the cells from `start` to `end` across one axis."""
    stop = min(end, x.size - step)
    if stop > start:
        other = before if transposed else after
        _add_flows(out[start:stop], 1.0, before[start:], other[start:], x[start:], x[start + step :])
    begin = max(start, step)
    if end > begin:
        other, face = after if transposed else before, begin - step
        _add_flows(out[begin:end], -1.0, other[face:], after[face:], x[face:], x[begin:])


@kernel(_nrt=False)
def _total(sums: np.ndarray, column: int) -> float:
    total = 0.0
    for block in range(len(sums)):
        total += sums[block, column]
    return total


@kernel(_nrt=False)
def krylov_step(
    thread: int, threads: int, barrier: np.ndarray,
    steps: tuple[int, int, int], weights: tuple[np.ndarray, ...], leak: np.ndarray, unknown: np.ndarray,
    symmetric: bool, transposed: bool, directions: np.ndarray, images: np.ndarray,
    curvatures: np.ndarray, new: int, count: int, x: np.ndarray, residual: np.ndarray, sums: np.ndarray,
) -> float:  # fmt: skip
    """Move x along direction `new`, made conjugate to the others among the first `count`.

    That is flexible conjugate gradients if the matrix is symmetric, and else the generalised
    conjugate residual method, a form of GMRES. Return the length of the step.
    """
    direction, image = directions[new], images[new]
    tests = directions if symmetric else images
    first, last = share(len(sums), thread, threads)
    for block in range(first, last):
        start, end = block * BLOCK, min((block + 1) * BLOCK, x.size)
        out, along, held, solved = image[start:end], direction[start:end], leak[start:], unknown[start:]
        for i in range(out.size):
            out[i] = held[i] * along[i]
        for axis in range(3):
            _add_faces(image, direction, weights[2 * axis], weights[2 * axis + 1], steps[axis], start, end, transposed)
        for i in range(out.size):
            out[i] *= solved[i]
        sums[block, PROPOSED] = _largest(along)
        for old in range(count):
            if old != new:
                sums[block, OVERLAPS + old] = _dot(out, tests[old][start:end])
    meet(barrier, threads)

    overlaps = curvatures[1 + thread]
    for old in range(count):
        overlaps[old] = 0.0 if old == new else _total(sums, OVERLAPS + old) / curvatures[0, old]
    for block in range(first, last):
        start, end = block * BLOCK, min((block + 1) * BLOCK, x.size)
        for old in range(count):
            if old != new:
                _add(direction[start:end], -overlaps[old], directions[old][start:end])
                _add(image[start:end], -overlaps[old], images[old][start:end])
        sums[block, CURVATURE] = _dot(tests[new][start:end], image[start:end])
        sums[block, SLOPE] = _dot(tests[new][start:end], residual[start:end])
    meet(barrier, threads)

    curvature = _total(sums, CURVATURE)
    length = _total(sums, SLOPE) / curvature
    if thread == 0:
        curvatures[0, new] = curvature
    if not (curvature > 0 and abs(length) < np.inf):
        return np.nan
    for block in range(first, last):
        start, end = block * BLOCK, min((block + 1) * BLOCK, x.size)
        _add(x[start:end], length, direction[start:end])
        _add(residual[start:end], -length, image[start:end])
        sums[block, STEP] = abs(length) * _largest(direction[start:end])
        sums[block, SIZE] = _largest(x[start:end])
        sums[block, RESIDUAL] = _largest(residual[start:end])
        sums[block, NET] = _sum(residual[start:end])
    return length
