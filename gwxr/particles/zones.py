"""Capture zones: the ground swept by rings of particles that go backward from a well.

Particles are added until neighbours in a ring stay close, so that the strips between
their paths fill the zone. Neighbours that still part have gone around something, which stays open.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gwxr._optional import require
from gwxr.errors import ModelError
from gwxr.model.model import Model
from gwxr.particles.capture import travel_times
from gwxr.particles.clock import Clock, Step
from gwxr.particles.common import gather, prepared
from gwxr.particles.medium import Medium
from gwxr.particles.starts import Starts
from gwxr.particles.sweeping import CRACK, PIXELS, at_lengths, distances, swept
from gwxr.particles.threads import thread_count
from gwxr.particles.tracking import Route, follow
from gwxr.particles.wells import INSET, Wells, around, read_wells
from gwxr.results.flow_field import HIGH, LOW, FlowField
from gwxr.run.lazy import Output

FINENESS = 0.01  # the distance between neighbours, as a share of the zone's size
ROUNDS, MOST_PARTS = 8, 8
PIECES = 6  # of a path in each cell
MOST_RELEASES, VERTICES_AT_ONCE = 8, 4_000_000


class Rings(NamedTuple):
    """For each ring: its cell, its height there, its size as a share of the cell's, its release."""

    cell: np.ndarray
    height: np.ndarray
    scale: np.ndarray
    release: np.ndarray

    def where(self, keep: np.ndarray) -> Rings:
        return Rings(*(part[keep] for part in self))


def capture_zones(model: Model, ds: xr.Dataset, well: Any, time: Any) -> tuple[pd.DataFrame, Any]:
    """Return a row for each member and travel time, and its polygon in the grid's x and y."""
    shapely = require("shapely", "gis")
    model = prepared(model, ds)
    if model.layout.axial or 1 in model.layout.plan.shape:
        raise ModelError(
            "A cross-section has no capture zone on the map. Use ds.gw.capture_probability, or "
            "track ds.gw.starts_around_well backward."
        )
    wells, clock = read_wells(model, well), Clock(model, -1)
    lengths, start = travel_times(clock, time), clock.span[0]
    ends = start + lengths
    if clock.timeline is not None:
        ends = clock.checked(-ends, "time")
    each = partial(
        _of_member, wells, [clock.steps(start, end) for end in ends], thread_count(model)
    )
    zones = gather(model, each, {"zones": Output({"time": lengths.size}, object)})["zones"]
    table = zones.assign_coords(time=lengths).to_dataframe("zone").reset_index()
    shapes = table.pop("zone").to_numpy()
    if not (shapely.area(shapes) > 0).any():
        raise ModelError(f"{wells} extracts nothing in that time, so it has no capture zone.")
    return table.assign(well=wells.name, area=shapely.area(shapes)), shapes


def _of_member(
    wells: Wells, windows: list[list[Step]], threads: int, member: Model
) -> dict[str, np.ndarray]:
    medium, zones = Medium(member, backward=True), np.full(len(windows), None)
    for number, steps in enumerate(windows):
        if medium.field(steps[0].label) is not None:
            rings = _rings(Medium(member), wells, steps)
            column = rings.cell % member.layout.plan.area.size
            parts = [
                _zone(medium, rings.where(column == one), steps, threads) for one in set(column)
            ]
            zones[number] = require("shapely", "gis").union_all(parts)
    return {"zones": zones}


def _rings(medium: Medium, wells: Wells, steps: list[Step]) -> Rings:
    """Rings at the end of each spell of pumping, and spread over the steps between."""
    flows = (medium.field(step.label) for step in steps)
    pumps = np.array([flow is not None and wells.extracting(flow).cells.size > 0 for flow in flows])
    pumping, chosen = np.flatnonzero(pumps), []
    for among in (np.flatnonzero(np.diff(pumps * 1, prepend=0) > 0), pumping):
        picks = np.linspace(0, among.size - 1, min(among.size, MOST_RELEASES))
        chosen += among[picks.round().astype(int)].tolist()
    rings = []
    for step in (steps[number] for number in sorted(set(chosen))):
        flow = medium.field(step.label)
        assert flow is not None
        cells = np.unique(wells.extracting(flow).cells)
        rings += [
            (cell, *ring, step.start) for cell in cells for ring in _outline(flow, cells, cell)
        ]
    cell, *others = np.reshape(rings, (-1, 4)).T
    return Rings(cell.astype(int), *others)


