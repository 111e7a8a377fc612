"""Capture zones: the ground swept by rings of particles that go backward from a well.

Particles and times are added until neighbours in a ring stay close, so that the strips between
their paths fill the zone. Neighbours that still part have gone around something, which stays open.
"""

from __future__ import annotations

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
from gwxr.particles.threads import thread_count
from gwxr.particles.tracking import Route, follow
from gwxr.particles.wells import INSET, Wells, around, read_wells
from gwxr.results.flow_field import HIGH, LOW, FlowField
from gwxr.run.lazy import Output

FINENESS = 0.01  # the distance between neighbours, as a share of the zone's size
ROUNDS, MOST_PARTS = 8, 8
MOST_RELEASES, MOST_SAMPLES = 8, 8_000_000
STRIPS_TOGETHER = 8


class Rings(NamedTuple):
    """For each ring: its cell, its height there, its size as a share of the cell's, its release."""

    cell: np.ndarray
    height: np.ndarray
    scale: np.ndarray
    release: np.ndarray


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
            zones[number] = _zone(medium, _rings(Medium(member), wells, steps), steps, threads)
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
    shapely = require("shapely", "gis")
    if not rings.cell.size:
        return shapely.Polygon()
    # A particle is numbered by twice its ring, plus its share of a turn.
    numbers = (2 * np.arange(rings.cell.size)[:, None] + np.linspace(0, 1, 49)).ravel()
    start, end = steps[0].start, steps[-1].end
    times = start + (end - start) * np.append(0, np.geomspace(1e-4, 1, 24))
    times[-1] = end
    for number in range(ROUNDS + 1):
        places = _places(medium, rings, numbers, times, steps, threads)
        near = FINENESS * _size(places, rings.cell[(numbers // 2).astype(int)])
        gaps = np.abs(np.diff(places, axis=0))
        gaps[np.diff(numbers // 2) > 0] = np.nan
        finer = _divided(numbers, gaps.max(axis=1) / near)
        sooner = _divided(times, np.abs(np.diff(places, axis=1)).max(axis=0) / (2 * near))
        samples = finer.size * sooner.size
        if number == ROUNDS or not places.size < samples <= max(
            MOST_SAMPLES, 4 * places.size * (number < 2)
        ):
            break
        numbers, times = finer, sooner
    plan = medium.aquifer.plan
    row, column = np.divmod(np.unique(rings.cell % plan.area.size), plan.shape[1])
    own = shapely.box(
        plan.x_edges[column], plan.y_edges[row], plan.x_edges[column + 1], plan.y_edges[row + 1]
    )
    # If the refinement was cut short, only the few widest gaps are real ones.
    apart = max(2 * near, 2 * np.nanquantile(gaps.max(axis=1), 0.75))
    return _united([*own, *_strips(places, ~(gaps <= apart))], near)


def _places(
    medium: Medium,
    rings: Rings,
    numbers: np.ndarray,
    times: np.ndarray,
    steps: list[Step],
    threads: int,
) -> np.ndarray:
    """The number x + iy on (particle, time). Each waits at its start, and stays at its end."""
    plan = medium.aquifer.plan
    cell, height, scale, release = (part[(numbers // 2).astype(int)] for part in rings)
    x, y = around(plan, cell, numbers % 2, scale)
    starts = Starts(x, y, height, cell // plan.area.size)
    tracked = follow(medium, Route(starts, release, steps, times, threads=threads))
    sampled, start, end = (
        one[..., 0] + 1j * one[..., 1]
        for one in (tracked.tracks.samples, tracked.start, tracked.end)
    )
    resting = np.where(times < release[:, None], start[:, None], end[:, None])
    return np.where(np.isnan(sampled), resting, sampled)


def _size(places: np.ndarray, cells: np.ndarray) -> float:
    """The extent of the largest zone of one cell, however far apart the wells are."""
    x, y = places.real, places.imag
    return max(np.hypot(np.ptp(x[cells == one]), np.ptp(y[cells == one])) for one in set(cells))


def _divided(values: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Divide each interval evenly into about so many parts."""
    parts = np.clip(np.ceil(np.nan_to_num(parts)), 1, MOST_PARTS).astype(int)
    return np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), values)


def _strips(places: np.ndarray, parted: np.ndarray) -> list[Any]:
    """The polygons between neighbouring paths, up to where they part; several at a time."""
    shapely = require("shapely", "gis")
    together = np.where(parted.any(axis=1), parted.argmax(axis=1), parted.shape[1])
    firsts = np.flatnonzero(np.diff(together, prepend=-1))
    firsts = np.union1d(firsts, np.arange(0, together.size + 1, STRIPS_TOGETHER))
    strips = []
    for first, last in zip(firsts, [*firsts[1:], together.size], strict=True):
        if first < last and together[first] > 1:
            fan = places[first : last + 1, : together[first]]
            outline = np.concatenate([fan[0], fan[1:-1, -1], fan[-1, ::-1], fan[-2:0:-1, 0]])
            strips.append(shapely.Polygon(np.column_stack([outline.real, outline.imag])))
    return strips


def _united(pieces: list[Any], near: float) -> Any:
    """One polygon, without the cracks that are narrower than the method can resolve."""
    shapely = require("shapely", "gis")
    crack = near / 4
    pieces = shapely.make_valid(shapely.simplify(pieces, crack / 25))
    whole = shapely.union_all(shapely.buffer(pieces, crack, quad_segs=2))
    return whole.buffer(-crack, join_style="mitre").simplify(crack / 25)
