"""Finds a model in a Dataset, without loading any values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import xarray as xr

from gwxr.model.fields import Field, in_numpy, is_chunked
from gwxr.model.findings import Findings, show
from gwxr.model.layout import Layout, read_layout
from gwxr.model.model import Model
from gwxr.model.source import Source
from gwxr.model.structure import unusable_inputs
from gwxr.model.units import TIME, Units
from gwxr.model.variables import (
    AXES,
    BOUNDARIES,
    BOUNDARY_OF,
    FIRST_TIME,
    INPUTS,
    VARIABLES,
)


def read_model(ds: xr.Dataset, findings: Findings) -> Model | None:
    """Read the inputs of a model. None, with faults in `findings`, if its axes are unusable."""
    source = Source(ds, findings)
    layout = read_layout(source)
    given = [name for name in INPUTS if source.get(name) is not None]
    refused = unusable_inputs(source, given, layout)
    fields = _fields(source, layout, [name for name in given if name not in refused])
    if "formulation" not in given and (text := source.setting("formulation", None)) is not None:
        fields["formulation"] = Field("formulation", "formulation", xr.Variable((), text))
    if layout is None:
        return None
    if fault := layout.missing_layers:
        findings.fault(fault)
    model = _model(source, layout, fields, refused | (set(given) - set(fields)))
    if layout.timeline is not None:
        _add_stored_start(source, model)
    elif source.get("time") is not None and not _says_steady(fields.get("steady")):
        findings.warning(
            "'time' is a scalar, so a steady state is solved under the stresses of that time. "
            "Set ds['steady'] = True if that is what you mean."
        )
    return model


def _says_steady(steady: Field | None) -> bool:
    return steady is not None and (steady.is_chunked or bool((steady.variable.values == 1).all()))


def _add_stored_start(source: Source, model: Model) -> None:
    """A result that has lost its first labels keeps its first heads, for the checks to compare."""
    heads, layout = source.get("heads"), model.layout
    if (
        heads is None
        or "time" not in heads.dims
        or not {*AXES, *model.members}.issuperset(heads.dims)
    ):
        return
    if heads.attrs.get(FIRST_TIME) != show(layout.coords["time"][0]):
        for name, field in _fields(source, layout, ["heads"]).items():
            first = field.isel({"time": 0})
            model.fields[name] = (
                first if model.is_chunked else replace(first, variable=first.variable.compute())
            )


def read_result(ds: xr.Dataset) -> Model:
    """Read inputs and results for looking at them, which asks no more than usable axes."""
    findings = Findings()
    source = Source(ds, findings)
    layout = read_layout(source)
    given = [name for name in VARIABLES if source.get(name) is not None]
    fields = _fields(source, layout, given)
    findings.raise_faults()
    assert layout is not None
    return _model(source, layout, fields, set())


def _model(source: Source, layout: Layout, fields: dict[str, Field], refused: set[str]) -> Model:
    def labels(dim: str) -> np.ndarray:
        given = source.labels(dim)
        return np.arange(source.sizes.get(dim, 1)) if given is None else given

    used = {dim for one in fields.values() for dim in one.dims}
    members = {
        dim: labels(dim) for dim in source.sizes if dim in used and dim not in (*AXES, *BOUNDARIES)
    }
    systems = {name: labels(name) for name in BOUNDARIES if name in used or f"{name}_x" in fields}
    return Model(layout, fields, members, systems, source.spelled, refused=frozenset(refused))


def _fields(source: Source, layout: Layout | None, names: list[str]) -> dict[str, Field]:
    units, flips = (Units(), {}) if layout is None else (layout.units, layout.flips)
    with_units = {dim for dim in source.sizes if "units" in getattr(source.get(dim), "attrs", ())}
    fields = {}
    for name in names:
        variable, declared, given = source.get(name), VARIABLES[name], str(source.spelled[name])
        assert variable is not None
        variable = in_numpy(variable)
        kind, factor = variable.dtype.kind, 1.0
        if kind == "m" and declared.unit == TIME:
            factor = 1 / units.seconds
        elif kind not in "biuf" and declared.kind not in ("label", "text"):
            if not (kind == "O" and _holds_numbers(variable)):
                source.findings.fault(
                    f"'{given}' holds {variable.dtype} values, not numbers. "
                    f"Convert it, as with ds['{given}'].astype(float)."
                )
                continue
        elif declared.unit is not None:
            found = source.factor(name, variable.attrs.get("units"), units, declared.unit)
            if found is None:
                continue
            factor = found
        lost = name in BOUNDARY_OF and "units" not in variable.attrs
        lost = lost and not with_units.isdisjoint(variable.dims)
        fields[name] = Field(name, given, variable.to_base_variable(), factor, lost).isel(flips)
    return fields


def _holds_numbers(variable: xr.Variable) -> bool:
    """Flags turn into objects when xarray fills them with NaN."""
    return is_chunked(variable) or all(
        isinstance(value, bool | int | float | np.number | np.bool_)
        for value in variable.values.flat
    )
