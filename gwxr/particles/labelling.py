"""From the arrays of the members to labelled results."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from gwxr.model.model import Labelled, Model
from gwxr.model.variables import AXES, BOUNDARIES, CELLS
from gwxr.particles.clock import Clock
from gwxr.results.members import Function, over_members
from gwxr.run.lazy import Output


def gather(
    model: Model, function: Function, outputs: Mapping[str, Output]
) -> dict[str, xr.DataArray]:
    """Return the outputs of all members, with the labels of the ensemble."""
    return {
        name: xr.DataArray(variable, model.members)
        for name, variable in over_members(model, function, outputs).items()
    }


def in_place(made: Labelled, model: Model, ds: xr.Dataset) -> Labelled:
    """Add the coordinates that place a model on the map, give its units and label its members."""
    taken = {*AXES, *BOUNDARIES, *made.coords, *getattr(made, "data_vars", ())}
    kept = _coordinates(ds, {*model.members} & {*made.dims}, taken)
    units = model.layout.units
    return made.assign_coords(kept | {"length_unit": units.length, "time_unit": units.time})


def on_grid(made: Labelled, model: Model, ds: xr.Dataset) -> Labelled:
    """As `Model.restore`, for something that has its own times or none."""
    spelled = dict(model.spelled)
    time = spelled.pop("time", "time")
    timeless = ds.drop_dims([time], errors="ignore").drop_vars([time], errors="ignore")
    cells = {dim: model.layout.coords[dim] for dim in CELLS}
    return replace(model, spelled=spelled).restore(made.assign_coords(cells), timeless)


def time_coordinate(clock: Clock, given: Any, times: np.ndarray) -> xr.Variable:
    """Return the requested times as labels. Numbers stay as given, so that `sel` finds them."""
    values = np.atleast_1d(np.asarray(given))
    labels = values if values.dtype.kind in "iufMm" else clock.labels(times)
    attrs = clock.attrs("time") if labels.dtype.kind in "iuf" else {"long_name": "time"}
    if labels is values and "units" in getattr(given, "attrs", {}):
        attrs["units"] = given.attrs["units"]
    return xr.Variable("time", labels, attrs)


def _coordinates(ds: xr.Dataset, dims: Set[Hashable], taken: Set[Hashable]) -> dict[Hashable, Any]:
    """The coordinates that have no other dimensions, unless their name is taken."""
    return {
        name: coord.variable
        for name, coord in ds.coords.items()
        if str(name).lower() not in taken and dims >= {*coord.dims}
    }
