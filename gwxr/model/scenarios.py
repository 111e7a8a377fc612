"""Stacks variants of a model into one ensemble."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr._arguments import holds_text
from gwxr.errors import ModelError
from gwxr.model.fields import in_numpy
from gwxr.model.findings import Findings
from gwxr.model.geometry import is_active
from gwxr.model.model import Model
from gwxr.model.reading import read_model
from gwxr.model.variables import BOUNDARIES, INPUTS, RESULTS, Boundary

DIM = "scenario"


def scenarios(variants: Mapping[Hashable, xr.Dataset]) -> xr.Dataset:
    """Stack variants of a model along the ensemble dimension `scenario`.

    Parameters
    ----------
    variants : mapping of label to xarray.Dataset
        Models on the same grid, layers and times, in the same units. They may differ in anything
        else. Points are matched by their labels, and a point or a boundary that a variant lacks
        is absent in that member.

    Returns
    -------
    xarray.Dataset
        One model, without any results. Only the variables that differ have `scenario`.
    """
    if not variants:
        raise ModelError("There are no scenarios. Give them as {'base': ds, 'drought': other}.")
    models = {label: _read(label, ds) for label, ds in variants.items()}
    _check_alike(models)
    first = next(iter(models.values()))
    parts = [
        _standard(ds, model, first)
        for ds, model in zip(variants.values(), models.values(), strict=True)
    ]
    for boundary in BOUNDARIES.values():
        parts = _align_boundary(boundary, parts, list(models.values()))
    labels = pd.Index(list(variants), name=DIM, tupleize_cols=False)
    names = dict.fromkeys(name for part in parts for name in part.data_vars)
    stacked = {name: _stack(name, parts, labels, first) for name in names}
    # The dimension must lie on an input to be an ensemble.
    if not any(DIM in array.dims for name, array in stacked.items() if name in INPUTS):
        stacked["k"] = stacked["k"].expand_dims({DIM: labels})
    coords = xr.merge(
        [part.coords.to_dataset() for part in parts], compat="override", join="outer"
    ).coords
    return xr.Dataset(stacked, attrs=parts[0].attrs).assign_coords(
        {n: c for n, c in coords.items() if n not in stacked}
    )


def _read(label: Hashable, ds: xr.Dataset) -> Model:
    findings = Findings()
    model = read_model(ds, findings)
    if DIM in ds.dims:
        findings.fault(f"It already has the dimension '{DIM}'. Rename that.")
    findings.raise_faults(f"In the scenario {label!r}: ")
    assert model is not None
    return model


def _check_alike(models: dict[Hashable, Model]) -> None:
    (base, first), *others = models.items()

    def axes(model: Model) -> dict[str, Any]:
        layout = model.layout
        return {
            "time": None,
            "the lengths of the steps": layout.timeline and layout.timeline.periods[1:],
            **layout.coords,
            "x": layout.x.edges,
            "y": layout.y.edges,
            "units": layout.units,
            "axial": layout.axial,
        }

    members = dict(first.members)
    for label, model in others:
        ours, theirs = axes(first) | members, axes(model) | model.members
        for name in [name for name in ours if name in theirs]:
            if not np.array_equal(ours[name], theirs[name]):
                raise ModelError(
                    f"The scenario {label!r} differs from {base!r} in {name}, which all members "
                    "share. Make them the same, or solve the two apart."
                )
        members |= model.members


def _standard(ds: xr.Dataset, model: Model, first: Model) -> xr.Dataset:
    """Use the standard names and the first model's order, with every input a data variable."""
    ds = ds.rename({given: name for name, given in model.spelled.items() if given != name})
    ds = ds.drop_vars([*RESULTS, DIM], errors="ignore")
    ds = ds.reset_coords([name for name in INPUTS if name in ds.coords])
    if "formulation" in model.fields and "formulation" not in ds:
        ds = ds.assign(formulation=model.fields["formulation"].variable)
    ds.attrs = {key: value for key, value in ds.attrs.items() if str(key).lower() != "formulation"}
    spans = [name for name, one in model.fields.items() if one.variable.dtype.kind == "m"]
    ds = ds.assign(
        {name: ds[name] / np.timedelta64(1, "s") * model.fields[name].factor for name in spans}
    )
    # xarray can neither pad nor join pandas' own types, or text of NumPy's StringDType.
    ds = ds.assign({name: in_numpy(one.variable) for name, one in ds.items()})
    ds = ds.assign({name: one.astype(object) for name, one in ds.items() if one.dtype.kind == "T"})
    turned = model.layout.flips.keys() ^ first.layout.flips.keys()
    return ds.isel(dict.fromkeys(turned, slice(None, None, -1)))


