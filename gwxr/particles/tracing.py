"""The kernel that takes particles from cell to cell through one step of the flow."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gwxr._jit import kernel
from gwxr.particles.pollock import AXIS, NO_FACE, TOP, carried, crossed, position, way_out

(
    WAITING,
    MOVING,
    IN_SINK,
    IN_WEAK_SINK,
    THROUGH_TOP,
    THROUGH_AXIS,
    STAGNANT,
    DRY,
    CIRCLING,
    INACTIVE,
    OUTSIDE,
    UNSOLVED,
    AT_GOAL,
) = range(13)
HAS_SINK = -1


class Tracks(NamedTuple):
    """The state of every particle, and what has been recorded of it.

    Attributes
    ----------
    local
        On (particle, axis): the position in the cell along z, y and x.
    samples
        On (particle, time, axis): x, y and z at the requested times.
    next_sample
        The first of those times that is still to come.
    vertices
        On (particle, vertex, axis): x, y, z and the time, for as many as there is room.
    """

    state: np.ndarray
    cell: np.ndarray
    local: np.ndarray
    now: np.ndarray
    samples: np.ndarray
    next_sample: np.ndarray
    vertices: np.ndarray
    vertex_count: np.ndarray


@kernel
def trace(
    first: int,
    last: int,
    cells: Any,
    stops: np.ndarray,
    tracks: Any,
    times: np.ndarray,
    end: float,
    steady: bool,
    pieces: int,
) -> None:
    """Move a range of particles until `end`, or until they end.

    `stops` holds, for each cell, the state of a particle that enters it; or `HAS_SINK`. A path
    has `pieces` vertices in each cell, the last where it leaves.
    """
    faces, capacity, samples, vertices = (
        cells.faces,
        cells.capacity,
        tracks.samples,
        tracks.vertices,
    )
    rows, columns = cells.y_edges.size - 1, cells.x_edges.size - 1
    for one in range(first, last):
        if tracks.state[one] != MOVING:
            continue
        cell, now, state = tracks.cell[one], tracks.now[one], MOVING
        z, y, x = tracks.local[one, 0], tracks.local[one, 1], tracks.local[one, 2]
        sample, count = tracks.next_sample[one], tracks.vertex_count[one]
        # Water flows down its head, so it enters no cell twice in one step.
        for _ in range(capacity.size + 1):
            flushes, face = way_out(faces, cell, z, y, x)
            leaves = now + flushes * capacity[cell] if face != NO_FACE else math.inf
            if stops[cell] > MOVING:
                state, leaves, face = stops[cell], now, NO_FACE
            elif face == NO_FACE and stops[cell] == HAS_SINK:
                state, leaves = IN_SINK, now
            elif face == NO_FACE and steady and capacity[cell] == 0:
                state, leaves = DRY, now
            elif face == NO_FACE and end == math.inf:
                state, leaves = STAGNANT, max(now, times[-1]) if times.size else now
            elif leaves > end:
                leaves, face = end, NO_FACE
            rate = 1 / capacity[cell] if capacity[cell] > 0 else 0.0

            while sample < times.size and times[sample] <= leaves:
                at = carried(faces, cell, z, y, x, (times[sample] - now) * rate, NO_FACE)
                place = position(cells, cell, at[0], at[1], at[2])
                for axis in range(3):
                    samples[one, sample, axis] = place[axis]
                sample += 1

            if face == NO_FACE:
                flushes = (leaves - now) * rate
            entered = z, y, x
            z, y, x = carried(faces, cell, z, y, x, flushes, face)
            for before in range(pieces - 1 if leaves > now or face != NO_FACE else -1, -1, -1):
                if count < vertices.shape[1]:
                    share, at = 1 - before / pieces, (z, y, x)
                    if before:
                        at = carried(
                            faces,
                            cell,
                            entered[0],
                            entered[1],
                            entered[2],
                            share * flushes,
                            NO_FACE,
                        )
                    place = position(cells, cell, at[0], at[1], at[2])
                    for axis in range(3):
                        vertices[one, count, axis] = place[axis]
                    vertices[one, count, 3] = leaves - (1 - share) * (leaves - now)
                count += 1
            now = leaves
            if face == TOP and cells.open_top[cell]:
                state = THROUGH_TOP
            elif face == AXIS and cells.axial and cell % columns == 0:
                state = THROUGH_AXIS
            if face == NO_FACE or state != MOVING:
                break
            cell, z, y, x = crossed(cell, z, y, x, face, rows, columns)
        else:
            state = CIRCLING
        tracks.cell[one], tracks.now[one], tracks.state[one] = cell, now, state
        tracks.local[one, 0], tracks.local[one, 1], tracks.local[one, 2] = z, y, x
        tracks.next_sample[one], tracks.vertex_count[one] = sample, count
