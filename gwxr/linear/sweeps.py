"""The kernels of a multigrid cycle, on the layout of `gwxr.linear.packing`.

A cell is red (0) if its row and its column have the same parity, and else black (1).
"""

from __future__ import annotations

from typing import Any

import numpy as np

from gwxr._jit import kernel
from gwxr.linear.lanes import WIDTH, evens, load, odds, store, total, zeros, zip_high, zip_low
from gwxr.linear.packing import CHANGE, IMAGE, PIVOT, RHS, SOLUTION, Level, Z, level_at, line
from gwxr.linear.team import share

# Where the weights lie that multiply the neighbours at lower y, higher y, lower x and higher x.
Ties = tuple[int, int, int, int]

# Keeps values that fade with distance from becoming denormal, which is slow.
TRACE = 1e-24

SLOPE, CURVATURE, OVERLAP = range(3)  # what `measure` sums for each row


@kernel(forceinline=True, _nrt=False)
def sideways(pool: np.ndarray, ties: Ties, values: int, at: int, parity: int, half: int) -> Any:
    """The weighted sum of the four horizontal neighbours, in the field that starts at `values`."""
    west = at + half - 1 if parity == 0 else at - half
    south, north = at - 2 * half, at + 2 * half
    across_y = load(pool, ties[0] + south) * load(pool, values + south)
    across_y = across_y + load(pool, ties[1] + at) * load(pool, values + north)
    across_x = load(pool, ties[2] + west) * load(pool, values + west)
    return across_y + (across_x + load(pool, ties[3] + at) * load(pool, values + west + 1))


@kernel(_nrt=False)
def smooth(
    pool: np.ndarray, level: Level, ties: Ties, first: int, last: int, colour: int,
    from_zero: bool, keep_change: bool, scratch: np.ndarray,
) -> None:  # fmt: skip
    """Solve the vertical columns of one colour exactly, given their neighbours."""
    width, half = level.width, level.layers * level.width
    z, pivot, rhs = Z * level.field, PIVOT * level.field, RHS * level.field
    solution, change = SOLUTION * level.field, CHANGE * level.field
    for offset in range(0, width, WIDTH):
        store(scratch, offset, zeros())
        store(scratch, width + half + offset, zeros())
    for row in range(first, last):
        parity = (row + colour) & 1
        start = line(level, row, parity, 0)
        for offset in range(0, half, WIDTH):
            at = start + offset
            inflow = load(pool, rhs + at)
            if not from_zero:
                inflow = inflow + sideways(pool, ties, solution, at, parity, half)
            inflow = inflow + load(pool, z + at - width) * load(scratch, offset)
            store(scratch, width + offset, inflow * load(pool, pivot + at))
        for offset in range(half - WIDTH, -1, -WIDTH):
            at = start + offset
            below = load(pool, z + at) * load(pool, pivot + at) * load(scratch, 2 * width + offset)
            new = load(scratch, width + offset) + below
            store(scratch, width + offset, new)
            if keep_change:
                store(pool, change + at, new - load(pool, solution + at))
            store(pool, solution + at, new)


