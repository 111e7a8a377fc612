"""The result variables of a model: which there are, and how they join the Dataset."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from gwxr.errors import ModelError, listing
from gwxr.model.axes import bounds_name
from gwxr.model.crs import mapping_name
from gwxr.model.findings import Findings, show
from gwxr.model.model import Model
from gwxr.model.sizes import Sizes, cell_sizes, row_sizes, time_sizes
from gwxr.model.source import Source
from gwxr.model.units import Dimension, Units
from gwxr.model.variables import FIRST_TIME, RESULTS


def plan_outputs(model: Model, wanted: str | Iterable[str] | None) -> dict[str, Sizes]:
    """Return the sizes, for one member, of each result variable that is wanted."""
    time = time_sizes(model)
    cells = time | cell_sizes(model)
    plan = dict.fromkeys(["heads", "flow_x", "flow_y", "flow_z"], cells)
    if time:
        plan["storage_flow"] = cells
    if "IBOUND" in model.fields or "fixed_head" in model.fields:
        plan["fixed_flow"] = cells
    rows = row_sizes(model)
    for name in (boundary.name for boundary in model.boundaries if boundary.name != "fixed"):
        points = model.has_points(name)
        plan[f"{name}_flow"] = time | {name: model.systems[name].size} | rows if points else cells
    if wanted is None:
        return plan
    listed = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    names = [str(name).lower() for name in (wanted if listed else [wanted])]
    if unknown := [repr(name) for name in names if name not in plan] or ["nothing"] * (not names):
        raise ModelError(
            f"'outputs' names {listing(unknown)}, but this model gives {listing(plan, 20)}. "
            "Choose among those."
        )
    return {name: sizes for name, sizes in plan.items() if name in names}


def describe(description: str, unit: Dimension | None, units: Units) -> dict[str, str]:
    """Return the attributes of a variable that gwxr makes."""
    return {"long_name": description} | ({} if unit is None else {"units": units.label(unit)})


def _result_variables(
    ds: xr.Dataset, model: Model, made: Mapping[str, xr.Variable], method: str
) -> dict[str, xr.Variable]:
    """Give the results the order and the spelling of the Dataset, and their attributes."""
    layout, mapping, variables = model.layout, mapping_name(ds), {}
    for name, variable in made.items():
        key = tuple(layout.flips.get(str(dim), slice(None)) for dim in variable.dims)
        attrs = describe(RESULTS[name].description, RESULTS[name].unit, layout.units)
        if name == "heads":
            attrs["linear_solver"] = method
            if layout.timeline is not None:
                attrs[FIRST_TIME] = show(layout.timeline.labels[0])
        placed = mapping is not None and {"x", "y"}.issubset(variable.dims)
        variables[name] = xr.Variable(
            [model.spelled.get(str(dim), dim) for dim in variable.dims],
            variable.data[key] if key else variable.data,
            attrs,
            {"grid_mapping": mapping} if placed else None,
        )
    return variables


def attach(
    ds: xr.Dataset, model: Model, made: Mapping[str, xr.Variable], method: str
) -> xr.Dataset:
    """Return the model with these results in place of any that it had."""
    results = _result_variables(ds, model, made, method)
    # `assign` takes twice as long, which shows on a small model.
    result = without_results(ds, model, made).merge(results, compat="override", join="exact")
    result.encoding = {}  # the file that the model came from does not hold these results
    return result


def without_results(ds: xr.Dataset, model: Model, made: Mapping[str, Any]) -> xr.Dataset:
    """Drop old results, and make a dimension of each scalar that the new ones lie along."""
    if old := [model.spelled[name] for name in RESULTS if name in model.spelled]:
        ds = ds.drop_vars(old, errors="ignore")
    for dim in {str(dim) for variable in made.values() for dim in variable.dims}:
        given = model.spelled.get(dim, dim)
        if given not in ds.dims:
            ds = _as_dimension(ds, model, dim)
    return ds


def _as_dimension(ds: xr.Dataset, model: Model, dim: str) -> xr.Dataset:
    given = model.spelled.get(dim, dim)
    if given in ds.variables:
        expanded = {given: ds.variables[given].set_dims([given])}
        if dim in ("x", "y") and (name := bounds_name(Source(ds, Findings()), dim)):
            bounds = ds.variables[model.spelled.get(name, name)]
            expanded[model.spelled.get(name, name)] = bounds.set_dims([given, *bounds.dims])
        return ds.drop_vars(expanded).assign_coords(expanded)
    if dim == "y":
        row, ds = model.layout.y, ds.drop_vars([model.spelled.get("y_bounds")], errors="ignore")
        return ds.assign_coords(y=row.labels, y_bounds=(("y", "bounds"), row.edges[None]))
    return ds.assign_coords(layer=[1]) if dim == "layer" else ds
