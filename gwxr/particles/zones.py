"""Capture zones: the ground swept by lines of particles that go backward from a well.

Particles are added until neighbours in a line stay close, so that the strips between
their paths fill the zone. Neighbours that still part have gone around something, which stays open.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr._optional import require
from gwxr.errors import ModelError
from gwxr.model.model import Model
from gwxr.particles.clock import Clock, Step
from gwxr.particles.fronts import Fronts, fronts
from gwxr.particles.labelling import gather
from gwxr.particles.medium import Medium
from gwxr.particles.requests import prepared
from gwxr.particles.sweeping import CRACK, PIXELS, at_lengths, distances, swept
from gwxr.particles.threads import thread_count
from gwxr.particles.tracking import Route, follow
from gwxr.particles.wells import Wells, read_wells
from gwxr.run.lazy import Output

FINENESS = 0.01  # the distance between neighbours, as a share of the zone's size
ROUNDS, MOST_PARTS = 8, 8
PIECES = 6  # of a path in each cell
VERTICES_AT_ONCE = 4_000_000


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
    lengths, start = clock.travel_times(time), clock.span[0]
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
    forward, backward = Medium(member), Medium(member, backward=True)
    zones = np.full(len(windows), None)
    for number, steps in enumerate(windows):
        if forward.field(steps[0].label) is not None:
            parts = [_zone(backward, lines, threads) for lines in fronts(forward, wells, steps)]
            zones[number] = require("shapely", "gis").union_all(parts)
    return {"zones": zones}


def _zone(medium: Medium, lines: Fronts, threads: int) -> Any:
    """The zone of one column of cells."""
    shapely, plan = require("shapely", "gis"), lines.plan
    paths_of = partial(_paths, medium, lines, threads)
    # A particle is numbered by twice its line, plus its share of the way along that.
    numbers = (2 * np.arange(lines.cell.size)[:, None] + np.linspace(0, 1, 97)).ravel()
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
    row, column = np.divmod(lines.cell[0] % plan.area.size, plan.shape[1])
    (west, east), (south, north) = plan.x_edges[column:][:2], plan.y_edges[row:][:2]
    area = swept(places, _gaps(numbers, places, size) <= 2)
    own = shapely.box(west, south, east, north)
    crack = CRACK * size / PIXELS
    return (area | own).buffer(crack, join_style="mitre").buffer(-crack, join_style="mitre")


def _paths(medium: Medium, lines: Fronts, threads: int, numbers: np.ndarray) -> np.ndarray:
    """The vertices of the numbered particles, as x + iy."""
    starts, release = lines.starts((numbers // 2).astype(int), numbers % 2)
    route = Route(starts, release, lines.steps, pieces=PIECES, threads=threads)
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
    """The distance from each particle to the next in its line, over the spacing; else NaN."""
    gaps = np.abs(np.diff(places, axis=0)) / _spacing(places.shape[1], size)
    return np.where(np.diff(numbers // 2)[:, None] == 0, gaps, np.nan)


def _divided(values: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Divide each interval evenly into about so many parts."""
    parts = np.clip(np.ceil(np.nan_to_num(parts)), 1, MOST_PARTS).astype(int)
    return np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), values)
