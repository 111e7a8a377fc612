"""Tracks particles through all steps of one member, on plain arrays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from gwxr.particles import tracing
from gwxr.particles.clock import Step
from gwxr.particles.medium import NO_OWNER, Medium, largest_owner, sinks
from gwxr.particles.pollock import Cells, positions
from gwxr.particles.starts import Starts, let_fall, locate
from gwxr.particles.threads import in_blocks
from gwxr.particles.tracing import MOVING, WAITING, Tracks
from gwxr.results.flow_field import HIGH, LOW, FlowField

# A sink that lets less than this share pass lets none pass: the rest is the solver's error, and
# waiting for it would add ages to the travel time.
LEAK = 1e-5


@dataclass(frozen=True, eq=False)
class Route:
    """What to track, with all times on the `Clock`.

    Attributes
    ----------
    times
        When to record positions, in ascending order.
    vertices, pieces
        The room for each particle's path, and the vertices that it gets in each cell.
    goal
        Gives the cells that stop every particle, whatever share their sinks take.
    """

    starts: Starts
    release: np.ndarray
    steps: list[Step]
    times: np.ndarray = field(default_factory=lambda: np.zeros(0))
    sink_share: float = 1.0
    vertices: int = 0
    pieces: int = 1
    goal: Callable[[FlowField], np.ndarray] | None = None
    threads: int = 1


@dataclass(frozen=True, eq=False)
class Tracked:
    """The tracks, the x, y and z of their ends, and the boundary that each ended in."""

    tracks: Tracks
    start: np.ndarray
    end: np.ndarray
    owner: np.ndarray


def follow(medium: Medium, route: Route) -> Tracked:
    """Track every particle to its end."""
    tracked = _unreleased(route)
    tracks, steady = tracked.tracks, medium.member.layout.label_count == 1
    for step in route.steps:
        due = (tracks.state == WAITING) & ((route.release < step.end) | (step is route.steps[-1]))
        if not (due.any() or (tracks.state == MOVING).any()):
            continue
        if (flow := medium.field(step.label)) is None:
            tracks.state[tracks.state <= MOVING] = tracing.UNSOLVED
            break
        cells = medium.cells(flow)
        if not medium.backward:
            let_fall(medium.aquifer, flow.thickness, tracks.state, tracks.cell, tracks.local)
        _release(medium, flow, cells, route.starts, np.flatnonzero(due), tracked)
        moving = np.flatnonzero(tracks.state == MOVING)
        arguments = cells, _stops(flow, route), tracks, route.times, float(step.end), steady
        in_blocks(tracing.trace, tracks.state.size, route.threads, *arguments, route.pieces)
        tracked.end[moving] = positions(cells, tracks.cell[moving], tracks.local[moving])
        _name_owners(flow, moving, tracked)
    return tracked


def _unreleased(route: Route) -> Tracked:
    count = route.release.size
    tracks = Tracks(
        state=np.full(count, WAITING),
        cell=np.zeros(count, int),
        local=np.zeros((count, 3)),
        now=route.release.astype(float),
        samples=np.full((count, route.times.size, 3), np.nan),
        next_sample=np.searchsorted(route.times, route.release),
        vertices=np.full((count, route.vertices, 4), np.nan),
        vertex_count=np.zeros(count, int),
    )
    x, y, z, layer = route.starts
    start = np.column_stack([x, y, np.where(layer < 0, z, np.nan)])
    return Tracked(tracks, start, start.copy(), np.full(count, NO_OWNER))


def _release(
    medium: Medium, flow: FlowField, cells: Cells, starts: Starts, due: np.ndarray, tracked: Tracked
) -> None:
    if not due.size:
        return
    tracks, located = (
        tracked.tracks,
        locate(medium.aquifer, flow.base, flow.thickness, starts.where(due)),
    )
    tracks.cell[due], tracks.local[due], tracks.state[due] = located
    placed = due[located.state == MOVING]
    tracked.start[placed, 2] = positions(cells, tracks.cell[placed], tracks.local[placed])[:, 2]
    tracks.vertex_count[placed] = 1
    tracks.vertices[placed, :1] = np.column_stack([tracked.start, tracks.now])[placed, None]


def _stops(flow: FlowField, route: Route) -> np.ndarray:
    """The state that each cell gives a particle which enters it."""
    size = flow.thickness.size
    taken = sinks(flow.within).total(size)
    at = np.flatnonzero(taken)
    faces = flow.faces.reshape(-1, 3, 2)[at]
    passed = (np.maximum(faces[..., HIGH], 0) + np.maximum(-faces[..., LOW], 0)).sum(axis=1)
    passed -= np.maximum(-flow.at_axis.total(size)[at], 0)
    stored = np.maximum(-flow.storage.ravel()[at], 0)
    # Where storage takes more than the sinks, most of the water stays in the aquifer.
    drains = taken[at] >= stored
    stops = np.zeros(size, np.int8)
    stops[at[drains]] = tracing.HAS_SINK
    stops[at[taken[at] > route.sink_share * (taken[at] + passed + stored)]] = tracing.IN_WEAK_SINK
    stops[at[drains & (passed <= LEAK * taken[at])]] = tracing.IN_SINK
    if route.goal is not None:
        stops[route.goal(flow)] = tracing.AT_GOAL
    return stops


def _name_owners(flow: FlowField, moved: np.ndarray, tracked: Tracked) -> None:
    for state, inflows in [
        (tracing.IN_SINK, flow.within),
        (tracing.IN_WEAK_SINK, flow.within),
        (tracing.THROUGH_TOP, flow.at_top),
        (tracing.THROUGH_AXIS, flow.at_axis),
    ]:
        if (ended := moved[tracked.tracks.state[moved] == state]).size:
            tracked.owner[ended] = largest_owner(inflows, tracked.tracks.cell[ended])
