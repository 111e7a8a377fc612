"""Faults that show in the names and dimensions of a model, before any value is read."""

from __future__ import annotations

from collections.abc import Hashable

from gwxr.errors import listing
from gwxr.model.layout import Layout
from gwxr.model.names import AXIS_LIKE, KNOWN
from gwxr.model.source import Source
from gwxr.model.variables import AXES, BOUNDARIES, BOUNDARY_OF, VARIABLES, Boundary

_REQUIRED = {
    "top": "the top of the first layer",
    "bottom": "the bottom of each layer",
    "k": "the hydraulic conductivity",
}


def unusable_inputs(source: Source, given: list[str], layout: Layout | None) -> set[str]:
    """Note the faults in the structure of the `given` inputs, and return those that they spoil."""
    for name, what in _REQUIRED.items():
        if name not in given:
            source.findings.fault(f"'{name}' is missing. Add {what}, as ds['{name}'] = ...")
    refused = {
        name for boundary in BOUNDARIES.values() for name in _incomplete(source, boundary, layout)
    }
    return refused | {name for name in given if not _has_usable_dims(source, name, layout)}


def _incomplete(source: Source, boundary: Boundary, layout: Layout | None) -> tuple[str, ...]:
    """Note what a boundary lacks, and if anything, return all of its names."""
    given = [name for name in boundary.names if source.get(name) is not None]
    if not given:
        return ()
    name = boundary.name
    faults: list[str] = []
    conductance, resistance = f"{name}_conductance", f"{name}_resistance"
    needed = [one for one in boundary.values if one != conductance or resistance not in given]
    if f"{name}_y" in given:
        needed.append(f"{name}_x")
    if f"{name}_x" in given and layout and layout.shape[1] > 1 and not layout.axial:
        needed.append(f"{name}_y")
    if name == "well":
        needed += _check_wells(source, given, faults)
    if {"well_top", "well_bottom"}.intersection(given):
        needed += ["well_top", "well_bottom"]
    if missing := [f"'{one}'" for one in dict.fromkeys(needed) if one not in given]:
        other = f" (or '{resistance}')" if f"'{conductance}'" in missing else ""
        faults.append(
            f"The {name} boundary has {listing(map(repr, given), 9)} but lacks "
            f"{listing(missing)}{other}. Add what is missing, or drop the rest."
        )
    if conductance in given and resistance in given:
        faults.append(f"'{conductance}' and '{resistance}' are both given. Drop one of them.")
    if f"{name}_layer" in given and "layer" in source.sizes and source.labels("layer") is None:
        faults.append(
            f"'{name}_layer' refers to labels, but 'layer' has none. "
            "Give them with ds.assign_coords(layer=[1, 2, ...])."
        )
    for fault in faults:
        source.findings.fault(fault)
    return boundary.names if faults else ()


def _check_wells(source: Source, given: list[str], faults: list[str]) -> list[str]:
    """Note the ways in which wells can land in far more cells than meant; return what they lack."""
    dims = {dim for name in given for dim in getattr(source.get(name), "dims", ())}
    if "well_top" in given and "layer" in dims:
        faults.append(
            "The wells have both a screen and a 'layer' dimension. Drop 'well_top' and "
            "'well_bottom', or give each well one rate."
        )
    columns = source.sizes.get("x", 1) * source.sizes.get("y", 1)
    if columns == 1 or "well_x" in given or dims & {"x", "y"}:
        return []
    if "well" in dims or source.get("well") is not None:
        return ["well_x", "well_y"]
    source.findings.warning(
        "'well_rate' has no position, so every column pumps at that rate. For one well, add "
        "'well_x' and 'well_y'; for a rate per area, use 'recharge'."
    )
    return []


def _has_usable_dims(source: Source, name: str, layout: Layout | None) -> bool:
    variable, given = source.get(name), source.spelled[name]
    assert variable is not None
    boundary = BOUNDARY_OF.get(name)
    # A property may have gained time from `concat`; its values show whether it is constant.
    allowed = {*VARIABLES[name].dims, "time"}
    points = boundary is not None and source.get(f"{boundary.name}_x") is not None
    if boundary is not None and boundary.has_points:
        allowed.add(boundary.name)
    if points:
        allowed -= {"x", "y"}
    if layout is None or layout.axial:
        allowed.add("y")
    faults = [
        fault
        for dim in variable.dims
        if dim not in allowed and (fault := _dimension_fault(given, dim, points))
    ]
    if variable.size == 0 and not (boundary and variable.sizes.get(boundary.name) == 0):
        faults.append(f"'{given}' is empty, with sizes {dict(variable.sizes)}. Select something.")
    for fault in faults[:1]:
        source.findings.fault(fault)
    return not faults


def _dimension_fault(given: Hashable, dim: Hashable, of_points: bool) -> str | None:
    """Say why a dimension cannot be an ensemble dimension, if it cannot."""
    if dim in AXES and of_points:
        return (
            f"'{given}' belongs to a list of points, but has the grid dimension '{dim}'. "
            "ds.where adds such dimensions to everything: apply it to single variables, "
            "such as IBOUND, instead."
        )
    if dim in AXES or (dim in BOUNDARIES and dim not in VARIABLES):
        return (
            f"'{given}' cannot vary along '{dim}'. Select one {dim}; if ds.where or concat added "
            "the dimension, apply that to single variables instead."
        )
    if str(dim).lower() in KNOWN:
        boundary = BOUNDARY_OF.get(KNOWN[str(dim).lower()])
        wanted = (
            boundary.name if boundary and boundary.has_points else "time" if boundary else "layer"
        )
        return (
            f"'{given}' lies along a dimension named '{dim}', which would make an ensemble. Name "
            f"the dimension that you mean, as in ds['{given}'] = '{wanted}', [...]; for an "
            "ensemble use a name such as 'member'."
        )
    if str(dim).lower() in AXIS_LIKE:
        return (
            f"'{given}' has the dimension '{dim}', which looks like an axis but would make an "
            "ensemble. Rename it to 'x', 'y', 'layer', 'time' or a boundary's name, or squeeze "
            "it out; for an ensemble use a name such as 'member'."
        )
    return None