def _align_boundary(
    boundary: Boundary, parts: list[xr.Dataset], models: list[Model]
) -> list[xr.Dataset]:
    """Give every variant the same points, and the same way of saying which layer they are in."""
    name, layer = boundary.name, f"{boundary.name}_layer"
    having = [n for n, part in enumerate(parts) if boundary.values[0] in part]
    amounts = [one for one in boundary.names if one not in boundary.placing]
    differences = {
        "is a grid in one scenario and points in another": lambda part: f"{name}_x" in part,
        "has a conductance in one scenario and a resistance in another": lambda part: (
            f"{name}_resistance" in part
        ),
        "has a 'layer' dimension in only some scenarios": lambda part: (
            any("layer" in part[one].dims for one in amounts if one in part)
            or (name == "fixed" and "fixed_x" not in part and layer not in part)
        ),
    }
    for difference, test in differences.items():
        if len({bool(test(parts[n])) for n in having}) > 1:
            raise ModelError(f"The {name} boundary {difference}. Give it in the same form in all.")
    parts = list(parts)
    listed = any(name in models[n].systems for n in having)
    labelled = any(name in parts[n].coords for n in having)
    for n in having:
        if listed:
            parts[n] = _along_own_dimension(parts[n], boundary)
        placed = [{layer, f"{name}_top"} & {*parts[m]} for m in (n, *having)]
        if any(placed) and not placed[0] and "layer" not in parts[n][amounts[0]].dims:
            parts[n] = parts[n].assign({layer: _uppermost(parts[n], models[n], name)})
        if (
            models[n].has_points(name)
            and f"{name}_y" not in parts[n]
            and any(f"{name}_y" in parts[m] for m in having)
        ):
            raise ModelError(f"'{name}_y' is given in only some scenarios. Give it in all.")
    if not listed:
        return parts
    if len({holds_text(parts[n][name]) for n in having}) > 1:
        for n in having:
            parts[n] = parts[n].assign_coords({name: list(map(str, parts[n][name].values))})
    labels = list(dict.fromkeys(label for n in having for label in parts[n][name].values.tolist()))
    for n in having:
        # A scalar must reach every point of its own variant, and no others.
        if parts[n][name].values.tolist() != labels:
            own = {
                one: parts[n][one].broadcast_like(parts[n][name])
                for one in (amounts[0], f"{name}_x")
                if one in parts[n]
            }
            parts[n] = parts[n].assign(own).reindex({name: labels})
    return parts if labelled else [part.drop_vars(name, errors="ignore") for part in parts]


def _along_own_dimension(ds: xr.Dataset, boundary: Boundary) -> xr.Dataset:
    name = boundary.name
    if name not in ds.dims:
        label = np.atleast_1d(ds[name].values) if name in ds.coords else [0]
        return ds.drop_vars(name, errors="ignore").assign_coords({name: label})
    if name in ds.indexes and not ds.indexes[name].is_unique:
        raise ModelError(
            f"'{name}' repeats a label, so the scenarios' points cannot be matched. "
            "Label each once."
        )
    return ds if name in ds.indexes else ds.assign_coords({name: np.arange(ds.sizes[name])})


def _uppermost(ds: xr.Dataset, model: Model, name: str) -> xr.DataArray:
    """The label of the layer that a boundary lies in when it names none."""
    bottom, layout = model.array("bottom"), model.layout
    if layout.layers.size == 1:
        return xr.DataArray(layout.layers[0])
    plan = xr.Dataset(coords={dim: layout.coords[dim] for dim in "yx"})
    active = is_active(model).broadcast_like(plan)
    label = bottom.layer[active.argmax("layer").compute()].drop_vars("layer")
    if not model.has_points(name):
        return label.sel(
            {dim: ds[dim].values if dim in ds.coords else 0 for dim in "yx"}, drop=True
        )
    whole_rows = f"{name}_y" not in model.fields
    y = label.y.copy(data=layout.plan.y) if whole_rows else model.array(f"{name}_y")
    x, y = xr.broadcast(model.array(f"{name}_x"), y if layout.axial or not whole_rows else y[0])
    row, column = layout.plan.locate(x.values, y.values)
    found = label.variable.isel(y=xr.Variable(x.dims, row), x=xr.Variable(x.dims, column))
    return model.labelled(found)


def _stack(name: Any, parts: list[xr.Dataset], labels: pd.Index, model: Model) -> xr.DataArray:
    arrays = [_filled(name, part, model).reset_coords(drop=True) for part in parts]
    attrs = next(part[name].attrs for part in parts if name in part)
    unit = INPUTS[name].unit if name in INPUTS else None
    if unit is not None and len({array.attrs.get("units") for array in arrays}) > 1:
        units = model.layout.units
        arrays = [array * units.factor(str(array.attrs.get("units", "")), unit) for array in arrays]
        attrs = attrs | {"units": units.label(unit)}
    if all(array.variable.broadcast_equals(arrays[0].variable) for array in arrays[1:]):
        return max(arrays, key=lambda array: array.ndim).assign_attrs(attrs)
    if any(holds_text(array) for array in arrays):
        arrays = [array.astype(object) for array in arrays]
    return (
        xr.concat(xr.broadcast(*arrays), labels, join="outer")
        .drop_attrs(deep=False)
        .assign_attrs(attrs)
    )


def _filled(name: Any, ds: xr.Dataset, model: Model) -> xr.DataArray:
    """A variable, or what stands for its absence."""
    if name in ds:
        return ds[name]
    default = INPUTS[name].default if name in INPUTS else None
    if name == "recharge":
        default = 0.0
    elif name == "recharge_layer":
        return xr.DataArray(model.layout.layers[0])
    return (
        ds[default] if default in INPUTS else xr.DataArray(np.nan if default is None else default)
    )
