"""The residual of a stencil in double precision, in one pass and on several threads."""

from __future__ import annotations

import numpy as np

from gwxr._jit import kernel
from gwxr.linear.stencil import Stencil, largest
from gwxr.linear.team import Team, share

# Sums are taken over fixed blocks and then in order, so any number of threads gives the same bits.
BLOCK = 2048


def residual_of(
    stencil: Stencil,
    rhs: np.ndarray,
    x: np.ndarray | None,
    out: np.ndarray,
    team: Team,
    transposed: bool = False,
) -> float:
    """Write ``rhs - matrix @ x`` to `out`, all flat, and return its largest magnitude.

    An `x` of None is zero.
    """
    _, rows, columns = stencil.leak.shape
    if x is None:
        np.multiply(rhs, stencil.unknown.ravel(), out=out)
        return largest(out)
    weights = tuple(side.ravel() for face in stencil.faces for side in face)
    peaks = np.empty(-(-x.size // BLOCK))
    matrix = (rows * columns, columns, 1), weights, stencil.leak.ravel(), stencil.unknown.ravel()
    team.run(_residual, *matrix, transposed, rhs, x, out, peaks)
    return float(peaks.max())


@kernel(_nrt=False)
def _residual(
    thread: int, threads: int, barrier: np.ndarray,
    steps: tuple[int, int, int], weights: tuple[np.ndarray, ...], leak: np.ndarray,
    unknown: np.ndarray, transposed: bool, rhs: np.ndarray, x: np.ndarray, out: np.ndarray,
    peaks: np.ndarray,
) -> None:  # fmt: skip
    first, last = share(peaks.size, thread, threads)
    for block in range(first, last):
        start, end = block * BLOCK, min((block + 1) * BLOCK, x.size)
        part, given, held = out[start:end], rhs[start:], leak[start:]
        values, solved = x[start:], unknown[start:]
        for i in range(part.size):
            part[i] = given[i] - held[i] * values[i]
        for axis in range(3):
            before, after, step = weights[2 * axis], weights[2 * axis + 1], steps[axis]
            stop, begin = max(start, min(end, x.size - step)), min(end, max(start, step))
            other = before if transposed else after
            _add_flows(
                out[start:stop], -1.0, before[start:], other[start:], x[start:], x[start + step :]
            )
            other, face = after if transposed else before, max(begin - step, 0)
            _add_flows(out[begin:end], 1.0, other[face:], after[face:], x[face:], x[begin:])
        for i in range(part.size):
            part[i] *= solved[i]
        peaks[block] = _largest(part)


@kernel(_nrt=False)
def _add_flows(
    out: np.ndarray,
    sign: float,
    before: np.ndarray,
    after: np.ndarray,
    here: np.ndarray,
    there: np.ndarray,
) -> None:
    """The difference comes before the weight, so that a strong face does not drown a weak one."""
    for i in range(out.size):
        out[i] += sign * (after[i] * (here[i] - there[i]) + (before[i] - after[i]) * here[i])


@kernel(_nrt=False)
def _largest(values: np.ndarray) -> float:
    """Without their signs, floats order as their bits do, and integer maxima vectorise."""
    bits, most = values.view(np.int64), 0
    for i in range(bits.size):
        most = max(most, bits[i] & 0x7FFFFFFFFFFFFFFF)
    return np.int64(most).view(np.float64)  # type: ignore[return-value]
