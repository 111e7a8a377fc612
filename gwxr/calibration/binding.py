"""Checks a user's parameters against the model, and makes a `Space` of them."""

from __future__ import annotations

import difflib
import functools
import operator
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from gwxr.calibration.parameter import Parameter, open_range, variables_of
from gwxr.calibration.selection import MOST_PARAMETERS, in_use, select
from gwxr.calibration.space import Build, Space, Target, Unknown
from gwxr.errors import ModelError, listing
from gwxr.model.findings import show
from gwxr.model.model import Model
from gwxr.model.units import LENGTH, NUMBER
from gwxr.model.variables import BOUNDARIES, INPUTS

# Positions move a boundary from cell to cell in jumps, and the rest does not affect the flow.
_FIXED = {"porosity", "retardation", "well_taper"} | {
    f"{name}_{axis}" for name in BOUNDARIES for axis in "xy"
}
_FOLLOW_K = ("ky", "kz")


def make_space(ds: xr.Dataset, model: Model | None, given: Any, build: Build | None) -> Space:
    """Check the parameters against the model, or without one take them as arguments of `build`."""
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    parameters = [Parameter(one) if isinstance(one, str) else one for one in listed]
    if isinstance(given, dict) or {type(one) for one in parameters} != {Parameter}:
        raise ModelError("'parameters' must be a list of gwxr.Parameter, or of variables' names.")
    unknowns: list[Unknown] = []
    targets, faults = [], []
    for parameter in parameters:
        try:
            if model is None:
                unknowns.append(_argument(parameter))
                continue
            names = [_standard_name(model, name) for name in variables_of(parameter)]
            ds = _with_variables(ds, model, names)
            target, found = _bind(ds, model, parameter, names, len(unknowns))
        except ModelError as error:
            faults += [f"Parameter({parameter.variable!r}): {fault}" for fault in error.faults]
        else:
            targets.append(target)
            unknowns += found
    if len(unknowns) > MOST_PARAMETERS:
        raise ModelError(
            f"There are {len(unknowns):,} parameters; the most is {MOST_PARAMETERS:,}."
        )
    if faults := faults or _clashes(unknowns, targets) or _left_behind(model, targets):
        raise ModelError(faults)
    return Space(ds, unknowns, targets, build)


def _argument(parameter: Parameter) -> Unknown:
    options = parameter.layers, parameter.where, parameter.zones, parameter.name
    if not isinstance(parameter.variable, str) or any(one is not None for one in options):
        raise ModelError(
            "With 'build' it is one argument: drop 'layers', 'where', 'zones', 'name'."
        )
    if (initial := parameter.initial) is None:
        raise ModelError("With 'build' it needs a first guess. Give 'initial'.")
    transform = parameter.transform or ("log" if initial > 0 else "linear")
    stride = 1.0 if transform == "shift" else None
    return _unknown(parameter, parameter.variable, transform, initial, stride, "")


def _standard_name(model: Model, given: str) -> str:
    usable = [name for name, row in INPUTS.items() if row.kind == "number" and name not in _FIXED]
    present = [name for name in usable if name in model.fields or name in _FOLLOW_K]
    name = {name.lower(): name for name in present}.get(given.lower())
    if name is None:
        near = difflib.get_close_matches(given, present, 1)
        hint = f" Did you mean '{near[0]}'?" if near else ""
        raise ModelError(
            f"The model has no '{given}' to estimate, only {listing(present, 30)}.{hint} "
            "For anything else, use calibrate(build=...)."
        )
    return name


def _with_variables(ds: xr.Dataset, model: Model, names: list[str]) -> xr.Dataset:
    """Write out a conductivity that follows `k`, and a time that is given as a timedelta."""
    for name in names:
        given = model.spelled.get(name, name)
        if given not in ds.variables:
            k = ds.variables[model.spelled["k"]]
            attrs = {key: value for key, value in k.attrs.items() if key == "units"}
            ds = ds.assign({name: (k.dims, k.values, attrs)})
        elif ds[given].dtype.kind == "m":
            spans = ds[given].variable / np.timedelta64(1, "s") / model.layout.units.seconds
            ds = ds.assign({given: (spans.dims, spans.values)})
    return ds


def _bind(
    ds: xr.Dataset, model: Model, parameter: Parameter, names: list[str], first: int
) -> tuple[Target, list[Unknown]]:
    numbers, labels = select(ds, model, parameter, names)
    spelled = tuple(dict.fromkeys(model.spelled.get(name, name) for name in names))
    variable, declared = ds.variables[spelled[0]].to_base_variable(), INPUTS[names[0]]
    sizes = dict(numbers.sizes) | dict(variable.sizes)
    values = variable.set_dims(sizes).values.astype(float)
    zone = np.where(np.isfinite(values), numbers.set_dims(sizes).values, -1)
    used = in_use(ds, model, names[0], sizes)
    assert declared.unit is not None
    units = str(variable.attrs.get("units", model.layout.units.label(declared.unit)))
    factor = _factor(ds, model, names[0])
    transform = _transform(ds, model, parameter, names, values[(zone >= 0) & used])
    limits = declared.limits[0] / factor, declared.limits[1] / factor
    stride = 1 / (model.layout.units.metres * factor) if _is_level(names[0]) else None
    unknowns = []
    for number, label in enumerate(labels):
        inside, name = zone == number, _name(parameter, label)
        own = values[inside & used] if (inside & used).any() else values[inside]
        typical = _typical(own, transform, name)
        unknown = _unknown(parameter, name, transform, typical, stride, units)
        unknowns.append(_within_limits(unknown, own, limits))
    return Target(spelled, transform, xr.where(numbers < 0, -1, numbers + first)), unknowns


