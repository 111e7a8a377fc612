"""The space in which the fit searches: one coordinate for each value to be estimated."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gwxr.calibration.parameter import Parameter, open_range, variables_of
from gwxr.calibration.selection import MOST_PARAMETERS, select
from gwxr.errors import ModelError, listing
from gwxr.model.findings import show
from gwxr.model.model import Model
from gwxr.model.units import LENGTH
from gwxr.model.variables import BOUNDARIES, INPUTS

Build = Callable[..., xr.Dataset]
# Positions move a boundary from cell to cell in jumps, and the rest does not affect the flow.
_FIXED = {"porosity", "retardation", "well_taper"} | {
    f"{name}_{axis}" for name in BOUNDARIES for axis in "xy"
}


class Unknown(NamedTuple):
    """One value to be estimated.

    Attributes
    ----------
    own
        Its value in the Dataset that it is applied to.
    stride
        A change that is large, but not absurd; on a log scale, that of the logarithm.
    """

    name: str
    transform: str
    own: float
    initial: float
    lowest: float
    highest: float
    prior_low: float
    prior_high: float
    stride: float
    units: str


class Target(NamedTuple):
    """Variables, and for each of their values the number of the unknown that sets it, or -1."""

    variables: tuple[Hashable, ...]
    transform: str
    numbers: xr.Variable


@dataclass(frozen=True, eq=False)
class Space:
    """Turns the values of the unknowns into a model: by its `targets`, or else by `build`."""

    ds: xr.Dataset
    unknowns: Sequence[Unknown]
    targets: Sequence[Target] = ()
    build: Build | None = None

    def column(self, field: str) -> np.ndarray:
        return np.array([getattr(unknown, field) for unknown in self.unknowns])

    def coordinates(self, values: np.ndarray) -> np.ndarray:
        """Return the logarithm of each value on a log scale, and the others as they are."""
        with np.errstate(divide="ignore"):
            return np.where(self.column("transform") == "log", np.log(values.clip(min=0)), values)

    def values(self, coordinates: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.where(self.column("transform") == "log", np.exp(coordinates), coordinates)

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest coordinates."""
        return self.coordinates(self.column("lowest")), self.coordinates(self.column("highest"))

    def model(self, values: np.ndarray, dims: tuple[str, ...] = ()) -> xr.Dataset:
        """Return the model for values along `dims` and then the unknowns."""
        if self.build is not None:
            named = dict(zip(self.column("name").tolist(), values.tolist(), strict=True))
            made = self.build(self.ds.copy(deep=True), **named)
            if not isinstance(made, xr.Dataset):
                raise ModelError(f"'build' must return a Dataset, not {type(made).__name__}.")
            return made
        changed: dict[Hashable, xr.Variable] = {}
        own = self.column("own")
        for target in self.targets:
            shifts, numbers = target.transform == "shift", target.numbers
            with np.errstate(all="ignore"):
                changes = (values - own if shifts else values / own)[..., numbers.values]
            changes = np.where(numbers.values < 0, float(not shifts), changes)
            change = xr.Variable((*dims, *numbers.dims), changes)
            for name in target.variables:
                old = changed.get(name, self.ds.variables[name].to_base_variable())
                new = (old + change if shifts else old * change).transpose(*dims, ...)
                changed[name] = xr.Variable(new.dims, new.data, old.attrs)
        return self.ds.assign(changed)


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
    if faults := faults or _clashes(unknowns, targets):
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
    stride = 1.0 if transform == "shift" else abs(initial) or 1.0
    return _unknown(parameter, parameter.variable, transform, initial, stride, "")


def _standard_name(model: Model, given: str) -> str:
    usable = [name for name, row in INPUTS.items() if row.kind == "number" and name not in _FIXED]
    present = [name for name in usable if name in model.fields or name in ("ky", "kz")]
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
    active = _active(ds, model, sizes)
    is_level = declared.unit == LENGTH and declared.limits[0] < 0
    negative = (values[(zone >= 0) & active] < 0).any()
    transform = parameter.transform or ("shift" if is_level else "linear" if negative else "log")
    assert declared.unit is not None
    units = str(variable.attrs.get("units", model.layout.units.label(declared.unit)))
    factor = model.layout.units.factor(units, declared.unit)
    limits = declared.limits[0] / factor, declared.limits[1] / factor
    unknowns = []
    for number, label in enumerate(labels):
        inside, name = zone == number, _name(parameter, label)
        own = values[inside & active] if (inside & active).any() else values[inside]
        typical = _typical(own, transform, name)
        stride = 1 / (model.layout.units.metres * factor) if is_level else abs(typical) or 1.0
        unknown = _unknown(parameter, name, transform, typical, stride, units)
        unknowns.append(_within_limits(unknown, own, limits))
    return Target(spelled, transform, xr.where(numbers < 0, -1, numbers + first)), unknowns


def _active(ds: xr.Dataset, model: Model, sizes: dict[Hashable, int]) -> np.ndarray:
    """Inactive cells may hold anything, so they do not count toward a mean."""
    if "IBOUND" not in model.fields:
        return np.array(True)
    flags = abs(ds.variables[model.spelled["IBOUND"]].to_base_variable().astype(float)) > 0
    return flags.any([dim for dim in flags.dims if dim not in sizes]).set_dims(sizes).values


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
    parameter: Parameter, name: str, transform: str, own: float, stride: float, units: str
) -> Unknown:
    initial = own if parameter.initial is None else float(parameter.initial)
    (lowest, highest), prior = open_range(parameter.bounds), parameter.prior or (np.nan, np.nan)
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
