"""Path lines: from a table of starts to a Dataset along `particle`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr._arguments import is_number, wrong
from gwxr.errors import ModelError
from gwxr.model.findings import show
from gwxr.model.model import Model
from gwxr.model.outputs import describe
from gwxr.model.units import LENGTH, TIME
from gwxr.particles import tracing
from gwxr.particles.clock import Clock
from gwxr.particles.labelling import gather, in_place, time_coordinate
from gwxr.particles.medium import Medium, owner_names
from gwxr.particles.requests import ask_room, prepared
from gwxr.particles.starts import GEOMETRY, refuse_outside, refuse_rows, table_starts
from gwxr.particles.threads import thread_count
from gwxr.particles.tracking import Route, follow
from gwxr.run.lazy import Output

_STATUS = {
    tracing.MOVING: "time_limit",
    tracing.IN_SINK: "boundary",
    tracing.THROUGH_TOP: "boundary",
    tracing.THROUGH_AXIS: "boundary",
    tracing.IN_WEAK_SINK: "weak_sink",
    tracing.STAGNANT: "stagnant",
    tracing.DRY: "dry",
    tracing.CIRCLING: "circling",
    tracing.INACTIVE: "inactive",
    tracing.OUTSIDE: "outside",
    tracing.UNSOLVED: "unsolved",
}


def track(
    model: Model,
    ds: xr.Dataset,
    table: pd.DataFrame,
    times: Any,
    *,
    backward: bool,
    until: Any,
    sink_share: float,
    paths: bool,
    retardation: Any,
) -> xr.Dataset:
    """Track the rows of a table from `read_table`."""
    model = prepared(model, ds, retardation)
    if not (is_number(sink_share) and 0 <= sink_share <= 1):
        raise ModelError(wrong("sink_share", sink_share, "a number from 0 to 1"))
    counts_back = backward and (model.layout.label_count > 1 or "time" in table)
    clock = Clock(model, -1 if counts_back else 1)
    wanted = clock.read([] if times is None else times, "times")
    route = replace(_route(clock, table, wanted, until), sink_share=float(sink_share))
    strict = not model.only(GEOMETRY).members
    sizes = {"particle": len(table)}
    if paths:
        counting = partial(_count_vertices, replace(route, times=route.times[-1:]), backward)
        most = int(gather(model, counting, {"most": Output({}, int)})["most"].max().values)
        route = replace(route, vertices=max(most, 1))
    ask_room(
        len(table) * (3 * wanted.size + 4 * route.vertices), model, "particles, times or paths"
    )

    outputs = dict.fromkeys(["start", "end"], Output(sizes | {"axis": 4}))
    outputs |= dict.fromkeys(["state", "owner"], Output(sizes, int))
    if times is not None:
        outputs["at"] = Output(sizes | {"time": wanted.size, "direction": 3})
    if paths:
        outputs["path"] = Output(sizes | {"vertex": route.vertices, "axis": 4})
    order = np.searchsorted(route.times, wanted)
    made = gather(model, partial(_of_member, route, backward, order, strict), outputs)
    labels = table["name"].to_numpy() if "name" in table else np.arange(len(table))
    result = xr.Dataset(_variables(clock, made), {"particle": labels})
    if times is not None:
        result.coords["time"] = time_coordinate(clock, times, wanted)
    result.attrs["direction"] = "backward" if backward else "forward"
    return in_place(result, model, ds)


def _route(clock: Clock, table: pd.DataFrame, times: np.ndarray, until: Any) -> Route:
    release, limit = clock.read_column(table, "time", clock.span[0]), clock.span[1]
    if until is not None:
        if np.ndim(until):
            raise ModelError("'until' must be one time.")
        limit = clock.read(until, "until")[0]
    elif times.size:
        limit = max(limit, times.max())
    way = "later" if clock.sign > 0 else "earlier"
    refuse_rows(
        table, release > limit, f"is released when tracking has ended. Give a {way} 'until'."
    )
    if (outside := (times < release.min()) | (times > limit)).any():
        first, last = (show(one) for one in clock.labels(np.array([release.min(), limit])))
        raise ModelError(
            f"'times' has {show(clock.labels(times[outside])[0])}, but tracking runs from the "
            f"first release at {first} to {last}. Give times between those."
        )
    steps = clock.steps(release.min(), limit)
    starts = table_starts(clock.model, table)
    return Route(starts, release, steps, np.unique(times), threads=thread_count(clock.model))


def _count_vertices(route: Route, backward: bool, member: Model) -> dict[str, np.ndarray]:
    return {"most": follow(Medium(member, backward), route).tracks.vertex_count.max()}


def _of_member(
    route: Route, backward: bool, order: np.ndarray, strict: bool, member: Model
) -> dict[str, np.ndarray]:
    tracked = follow(Medium(member, backward), route)
    tracks = tracked.tracks
    if strict:
        refuse_outside(member, route.starts, tracks.state)
    end = np.column_stack([tracked.end, tracks.now])
    end[tracks.state == tracing.UNSOLVED] = np.nan
    return {
        "start": np.column_stack([tracked.start, route.release]),
        "end": end,
        "state": tracks.state,
        "owner": tracked.owner,
        "at": tracks.samples.take(order, axis=1),
        "path": tracks.vertices,
    }


def _variables(clock: Clock, made: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    units, variables = clock.model.layout.units, {}
    moments = {
        "at": "of the particle",
        "start": "at the start",
        "end": "at the end",
        "path": "along the path",
    }
    for moment, words in moments.items():
        if moment not in made:
            continue
        prefix = "" if moment == "at" else f"{moment}_"
        for axis, name in enumerate("xyz"):
            attrs = describe(f"{name} {words}", LENGTH, units)
            variables[prefix + name] = made[moment][..., axis].assign_attrs(attrs)
        if moment != "at":
            times = _mapped(clock.labels, made[moment].isel(axis=3))
            variables[f"{prefix}time"] = times.assign_attrs(clock.attrs(f"time {words}"))
    travel = made["end"].isel(axis=3) - made["start"].isel(axis=3)
    variables["travel_time"] = travel.assign_attrs(describe("travel time", TIME, units))
    statuses = np.array([_STATUS.get(state, "") for state in range(max(_STATUS) + 1)])
    terms, wells = owner_names(clock.model)
    for name, texts, numbers, description in [
        ("status", statuses, made["state"], "why the particle ended"),
        ("boundary", terms, made["owner"], "boundary in which the particle ended"),
        ("well", wells, made["owner"], "well in which the particle ended"),
    ]:
        variables[name] = _mapped(texts.take, numbers).assign_attrs(long_name=description)
    return variables


def _mapped(function: Callable[[np.ndarray], np.ndarray], array: xr.DataArray) -> xr.DataArray:
    dtype = function(np.zeros(1, array.dtype)).dtype
    return xr.apply_ufunc(function, array, dask="parallelized", output_dtypes=[dtype])