def _outline(flow: FlowField, cells: np.ndarray, cell: int) -> list[tuple[float, float]]:
    """The heights and scales of rings on the sides of a cell, and on an end that draws water."""
    if len(flow.faces) == 1 and not flow.at_top.cells.size:
        return [(0.5, 1.0)]
    rings = [(height, 1.0) for height in np.linspace(1 - INSET, INSET, 5)]
    vertical, stride = flow.faces.reshape(-1, 3, 2)[cell, 0], flow.thickness[0].size
    for height, inflow, next_cell in (
        (1 - INSET, vertical[LOW], cell + stride),
        (INSET, -vertical[HIGH], cell - stride),
    ):
        if inflow > 0 and next_cell >= 0 and next_cell not in cells:
            rings += [(height, scale) for scale in (0.05, 0.4, 0.75)]
    return rings


def _zone(medium: Medium, rings: Rings, steps: list[Step], threads: int) -> Any:
    """The zone of the rings in one column of cells."""
    shapely, plan = require("shapely", "gis"), medium.aquifer.plan
    paths_of = partial(_paths, medium, rings, steps, threads)
    # A particle is numbered by twice its ring, plus its share of a turn.
    numbers = (2 * np.arange(rings.cell.size)[:, None] + np.linspace(0, 1, 97)).ravel()
    paths = paths_of(numbers)
    size = np.hypot(*(np.nanmax(part) - np.nanmin(part) for part in (paths.real, paths.imag)))
    places = _evenly(paths, size)
    for _ in range(ROUNDS):
        finer = _divided(numbers, _gaps(numbers, places, size).max(axis=1))
        if not (added := np.setdiff1d(finer, numbers)).size:
            break
        blocks = np.array_split(added, added.size * paths.shape[1] // VERTICES_AT_ONCE + 1)
        parts = [places, *(_evenly(paths_of(block), size) for block in blocks)]
        most = max(part.shape[1] for part in parts)
        parts = [np.pad(part, ((0, 0), (0, most - part.shape[1])), "edge") for part in parts]
        numbers, order = np.unique(np.append(numbers, added), return_index=True)
        places = np.concatenate(parts)[order]
    row, column = np.divmod(rings.cell[0] % plan.area.size, plan.shape[1])
    (west, east), (south, north) = plan.x_edges[column:][:2], plan.y_edges[row:][:2]
    area = swept(places, _gaps(numbers, places, size) <= 2)
    own = shapely.box(west, south, east, north)
    crack = CRACK * size / PIXELS
    return (area | own).buffer(crack, join_style="mitre").buffer(-crack, join_style="mitre")


def _paths(
    medium: Medium, rings: Rings, steps: list[Step], threads: int, numbers: np.ndarray
) -> np.ndarray:
    """The vertices of the numbered particles, as x + iy."""
    plan = medium.aquifer.plan
    cell, height, scale, release = rings.where((numbers // 2).astype(int))
    starts = Starts(*around(plan, cell, numbers % 2, scale), height, cell // plan.area.size)
    route = Route(starts, release, steps, pieces=PIECES, threads=threads)
    room = max(1, follow(medium, route).tracks.vertex_count.max())
    vertices = follow(medium, replace(route, vertices=room)).tracks.vertices
    return vertices[..., 0] + 1j * vertices[..., 1]


def _spacing(count: int, size: float) -> np.ndarray:
    """The distances between places along a path: less near the well, where paths bend most."""
    return size * FINENESS * np.minimum(0.1 + np.arange(count) / 50, 1.0)


def _evenly(paths: np.ndarray, size: float) -> np.ndarray:
    """The places at which paths are compared, up to the end of the longest."""
    longest = distances(paths).max()
    lengths = np.append(0.0, _spacing(int(longest / size / FINENESS) + 50, size).cumsum())
    return at_lengths(paths, lengths[: np.searchsorted(lengths, longest) + 1])


def _gaps(numbers: np.ndarray, places: np.ndarray, size: float) -> np.ndarray:
    """The distance from each particle to the next in its ring, over the spacing; else NaN."""
    gaps = np.abs(np.diff(places, axis=0)) / _spacing(places.shape[1], size)
    return np.where(np.diff(numbers // 2)[:, None] == 0, gaps, np.nan)


def _divided(values: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Divide each interval evenly into about so many parts."""
    parts = np.clip(np.ceil(np.nan_to_num(parts)), 1, MOST_PARTS).astype(int)
    return np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), values)
