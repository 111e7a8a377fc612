"""A plume through time, and its breakthrough."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.model import Model
from gwxr.model.reading import read_result
from gwxr.plot import charts
from gwxr.plot.choice import Choice, Positions, picked_from
from gwxr.plot.hydrographs import PLACE, hydrograph
from gwxr.plot.views import require_output, view, wants_section
from gwxr.plot.wording import TERM_NAMES, Title, label_text, quantity
from gwxr.results.budget import budget
from gwxr.results.interpolation import time_weights


def plume(ds: xr.Dataset, walk: xr.Dataset, given: Mapping[str, Any]) -> Any:
    """Draw the concentration. A map without a `layer` shows the highest in each column."""
    if "variable" in given:
        raise ModelError("A plume is coloured by its concentration. Leave 'variable' out.")
    model, array = read_result(ds), _concentration(ds, walk)
    layer = model.spelled.get("layer")
    if layer in array.dims and "layer" not in given and not wants_section(ds, given):
        words = "concentration" + ", highest in any layer" * (array.sizes[layer] > 1)
        array = array.max([layer]).assign_attrs(array.attrs, long_name=words)
    carrier = ds if model.layout.timeline is None else _at_times_of(ds, model, walk)
    return view(carrier, given, variable=array, contours=False).figure()


def breakthrough(ds: xr.Dataset, walk: xr.Dataset, points: Any, given: Mapping[str, Any]) -> Any:
    """Draw the concentration at points, or else in the water that wells and boundaries take."""
    model, array = read_result(ds), _concentration(ds, walk)
    carrier = _at_times_of(ds, model, walk)
    if points is not None or any(given.get(name) is not None for name in PLACE):
        return hydrograph(carrier, points, array, False, given)
    own = read_result(walk).layout
    assert own.timeline is not None
    start = 0 if model.layout.timeline is None else model.layout.timeline.labels[0]
    since = own.timeline.elapsed - own.timeline.since_start([start])[0]
    ends = np.append(0.0, since)
    time = charts.TimeAxis(own, "A breakthrough curve")
    x = time.at((ends[:-1] + ends[1:]) / 2 - since[0])[np.diff(ends) > 0]
    choice = Choice(model, model.members, {k: v for k, v in given.items() if k not in PLACE})
    choice.fix(picked_from(walk, model.members))
    members = choice.take_over(*model.members)
    names = charts.member_names(members)
    dimension = quantity("value", "concentration", _unit(model))

    def draw(positions: Positions) -> Any:
        series = {}
        for name, (mass, outflow) in _sinks(ds, model, walk).items():
            taken, flow = (_by_member(one, model, positions, members) for one in (mass, outflow))
            if (taken > 0).any():
                volume = np.diff([_volume(one, model, ends) for one in flow])
                gained = np.diff(taken, prepend=0.0) / np.where(volume > 0, volume, np.nan)
                series[name] = gained[:, np.diff(ends) > 0]
        if not series:
            raise ModelError(
                "No mass has reached a well or a boundary yet. Walk for longer, or give the "
                "points at which to draw the concentration."
            )
        where = f", {next(iter(series))}" * (len(series) == 1)
        title = choice.title(Title("Breakthrough" + where), positions) + charts.band_words(names)
        return charts.chart(charts.curves(x, series, names, [time.dimension, dimension]), title)

    return choice.figure(draw)


def _unit(model: Model) -> str:
    return f"mass/{model.layout.units.length}³"


def _concentration(ds: xr.Dataset, walk: xr.Dataset) -> xr.DataArray:
    require_output(walk, "concentration", "random_walk")
    attrs = {"units": _unit(read_result(ds))} | walk["concentration"].attrs
    return walk["concentration"].assign_attrs(attrs, long_name="concentration")


def _at_times_of(ds: xr.Dataset, model: Model, walk: xr.Dataset) -> xr.Dataset:
    """Give a result the times of a walk, each with the flow of the step that it falls in."""
    timeline, name = model.layout.timeline, model.spelled.get("time", "time")
    times = walk[name].variable.set_dims([name])
    if timeline is not None:
        steps, _ = time_weights(timeline.elapsed, timeline.since_start(times.values))
        ds = (
            ds if np.array_equal(steps, np.arange(timeline.labels.size)) else ds.isel({name: steps})
        )
    return ds.assign_coords({name: times})


def _sinks(
    ds: xr.Dataset, model: Model, walk: xr.Dataset
) -> dict[str, tuple[xr.DataArray, xr.DataArray]]:
    """The mass that each well and boundary has taken, and the flow that it takes."""
    outflow, sinks = budget(ds)["outflow"], {}
    if "well_mass" in walk:
        dim, flow = model.spelled.get("well", "well"), model.restore(model.array("well_flow"), ds)
        for at, label in enumerate(model.systems["well"]):
            pumped = (-flow.isel({dim: at})).clip(min=0)
            sinks[f"well {label_text(label)}"] = walk["well_mass"].isel({dim: at}), pumped
    for term in walk["boundary"].values:
        if term != "storage" and not (term == "well" and "well_mass" in walk):
            mass = walk["mass_captured"].sel(boundary=term)
            sinks[TERM_NAMES.get(term) or term] = mass, outflow.sel(term=term)
    return sinks


def _by_member(
    array: xr.DataArray, model: Model, positions: Positions, members: dict[str, np.ndarray]
) -> np.ndarray:
    """Return values on (member, time)."""
    variable = array.isel(positions, missing_dims="ignore").variable
    time = model.spelled.get("time", "time")
    if others := set(variable.dims) - {*members, time}:
        raise ModelError(
            f"The walk varies along {others.pop()!r}, but the result does not. Select one."
        )
    sizes = {dim: labels.size for dim, labels in members.items()} | {
        time: variable.sizes.get(time, 1)
    }
    return variable.set_dims(sizes).values.reshape(-1, sizes[time])


def _volume(flow: np.ndarray, model: Model, times: np.ndarray) -> np.ndarray:
    """Return the water that has been taken by these times since the start."""
    if (timeline := model.layout.timeline) is None:
        return flow[0] * times
    return np.interp(times, timeline.elapsed, np.nan_to_num(flow * timeline.periods).cumsum())