@kernel(_nrt=False)
def restrict(
    pool: np.ndarray, fine: Level, coarse: Level, ties: Ties, first: int, last: int, moved: int
) -> None:
    """Sum the residuals into coarse rows.

    After a red and a black sweep, only red cells have one: what their black neighbours have
    `moved` since. That takes no difference of large numbers, which float32 could not afford.
    """
    half, rhs, values = fine.layers * fine.width, RHS * fine.field, moved * fine.field
    for row in range(first, last):
        for layer in range(fine.layers):
            even, odd = line(fine, 2 * row, 0, layer), line(fine, 2 * row + 1, 1, layer)
            for offset in range(0, fine.width // 2, WIDTH):
                at = 2 * offset
                low = sideways(pool, ties, values, even + at, 0, half)
                low = low + sideways(pool, ties, values, odd + at, 1, half)
                high = zeros()
                if at + WIDTH < fine.width:
                    high = sideways(pool, ties, values, even + at + WIDTH, 0, half)
                    high = high + sideways(pool, ties, values, odd + at + WIDTH, 1, half)
                store(pool, rhs + line(coarse, row, 0, layer) + offset, evens(low, high))
                store(pool, rhs + line(coarse, row, 1, layer) + offset, odds(low, high))


@kernel(_nrt=False)
def prolong(pool: np.ndarray, fine: Level, coarse: Level, first: int, last: int) -> None:
    """Add the coarse solution to the red cells of fine rows; the next sweep sets the black ones."""
    solution = SOLUTION * fine.field
    for row in range(first, last):
        for layer in range(fine.layers):
            start = solution + line(fine, row, row & 1, layer)
            for offset in range(0, coarse.width, WIDTH):
                even = load(pool, solution + line(coarse, row >> 1, 0, layer) + offset)
                odd = load(pool, solution + line(coarse, row >> 1, 1, layer) + offset)
                at = start + 2 * offset
                store(pool, at, load(pool, at) + zip_low(even, odd))
                if 2 * offset + WIDTH < fine.width:
                    store(pool, at + WIDTH, load(pool, at + WIDTH) + zip_high(even, odd))


@kernel(_nrt=False)
def measure(
    pool: np.ndarray, level: Level, ties: Ties, first: int, last: int, sums: np.ndarray
) -> None:
    """Take the inner products of conjugate gradients with the solution of a cycle.

    Red cells are solved exactly. Black ones are off by what their neighbours last changed, and
    get their product with the matrix in the field CHANGE.
    """
    field, half = level.field, level.layers * level.width
    for row in range(first, last):
        slope, curvature, overlap = zeros(), zeros(), zeros()
        for parity in range(2):
            start = line(level, row, parity, 0)
            for at in range(start, start + half, WIDTH):
                proposal, image = load(pool, SOLUTION * field + at), load(pool, RHS * field + at)
                slope = slope + proposal * image
                if (row + parity) & 1:
                    image = image - sideways(pool, ties, CHANGE * field, at, parity, half)
                    store(pool, CHANGE * field + at, image)
                curvature = curvature + proposal * image
                overlap = overlap + proposal * load(pool, IMAGE * field + at)
        sums[SLOPE, row] = total(slope)
        sums[CURVATURE, row] = total(curvature)
        sums[OVERLAP, row] = total(overlap)


@kernel(_nrt=False)
def take_in(
    thread: int, threads: int, barrier: np.ndarray, pool: np.ndarray, levels: np.ndarray,
    vector: np.ndarray, scale: float,
) -> None:  # fmt: skip
    """Make a flat float64 vector the right-hand side of the finest level."""
    level = level_at(levels, 0)
    first, last = share(level.rows, thread, threads)
    for row in range(first, last):
        for layer in range(level.layers):
            source = vector[(layer * level.rows + row) * level.columns :]
            even = pool[RHS * level.field + line(level, row, 0, layer) :]
            odd = pool[RHS * level.field + line(level, row, 1, layer) :]
            for pair in range(level.columns // 2):
                even[pair] = source[2 * pair] * scale + TRACE
                odd[pair] = source[2 * pair + 1] * scale + TRACE
            if level.columns & 1:
                even[level.columns // 2] = source[level.columns - 1] * scale + TRACE


@kernel(_nrt=False)
def give_out(
    thread: int, threads: int, barrier: np.ndarray, pool: np.ndarray, levels: np.ndarray,
    field: int, scale: float, vector: np.ndarray, add: bool,
) -> None:  # fmt: skip
    """Copy or add a field of the finest level to a flat float64 vector."""
    level = level_at(levels, 0)
    first, last = share(level.rows, thread, threads)
    for row in range(first, last):
        for layer in range(level.layers):
            target = vector[(layer * level.rows + row) * level.columns :][: level.columns]
            even = pool[field * level.field + line(level, row, 0, layer) :]
            odd = pool[field * level.field + line(level, row, 1, layer) :]
            if not add:
                target[:] = 0.0
            for pair in range(level.columns // 2):
                target[2 * pair] += even[pair] * scale
                target[2 * pair + 1] += odd[pair] * scale
            if level.columns & 1:
                target[level.columns - 1] += even[level.columns // 2] * scale
