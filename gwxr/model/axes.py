"""The axes of the grid: the edges of the cells along x and y, and the labels of the layers."""

from __future__ import annotations

import json
from typing import NamedTuple

import numpy as np
import xarray as xr

from gwxr._arguments import holds_text
from gwxr.errors import ModelError, listing
from gwxr.model.fields import in_memory
from gwxr.model.findings import show
from gwxr.model.source import Source
from gwxr.model.units import LENGTH, Units

GAP = 1e-6  # of a cell's width
OFF_CENTRE = 1e-2
STACK = "all_layers"


class Axis(NamedTuple):
    """Ascending labels, their edges in the model's unit, and whether the Dataset's descend."""

    labels: np.ndarray
    edges: np.ndarray
    descends: bool = False


def read_axis(source: Source, name: str, units: Units, any_width: bool = False) -> Axis:
    """Read x or y. With `any_width`, the labels need only be in order."""
    labels, variable = source.labels(name), source.get(name)
    if labels is None or variable is None:
        if name == "y" and variable is None and "y" not in source.sizes:
            return _only_row(source, units)
        if name == "y" and variable is None and any_width:
            return Axis(np.arange(source.sizes["y"]), np.arange(source.sizes["y"] + 1) - 0.5)
        raise ModelError(
            f"The model has no one-dimensional coordinate '{name}' with the cell centres. "
            f"Start from gwxr.grid, or use ds.assign_coords({name}=...)."
        )
    if labels.size == 0 or labels.dtype.kind not in "iuf" or not np.isfinite(labels).all():
        raise ModelError(
            f"'{name}' must hold at least one cell centre, and only finite numbers. If it is "
            f"empty after ds.sel({name}=slice(a, b)), swap a and b."
        )
    steps = np.diff(labels.astype(float))
    descends = bool(steps.size and steps[0] < 0)
    if (wrong := steps >= 0 if descends else steps <= 0).any():
        raise ModelError(
            f"'{name}' repeats or turns back at {show(labels[wrong.argmax() + 1])}. "
            f"Use ds.sortby('{name}'), and drop any repeats."
        )
    order = slice(None, None, -1 if descends else 1)
    labels = labels[order]
    factor = _factor(name, variable, units, 1.0)
    centres = labels.astype(float) * factor
    rounding = 4 * np.abs(centres).max() * np.finfo(np.result_type(labels, np.float32)).eps
    try:
        edges = _edges(source, name, variable, centres, order, units, factor, rounding)
    except ModelError:
        if not any_width:
            raise
        between = (centres[1:] + centres[:-1]) / 2
        edges = np.concatenate([centres[:1] - 0.5, between, centres[-1:] + 0.5])
    return Axis(labels, edges, descends)


def _only_row(source: Source, units: Units) -> Axis:
    """A selection that drops y leaves the row's bounds. Without any, the row is 1 wide."""
    edges = np.array([-0.5, 0.5])
    if (stored := source.get("y_bounds")) is not None:
        pair = np.sort(_along(stored, "y_bounds", "y", 1, True)[0])
        edges = pair * _factor("y_bounds", stored, units, 1.0)
    elif (stored := source.get("dy")) is not None:
        edges *= abs(_along(stored, "dy", "y", 1, False)[0]) * _factor("dy", stored, units, 1.0)
    return Axis(edges.mean(keepdims=True), edges)


def bounds_name(source: Source, name: str) -> str | None:
    """Return the name of the variable that holds the bounds of an axis, if there is one."""
    variable = source.get(name)
    stated = None if variable is None else (variable.attrs | variable.encoding).get("bounds")
    names = [f"{name}_bounds", *([str(stated)] if stated else [])]
    return next((one for one in names if source.get(one) is not None), None)


def _edges(
    source: Source,
    name: str,
    variable: xr.Variable,
    centres: np.ndarray,
    order: slice,
    units: Units,
    factor: float,
    rounding: float,
) -> np.ndarray:
    given = bounds_name(source, name) or f"d{name}"
    stored = source.get(given)
    if stored is None:
        return _even_edges(name, centres, rounding)
    values = _along(stored, given, name, centres.size, given != f"d{name}")[order]
    values = values * _factor(given, stored, units, factor)
    if values.ndim == 1:
        low, high, slack = centres - np.abs(values) / 2, centres + np.abs(values) / 2, rounding
    else:
        low, high = np.minimum(*values.T), np.maximum(*values.T)
        slack = 4 * np.abs(values).max() * np.finfo(np.result_type(stored.dtype, np.float32)).eps
    width = high - low
    slack = min(slack, 0.25 * np.fmin.reduce(width, initial=np.inf))
    good = (width > 0) & (np.abs((low + high) / 2 - centres) <= OFF_CENTRE * width + rounding)
    good[1:] &= np.abs(low[1:] - high[:-1]) <= GAP * np.minimum(width[1:], width[:-1]) + slack
    if not good.all():
        at = int(good.argmin())
        before = f", while the cell before it ends at {show(high[at - 1])}" if at else ""
        raise ModelError(
            f"'{given}' does not give contiguous cells around the centres in '{name}': the cell "
            f"at {name}={show(centres[at] / factor)} runs from {show(low[at])} to "
            f"{show(high[at])}{before}. A stride, coarsen, interp or assign_coords leaves it "
            f"stale. Assign new bounds, or drop '{given}' if the cells are even."
        )
    return np.append(low, high[-1])