def _is_level(name: str) -> bool:
    return INPUTS[name].unit == LENGTH and INPUTS[name].limits[0] < 0


def _factor(ds: xr.Dataset, model: Model, name: str) -> float:
    """What converts a variable to the model's units."""
    unit = ds.variables[model.spelled.get(name, name)].attrs.get("units", "")
    return model.layout.units.factor(str(unit), INPUTS[name].unit or NUMBER)


def _transform(
    ds: xr.Dataset, model: Model, parameter: Parameter, names: list[str], values: np.ndarray
) -> str:
    """The one that was asked for or that suits the values, if it suits all of the variables."""
    usual = "shift" if any(map(_is_level, names)) else "linear" if (values < 0).any() else "log"
    transform = parameter.transform or usual
    units = {(INPUTS[name].unit, _factor(ds, model, name)) for name in names}
    if transform == "shift" and len(units) > 1:
        raise ModelError(
            "These variables would be shifted by the same number, but their units differ. "
            "Convert them to one unit, or make a parameter of each."
        )
    return transform


def _typical(values: np.ndarray, transform: str, name: str) -> float:
    if transform == "shift" and values.size:
        return float(values.mean())
    if not (nonzero := values[values != 0]).size:
        raise ModelError(
            f"'{name}' is 0, NaN or infinite wherever it is confined to, so there is nothing to "
            "change. Put a first guess in the model."
        )
    if transform == "log" and nonzero.min() < 0:
        raise ModelError(f"'{name}' has negative values, which no log scale holds. Use 'linear'.")
    if nonzero.min() == nonzero.max():
        return float(nonzero[0])
    if transform == "log":
        return float(np.exp(np.log(nonzero).mean()))
    return float(np.abs(nonzero).mean() * (-1 if nonzero.max() < 0 else 1))


def _name(parameter: Parameter, zone: Any) -> str:
    parts = [] if zone is None else [show(zone).strip("'")]
    if isinstance(parameter.zones, str) and parameter.zones.lower() == "layer":
        parts = [f"layer {parts[0]}"]
    elif parameter.name is None and parameter.layers is not None:
        parts.insert(0, "layer " + "+".join(map(str, np.ravel(parameter.layers))))
    if parameter.name is None and isinstance(parameter.where, str):
        parts.insert(0, parameter.where)
    name = parameter.name or "+".join(variables_of(parameter))
    return f"{name}[{', '.join(parts)}]" if parts else name


def _unknown(
    parameter: Parameter, name: str, transform: str, own: float, stride: float | None, units: str
) -> Unknown:
    """Without a `stride`, the size of the first guess is one."""
    initial = own if parameter.initial is None else float(parameter.initial)
    lowest, highest = open_range(parameter.bounds)
    prior = (np.nan, np.nan) if parameter.prior is None else open_range(parameter.prior)
    if not lowest <= initial <= highest:
        raise ModelError(
            f"'{name}' starts at {show(initial)}, outside its bounds {parameter.bounds}. Bounds "
            "are values of the variable, not factors: widen them, or give 'initial'."
        )
    if transform == "log" and (initial <= 0 or prior[0] <= 0):
        raise ModelError(
            f"'{name}' is on a log scale, so its first guess and its prior must be above 0. "
            "Change them, or use transform='linear'."
        )
    stride = stride or abs(initial) or abs(own) or 1.0
    stride = 1.0 if transform == "log" else min(stride, highest - lowest)
    return Unknown(name, transform, own, initial, lowest, highest, *prior, stride, units)


def _within_limits(unknown: Unknown, values: np.ndarray, limits: tuple[float, float]) -> Unknown:
    """Narrow the bounds to where every value of the variable is valid."""
    low, high = limits
    if unknown.transform == "shift":
        low, high = low + unknown.own - values.min(), high + unknown.own - values.max()
    elif high < np.inf:
        high *= unknown.own / values.max()
    lowest, highest = max(unknown.lowest, low), min(unknown.highest, high)
    if not lowest <= unknown.initial <= highest or lowest == highest:
        raise ModelError(
            f"'{unknown.name}' can only lie from {show(low)} to {show(high)}. "
            "Keep 'initial' and 'bounds' within that."
        )
    return unknown._replace(lowest=lowest, highest=highest)


def _clashes(unknowns: Sequence[Unknown], targets: Sequence[Target]) -> list[str]:
    faults = [
        f"Two parameters set the same values of '{name}'. Confine them to different parts."
        for at, one in enumerate(targets)
        for other in targets[:at]
        for name in set(one.variables) & set(other.variables)
        if ((one.numbers >= 0) & (other.numbers >= 0)).any()
    ]
    names = [unknown.name for unknown in unknowns]
    return faults or [
        f"Several parameters are called '{name}'. Give each its own, with Parameter(name=...)."
        for name in dict.fromkeys(names)
        if names.count(name) > 1
    ]


def _left_behind(model: Model | None, targets: Sequence[Target]) -> list[str]:
    """A conductivity that has been written out follows `k` nowhere, even where it is not set."""

    def estimated(name: Hashable) -> xr.Variable:
        parts = (target.numbers >= 0 for target in targets if name in target.variables)
        return functools.reduce(operator.or_, parts, xr.Variable((), False))

    if model is None:
        return []
    return [
        f"The model has no '{name}', so where that is not estimated it would keep the first guess "
        f"of 'k'. Give the model its '{name}', or estimate that wherever 'k' is estimated."
        for name in _FOLLOW_K
        if name not in model.fields and estimated(name).any()
        if (estimated(model.spelled["k"]) & ~estimated(name)).any()
    ]
