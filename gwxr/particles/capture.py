"""The probability that water reaches a well in time, from forward tracking in every member."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.findings import show
from gwxr.model.model import Model
from gwxr.model.outputs import describe
from gwxr.model.sizes import cell_sizes
from gwxr.model.units import NUMBER
from gwxr.particles import tracing
from gwxr.particles.clock import Clock
from gwxr.particles.labelling import gather, on_grid
from gwxr.particles.medium import Medium
from gwxr.particles.requests import prepared
from gwxr.particles.starts import Starts
from gwxr.particles.threads import thread_count
from gwxr.particles.tracking import Route, follow
from gwxr.particles.wells import Wells, read_wells
from gwxr.results.flow_field import FlowField
from gwxr.run.lazy import Output


def capture_probability(model: Model, ds: xr.Dataset, well: Any, time: Any) -> xr.DataArray:
    """Return the share of the members in which each cell's centre drains to the well in time."""
    model = prepared(model, ds)
    wells, clock = read_wells(model, well), Clock(model)
    if (lengths := clock.travel_times(time)).size > 1:
        raise ModelError("'time' must be one travel time.")
    end = lengths[0] if clock.timeline is None else clock.span[1]
    start = clock.checked(end - lengths, "time")[0]
    each = partial(_reached, wells, clock.steps(start, end), thread_count(model))
    cells = Output(cell_sizes(model))
    reached = gather(model, each, {"reached": cells})["reached"]
    counted = reached.count(list(model.members))
    share = reached.fillna(0).sum(list(model.members)) / counted.where(counted > 0)
    words = f"probability of reaching the well within {show(lengths[0])} {model.layout.units.time}"
    share.attrs = describe(words, NUMBER, model.layout.units)
    return on_grid(share.rename("capture_probability"), model, ds)


def _reached(wells: Wells, steps: list[Any], threads: int, member: Model) -> dict[str, np.ndarray]:
    medium, plan = Medium(member), member.layout.plan
    reached = np.full(member.layout.shape, np.nan)
    if (flow := medium.field(steps[0].label)) is not None:
        layer, row, column = wet = np.nonzero(flow.thickness > 0)
        starts = Starts(plan.x[column], plan.y[row], np.full(layer.size, 0.5), layer)
        release = np.full(layer.size, steps[0].start)
        route = Route(starts, release, steps, goal=partial(_cells, wells), threads=threads)
        reached[wet] = follow(medium, route).tracks.state == tracing.AT_GOAL
    return {"reached": reached}


def _cells(wells: Wells, flow: FlowField) -> np.ndarray:
    return wells.extracting(flow).cells
