"""Adds points to a boundary, beside whatever the model already has of it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr._arguments import holds_text
from gwxr.errors import ModelError, listing
from gwxr.model.fields import in_numpy
from gwxr.model.geometry import active_cells
from gwxr.model.model import Model
from gwxr.model.outputs import describe, without_results
from gwxr.model.variables import BOUNDARIES, VARIABLES

Variables = dict[str, xr.Variable]


def add_points(
    ds: xr.Dataset,
    model: Model,
    name: str,
    new: Variables,
    labels: np.ndarray | None = None,
    features: np.ndarray | None = None,
) -> xr.Dataset:
    """Return the model with more points, and without the results that they make stale.

    Parameters
    ----------
    new
        The boundary's variables along its own dimension, in the model's units. A layer is a
        position among the layers, or -1 for the uppermost active cell.
    labels
        The label of each point; by default they are numbered.
    features
        The name of the feature that each point is a part of.
    """
    dim = model.spelled.get(name, name)
    old = {one: model.array(one).variable for one in BOUNDARIES[name].names if one in model.fields}
    count = model.systems.get(name, np.zeros(1)).size if old or dim in ds.dims else 0
    if old:
        old, new = _in_one_form(model, name, old, dict(new))
    else:
        new = _with_layer_labels(model, name, new)
    ds = without_results(ds, model, new)
    if old and not model.has_points(name):
        labels = features = None
    sizes = count, max(one.sizes.get(name, 1) for one in new.values())
    joined: dict[Hashable, xr.Variable] = {}
    for one in dict.fromkeys([*old, *new]):
        variable = _joined(name, sizes, old.get(one), new.get(one)) if count else new[one]
        variable = variable.transpose(..., "time", name, "layer", "y", "x", missing_dims="ignore")
        declared = VARIABLES[one]
        joined[model.spelled.get(one, one)] = xr.Variable(
            [model.spelled.get(str(axis), axis) for axis in variable.dims],
            variable.isel(model.layout.flips, missing_dims="ignore").data,
            describe(declared.description, declared.unit, model.layout.units),
        )
    ds = ds.drop_vars([model.spelled.get(f"{name}_resistance")], errors="ignore")  # converted
    coords = {dim: xr.Variable([dim], _labels(ds, dim, sizes, labels))}
    riders = {
        one: _joined(dim, sizes, in_numpy(variable.to_base_variable()), None)
        for one, variable in ds.variables.items()
        if dim in variable.dims and one != dim and one not in joined
    }
    if features is not None:
        before = ds.variables.get(f"{name}_name", xr.Variable((), ""))
        coords[f"{name}_name"] = _joined(dim, sizes, before, xr.Variable([dim], features))
    coords = {one: riders[one] for one in riders if one in ds.coords} | coords
    joined |= {one: riders[one] for one in riders if one not in coords}
    return ds.drop_vars([*joined, *coords], errors="ignore").assign_coords(coords).assign(joined)


def _labels(
    ds: xr.Dataset, dim: Hashable, sizes: tuple[int, int], labels: np.ndarray | None
) -> np.ndarray:
    old = np.atleast_1d(ds[dim].values) if dim in ds.variables else np.arange(sizes[0])
    old = old[: sizes[0]]
    if labels is None:
        taken = [int(text) for text in map(str, old) if text.isdecimal()]
        labels = max(taken, default=-1) + 1 + np.arange(sizes[1])
        if old.dtype.kind in "iu":
            return np.append(old, labels)
    texts = [str(label) for label in (*old, *labels)]
    if twice := sorted({*texts[: old.size]} & {*texts[old.size :]}):
        raise ModelError(
            f"The model already has a {dim} named {listing(map(repr, twice))}. Rename the new "
            f"one, or drop the old one first, as with ds.drop_sel({dim}=[...])."
        )
    return np.array(texts)


def _joined(
    dim: Hashable, sizes: tuple[int, int], old: xr.Variable | None, new: xr.Variable | None
) -> xr.Variable:
    """Concatenate, with a blank for a part that is not given."""
    given = [one for one in (old, new) if one is not None]
    others = {axis: n for one in given for axis, n in one.sizes.items() if axis != dim}
    blank = xr.Variable((), False if given[0].dtype == bool else _blank(given[0]))
    parts = [
        (blank if one is None else one).set_dims({dim: size, **others})
        for one, size in zip((old, new), sizes, strict=True)
        if size
    ]
    return xr.Variable.concat(parts, dim)


def _blank(like: xr.Variable) -> Any:
    if like.dtype.kind in "mM":
        return np.array("NaT", like.dtype)
    return "" if holds_text(like) else np.nan


def _in_one_form(
    model: Model, name: str, old: Variables, new: Variables
) -> tuple[Variables, Variables]:
    """Give the new points the form of the old boundary, and both the same variables."""
    plan, layer, points = model.layout.plan, f"{name}_layer", model.has_points(name)
    old_cells: Any = slice(None)
    if points:
        old.setdefault(f"{name}_y", xr.Variable((), plan.y[0]))
        x, y = xr.broadcast(*(xr.DataArray(old[f"{name}_{axis}"]) for axis in "xy"))
        old_cells = plan.locate(x.values, y.values)
    old_dims = x.dims if points else ("y", "x")
    if (resistance := old.pop(f"{name}_resistance", None)) is not None:
        old[f"{name}_conductance"] = xr.Variable(old_dims, plan.area[old_cells]) / resistance

    row, column = plan.locate(new[f"{name}_x"].values, new[f"{name}_y"].values)
    positions = new[layer].values if layer in new else np.full(row.size, -1)
    if any("layer" in one.dims for key, one in old.items() if key not in BOUNDARIES[name].placing):
        if "well_top" in new:
            raise ModelError(
                "The model's 'well_rate' has a 'layer' dimension, which wells with a screen cannot "
                "share. Give the new wells a layer, or give the old ones a 'well_layer'."
            )
        own = xr.Variable(name, _or_uppermost(model, positions, (row, column)))
        first = BOUNDARIES[name].values[0]
        new[first] = new[first].where(own == xr.Variable("layer", range(model.layout.shape[0])))
        new.pop(layer, None)
    elif layer in old or layer in new:
        if layer not in old:
            uppermost = _or_uppermost(model, np.array(-1), old_cells)
            old[layer] = xr.Variable(old_dims, model.layout.layers[uppermost])
        new[layer] = xr.Variable(name, positions)
        new = _with_layer_labels(model, name, new)
    return old, new if points else _on_grid(model, name, new, row, column)


def _with_layer_labels(model: Model, name: str, new: Variables) -> Variables:
    if (layer := f"{name}_layer") not in new:
        return new
    cells = model.layout.plan.locate(new[f"{name}_x"].values, new[f"{name}_y"].values)
    screened = new["well_top"].notnull().values if "well_top" in new else False
    positions = _or_uppermost(model, np.where(screened, 0, new[layer].values), cells)
    labels = xr.Variable(name, model.layout.layers[positions])
    if "well_top" in new:  # a screen decides by itself
        labels = labels.where(new["well_top"].isnull(), _blank(labels))
    return new | {layer: labels}


def _or_uppermost(model: Model, positions: np.ndarray, columns: Any) -> np.ndarray:
    """Replace each layer position of -1 by that of the uppermost active cell of its column."""
    if (positions >= 0).all():
        return positions
    uppermost, shared = active_cells(model).argmax(axis=0), active_cells(model, "all")
    differs = shared.any(axis=0) & (shared.argmax(axis=0) != uppermost)
    if (differs[columns] & (positions < 0)).any():
        raise ModelError(
            "A boundary that lies in the uppermost active cell cannot be joined to one with a "
            "layer, since that cell differs between the members. Give both a layer."
        )
    return np.where(positions < 0, uppermost[columns], positions)


def _on_grid(
    model: Model, name: str, new: Variables, row: np.ndarray, column: np.ndarray
) -> Variables:
    """Spread points over as few gridded systems as will keep those in one cell apart."""
    system = pd.DataFrame({"row": row, "column": column}).groupby(["row", "column"]).cumcount()
    index = np.full((system.max() + 1, *model.layout.plan.shape), -1)
    index[system.to_numpy(), row, column] = np.arange(row.size)
    points = xr.Variable((name, "y", "x"), index)
    return {
        one: variable.isel({name: points}).where(points >= 0, _blank(variable))
        for one, variable in new.items()
        if one not in (f"{name}_x", f"{name}_y")
    }
