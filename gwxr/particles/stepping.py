"""The kernel of the random walk: exact advection, in turn with a flight that disperses.

A flight is a straight line with the cell's own normal distribution. At a face, it goes on with
probability min(1, w' / w), where w is the capacity times the spread across that face, and then
with the next cell's distribution; otherwise it is mirrored. As much then crosses each way
whenever the concentrations are equal, for steps of any length (detailed balance). That rule is the
drift which changes in dispersion and porosity require, gathered at the faces where they occur.

A true diffusion also crosses a face on paths that only touch it, so mirroring alone would make
each such face resist a little. A hop over the face, in detailed balance too, makes up for that.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gwxr._jit import kernel
from gwxr.particles.dispersion import HOP_POWER, MOST_HOPS
from gwxr.particles.pollock import AXIS, NO_FACE, TOP, carried, crossed, way_out
from gwxr.particles.tracing import IN_SINK, MOVING, THROUGH_AXIS, THROUGH_TOP

# A flight that is caught in a corner for this many faces is not made. Nor is its reverse, so the
# balance holds.
MOST_FACES = 10_000
Vector = tuple[float, float, float]


class Walkers(NamedTuple):
    """The state of every walker.

    Attributes
    ----------
    local
        On (walker, axis): the position in the cell along z, y and x.
    random
        A random generator for each, so that it does not matter which thread moves it.
    """

    state: np.ndarray
    cell: np.ndarray
    local: np.ndarray
    now: np.ndarray
    mass: np.ndarray
    random: np.ndarray


@kernel
def _uniform(random: Any) -> tuple[Any, float]:
    """SplitMix64: the generator's next state, and a number between 0 and 1, both excluded."""
    random += np.uint64(0x9E3779B97F4A7C15)
    bits = (random ^ (random >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return random, (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def _normals(random: Any) -> tuple[Any, float, float]:
    """Two standard normal numbers, by Marsaglia's polar method."""
    first, second, square = 0.0, 0.0, 1.0
    while square >= 1:
        random, first = _uniform(random)
        random, second = _uniform(random)
        first, second = 2 * first - 1, 2 * second - 1
        square = first**2 + second**2
    scale = math.sqrt(-2 * math.log(square) / square)
    return random, first * scale, second * scale


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _plus(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def _mirrored(vector: Vector, normal: Vector) -> Vector:
    square = _dot(normal, normal)
    return _plus(vector, -2 * _dot(vector, normal) / square, normal) if square > 0 else vector


@kernel
def _refracted(draw: Vector, here: Vector, there: Vector) -> Vector:
    """Turn a draw by the least rotation that takes one face's normal to the other's."""
    halfway = _plus(here, math.sqrt(_dot(here, here) / _dot(there, there)), there)
    return _mirrored(_mirrored(draw, here), halfway)


@kernel(inline="always")
def _row(root: np.ndarray, cell: int, axis: int) -> Vector:
    return root[cell, axis, 0], root[cell, axis, 1], root[cell, axis, 2]


@kernel(inline="always")
def _fly(
    root: np.ndarray,
    neighbours: np.ndarray,
    passing: np.ndarray,
    start: int,
    origin: Vector,
    draw: Vector,
    random: Any,
) -> tuple[int, Vector, Any]:
    """Make one flight. `draw` is three normal numbers times the root of the time step."""
    cell, at, left, landed = start, origin, 1.0, False
    for _ in range(MOST_FACES):
        speed = (
            _dot(_row(root, cell, 0), draw),
            _dot(_row(root, cell, 1), draw),
            _dot(_row(root, cell, 2), draw),
        )
        part, face = left, NO_FACE
        for axis in range(3):
            reach = at[axis] + part * speed[axis]
            if reach > 1 or reach < 0:
                side = int(reach > 1)
                part, face = (side - at[axis]) / speed[axis], 2 * axis + side
        z, y, x = _plus(at, part, speed)
        at = min(max(z, 0.0), 1.0), min(max(y, 0.0), 1.0), min(max(x, 0.0), 1.0)
        if face == NO_FACE:
            landed = True
            break
        left -= part
        axis, behind = face // 2, neighbours[cell, face]
        here = _row(root, cell, axis)
        random, number = _uniform(random)
        if number < passing[cell, face]:
            draw, side = _refracted(draw, here, _row(root, behind, axis)), 1 - face % 2
            cell = behind
        else:
            draw, side = _mirrored(draw, here), face % 2
        at = _with(at, axis, float(side))
    return cell if landed else start, at if landed else origin, random


@kernel(inline="always")
def _slid(root: np.ndarray, cell: int, axis: int, at: Vector, by: float) -> Vector:
    """Move so far along an axis, in the direction that dispersion across that axis takes."""
    row = _row(root, cell, axis)
    way = (
        _dot(_row(root, cell, 0), row),
        _dot(_row(root, cell, 1), row),
        _dot(_row(root, cell, 2), row),
    )
    return _plus(at, by / _dot(row, row), way)


@kernel
def _with(at: Vector, axis: int, value: float) -> Vector:
    return (
        value if axis == 0 else at[0],
        value if axis == 1 else at[1],
        value if axis == 2 else at[2],
    )


@kernel(inline="always")
def _hop(
    root: np.ndarray,
    neighbours: np.ndarray,
    spreads: np.ndarray,
    passing: np.ndarray,
    hopping: np.ndarray,
    cell: int,
    at: Vector,
    root_step: float,
    random: Any,
) -> tuple[int, Vector, Any]:
    """Along each axis, perhaps hop to the mirror image behind one of the two faces."""
    for axis in range(3):
        here = spreads[cell, axis]
        if min(at[axis], 1 - at[axis]) >= here * root_step:
            continue
        # One number chooses the face, by the end of its range, and decides on the hop.
        random, number = _uniform(random)
        side = int(number > 0.5)
        face, number = 2 * axis + side, min(number, 1 - number)
        if hopping[cell, face] == 0:
            continue
        behind = neighbours[cell, face]
        there = spreads[behind, axis]
        # Hops stay within the two cells, and are more frequent if those are less than one spread.
        reach = min(1.0, 1 / (max(here, there) * root_step))
        chance = min(hopping[cell, face] / reach**HOP_POWER, MOST_HOPS) * passing[cell, face]
        if number < chance and abs(side - at[axis]) < reach * here * root_step:
            ahead = side - at[axis]
            on = _with(_slid(root, cell, axis, at, ahead), axis, 1.0 - side)
            to = _slid(root, behind, axis, on, ahead * there / here)
            if min(on) >= 0 and min(to) >= 0 and max(on) <= 1 and max(to) <= 1:
                cell, at = behind, to
    return cell, at, random


@kernel
def walk(
    first: int,
    last: int,
    cells: Any,
    spreading: Any,
    taken: np.ndarray,
    decay: np.ndarray,
    walkers: Any,
    end: float,
    longest: float,
) -> None:
    """Move a range of walkers until `end`, in even steps. `taken` is each cell's flow to sinks."""
    faces, capacity, open_top = cells.faces, cells.capacity, cells.open_top
    root, neighbours, spreads, passing, hopping = spreading
    rows, columns = cells.y_edges.size - 1, cells.x_edges.size - 1
    for one in range(first, last):
        if walkers.state[one] != MOVING or walkers.now[one] >= end:
            continue
        steps = math.ceil((end - walkers.now[one]) / longest * (1 - 1e-12))
        step = (end - walkers.now[one]) / steps
        cell, random, state = walkers.cell[one], walkers.random[one], MOVING
        z, y, x = walkers.local[one, 0], walkers.local[one, 1], walkers.local[one, 2]
        decayed, spare = 0.0, 0.0
        # Half a step of advection at either end makes the splitting symmetric.
        for number in range(steps + 1):
            left = step if 0 < number < steps else step / 2
            for _ in range(capacity.size + 1):
                flushes, face = left / capacity[cell], NO_FACE
                at = (0.0, 0.0, 0.0)
                if flushes < math.inf:
                    at = carried(faces, cell, z, y, x, flushes, NO_FACE)
                if min(at) == 0 or max(at) == 1:
                    needed, way = way_out(faces, cell, z, y, x)
                    if needed < flushes:
                        flushes, face = needed, way
                        at = carried(faces, cell, z, y, x, flushes, face)
                    elif not flushes < math.inf:
                        at = z, y, x
                if taken[cell] > 0:
                    random, chance = _uniform(random)
                    lasts = -math.log(chance) / taken[cell]
                    if lasts < flushes:
                        flushes, face, state = lasts, NO_FACE, IN_SINK
                spent = flushes * capacity[cell] if flushes < math.inf else left
                decayed += decay[cell] * spent
                left -= spent
                z, y, x = at
                if face == TOP and open_top[cell]:
                    state = THROUGH_TOP
                elif face == AXIS and cells.axial and cell % columns == 0:
                    state = THROUGH_AXIS
                if face == NO_FACE or state != MOVING:
                    break
                cell, z, y, x = crossed(cell, z, y, x, face, rows, columns)
                if left <= 0:
                    break
            if state != MOVING or number == steps:
                break
            random, up, north = _normals(random)
            east = spare
            if number % 2 == 0:
                random, east, spare = _normals(random)
            draw = _plus((0.0, 0.0, 0.0), math.sqrt(step), (up, north, east))
            cell, at, random = _fly(root, neighbours, passing, cell, (z, y, x), draw, random)
            cell, at, random = _hop(
                root, neighbours, spreads, passing, hopping, cell, at, math.sqrt(step), random
            )
            z, y, x = at
        walkers.cell[one], walkers.random[one], walkers.state[one] = cell, random, state
        walkers.local[one, 0], walkers.local[one, 1], walkers.local[one, 2] = z, y, x
        walkers.now[one] = end
        walkers.mass[one] *= math.exp(-decayed)