def _along(stored: xr.Variable, given: str, name: str, size: int, pairs: bool) -> np.ndarray:
    """Values on (axis,) or (axis, 2). `concat` may have repeated them along other dimensions."""
    others = [dim for dim in stored.dims if dim != name]
    pair = [dim for dim in others if stored.sizes[dim] == 2 and pairs]
    pair = ["bounds"] if "bounds" in pair else pair[-1:]
    if pairs and not pair:
        raise ModelError(
            f"'{given}' must have the dimensions ('{name}', 'bounds'), with two bounds."
        )
    repeats = [dim for dim in others if dim not in pair]
    sizes = {**{dim: stored.sizes[dim] for dim in repeats}, name: size, **dict.fromkeys(pair, 2)}
    if stored.dims != tuple(sizes):
        stored = stored.to_base_variable().set_dims(sizes)
    values = np.asarray(in_memory(stored).values, float).reshape(-1, size, *[2] * len(pair))
    if not repeats:
        return values[0]
    first = np.fmax.reduce(values, axis=0)
    if not ((values == first) | np.isnan(values)).all():
        raise ModelError(
            f"'{given}' varies along {listing(repeats)}, but all members share one horizontal "
            "grid. Solve models on different grids one by one."
        )
    return first


def _even_edges(name: str, centres: np.ndarray, rounding: float) -> np.ndarray:
    if centres.size > 1:
        width = (centres[-1] - centres[0]) / (centres.size - 1)
        edges = centres[0] + width * (np.arange(centres.size + 1) - 0.5)
        if np.abs(edges[:-1] + width / 2 - centres).max() <= GAP * width + rounding:
            return edges
    reason = "is not evenly spaced" if centres.size > 1 else "has only one value"
    raise ModelError(
        f"'{name}' {reason}, so the edges of its cells are unknown. "
        f"Add '{name}_bounds' or 'd{name}', or start from gwxr.grid."
    )


def _factor(name: str, variable: xr.Variable, units: Units, default: float) -> float:
    unit = variable.attrs.get("units")
    try:
        return default if unit is None else units.factor(str(unit), LENGTH)
    except ModelError as error:
        raise ModelError(
            f"'{name}': {error}. The grid must be in a unit of length; reproject it if it "
            "is in degrees."
        ) from None


def read_layers(source: Source) -> np.ndarray:
    """Return the labels of the layers; whole numbers as integers."""
    labels = source.labels("layer")
    if labels is None:
        labels = np.arange(source.sizes["layer"]) if "layer" in source.sizes else np.ones(1, int)
    if labels.size == 0 or len(set(labels.tolist())) < labels.size:
        raise ModelError(
            f"'layer' is empty or repeats a label: [{listing(labels, 10)}]. Label each layer once."
        )
    whole = labels.dtype.kind == "f" and np.array_equal(labels, np.round(labels))
    return labels.astype(int) if whole else labels


def stack_attrs(labels: np.ndarray) -> dict[str, str]:
    """Record text labels on `layer`, where a selection leaves them, to tell it by."""
    if not holds_text(labels):
        return {}
    return {STACK: json.dumps(list(map(str, labels)), ensure_ascii=False)}


def missing_layers(source: Source, labels: np.ndarray) -> str | None:
    """Say why these cannot be the layers under `top`, if they cannot."""
    if labels.dtype.kind in "iu":
        if labels[0] in (0, 1) and (np.diff(labels) == 1).all():
            return None
        fault = "does not count up by one from 0 or 1"
    else:
        own, stack = list(map(str, labels)), _stack(source)
        if not set(own) <= set(stack) or own == stack[: len(own)]:
            return None
        fault = f"is not the top of [{listing(stack, 10)}], as its attribute '{STACK}' has them"
    return (
        f"'layer' is [{listing(labels, 10)}], which {fault}. After a selection of layers 'top' is "
        "still that of the first, so the layers would grow. Sort the layers, or set 'top' and "
        "relabel them with assign_coords; to switch layers off, set IBOUND to 0."
    )


def _stack(source: Source) -> list[str]:
    try:
        return list(map(str, json.loads(getattr(source.get("layer"), "attrs", {})[STACK])))
    except (KeyError, TypeError, ValueError):
        return []
