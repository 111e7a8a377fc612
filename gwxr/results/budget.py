"""Water budgets, of the whole model or by zone."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.errors import ModelError, listing, warn
from gwxr.linear.stencil import AFTER, BEFORE
from gwxr.model.findings import show
from gwxr.model.model import Model
from gwxr.model.outputs import describe
from gwxr.model.placement import is_blank
from gwxr.model.reading import read_result
from gwxr.model.units import FLOW
from gwxr.model.variables import CELLS
from gwxr.results.members import over_members
from gwxr.results.stored import Stored, budget_terms
from gwxr.run.batch import row_sizes
from gwxr.run.lazy import Output

PURPOSE = "A budget"
CLOSED = 1e-3
MOST_ZONES = 1000
_DESCRIPTIONS = {
    "inflow": "flow into the aquifer",
    "outflow": "flow out of the aquifer",
    "exchange": "flow into the zone from the other zone",
}


def budget(ds: xr.Dataset, zones: Any = None) -> xr.Dataset:
    """Return `inflow` and `outflow` along `term`, and with zones also their `exchange`."""
    model = read_result(ds)
    terms = budget_terms(model) or ["fixed"]
    for name in [f"{term}_flow" for term in terms]:
        model.require(name, PURPOSE)
    made = (
        _whole(model, terms)
        if zones is None
        else _by_zone(model, terms, *zone_numbers(model, ds, zones))
    )
    for side, variable in made.data_vars.items():
        variable.attrs = describe(_DESCRIPTIONS[str(side)], FLOW, model.layout.units)
    if not model.is_chunked:
        _warn_unless_closed(model, made)
    return model.restore(made, ds)


def _warn_unless_closed(model: Model, made: xr.Dataset) -> None:
    inflow, outflow = (
        np.nan_to_num(made[side].values).sum(axis=-1) for side in ("inflow", "outflow")
    )
    gap, noise = np.abs(inflow - outflow).max(), 0.0
    if gap > CLOSED * inflow.max() and {"k", "top", "bottom"} <= model.fields.keys():
        depth = model.array("top").max() - model.array("bottom").min()
        noise = 1e-5 * float(model.array("k").max() * depth)  # where next to nothing flows
    if gap > CLOSED * inflow.max() + noise:
        warn(
            f"This budget is {gap:.4g} {model.layout.units.label(FLOW)} out of balance, so the "
            "Dataset is not a whole result. Take the budget first, and select or average "
            "afterwards; for a part of the grid, use zones."
        )


def _whole(model: Model, terms: list[str]) -> xr.Dataset:
    kept = {*model.members, "time", *row_sizes(model)}
    sides = {}
    for side, sign in (("inflow", 1), ("outflow", -1)):
        sums = []
        for term in terms:
            flow = model.array(f"{term}_flow")
            summed = [dim for dim in flow.dims if dim not in kept]
            sums.append((sign * flow).clip(min=0).sum(summed, min_count=min(1, flow.size)) + 0.0)
        sides[side] = xr.concat(sums, pd.Index(terms, name="term", dtype=object)).transpose(
            ..., "term"
        )
    return xr.Dataset(sides)


def zone_numbers(model: Model, ds: xr.Dataset, zones: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels of the zones, and for each cell its zone's number; the last for none."""
    values = on_cells(model, ds, zones, "zones")
    numbers, found = pd.factorize(
        pd.Series(values.ravel()).mask(is_blank(values).ravel()), sort=True
    )
    labels = np.asarray(found)
    if labels.dtype.kind == "f" and (labels == np.round(labels)).all():
        labels = labels.astype(int)
    if not 0 < labels.size <= MOST_ZONES:
        raise ModelError(
            f"'zones' has {labels.size:,} different values. Give from 1 to {MOST_ZONES:,} zones."
        )
    on_grid = np.where(numbers < 0, labels.size, numbers).reshape(values.shape)
    return labels, np.broadcast_to(on_grid, model.layout.shape)


def on_cells(model: Model, ds: xr.Dataset, given: Any, what: str) -> np.ndarray:
    """Return a DataArray, or the variable of that name, on the ascending (layer, y, x)."""
    array = ds.get(given) if isinstance(given, str) else given
    if not isinstance(array, xr.DataArray):
        raise ModelError(
            f"'{what}' must be a DataArray on the grid, or the name of one in the Dataset."
        )
    dims = [str(dim).lower() for dim in array.dims]
    if others := [repr(dim) for dim in dims if dim not in CELLS]:
        raise ModelError(
            f"'{what}' varies along {listing(others)}. It may have only layer, y and x."
        )
    values = array.values
    for axis, (dim, spelled) in enumerate(zip(dims, array.dims, strict=True)):
        wanted = model.layout.coords[dim]
        if spelled in array.indexes:
            index = array.indexes[spelled].get_indexer(wanted)
        else:
            index = np.arange(wanted.size)[model.layout.flips.get(dim, slice(None))]
            index = index if values.shape[axis] == wanted.size else np.full(wanted.size, -1)
        if (index < 0).any():
            raise ModelError(
                f"'{what}' does not match the model at {dim}={show(wanted[index.argmin()])}. "
                "Give it the model's own coordinates."
            )
        values = values.take(index, axis)
    values = values.transpose([dims.index(dim) for dim in CELLS if dim in dims])
    return values[tuple(slice(None) if dim in dims else None for dim in CELLS)]


def _by_zone(model: Model, terms: list[str], labels: np.ndarray, numbers: np.ndarray) -> xr.Dataset:
    for axis in "xyz":
        model.require(f"flow_{axis}", "A budget by zone")
    lead = (
        {} if model.layout.timeline is None else {"time": model.layout.label_count}
    ) | row_sizes(model)
    sides = Output(lead | {"zone": labels.size, "term": len(terms) + 1})
    outputs = {
        "inflow": sides,
        "outflow": sides,
        "exchange": Output(lead | {"zone": labels.size, "other_zone": labels.size}),
    }
    made = over_members(
        model, partial(_member_by_zone, terms, numbers, labels.size), outputs, by_time=True
    )
    coords = {"zone": labels, "other_zone": labels, "term": np.array([*terms, "exchange"], object)}
    return xr.Dataset(
        {name: model.labelled(variable) for name, variable in made.items()}
    ).assign_coords(coords)


def _member_by_zone(
    terms: list[str], numbers: np.ndarray, count: int, member: Model
) -> dict[str, np.ndarray]:
    stored, layout = Stored(member, PURPOSE), member.layout
    rows = layout.shape[1] if layout.axial else 1
    row = np.broadcast_to(np.arange(layout.shape[1])[:, None] % rows, layout.shape)
    sides = np.zeros((2, layout.label_count, rows, count + 1, len(terms) + 1))
    between = np.zeros((layout.label_count, rows, count + 1, count + 1))
    for label in range(layout.label_count):
        exchanges = stored.exchanges(label)
        if not exchanges:
            sides[:, label] = between[label] = np.nan
            continue
        for term, (cells, flows, _) in exchanges.items():
            at = np.unravel_index(cells, layout.shape)
            np.add.at(
                sides[:, label, ..., terms.index(term)],
                ((flows < 0) * 1, row[at], numbers[at]),
                np.abs(flows),
            )
        zone = _through_pinched(numbers, np.isnan(stored.at("flow_z", label)))
        for axis, flow in enumerate(stored.face_flows(label)):
            first, second = zone[BEFORE[axis]], zone[AFTER[axis]]
            across = first != second
            first, second, flow = first[across], second[across], flow[BEFORE[axis]][across]
            to, source = np.where(flow > 0, (second, first), (first, second))
            np.add.at(between[label], (row[BEFORE[axis]][across], to, source), np.abs(flow))
    sides[0, ..., -1], sides[1, ..., -1] = between.sum(axis=-1), between.sum(axis=-2)
    keep = (
        0 if layout.timeline is None else slice(None),
        slice(None) if layout.separate_rows else 0,
        slice(count),
    )
    return {
        "inflow": sides[0][keep],
        "outflow": sides[1][keep],
        "exchange": between[keep][..., :count],
    }


def _through_pinched(numbers: np.ndarray, inactive: np.ndarray) -> np.ndarray:
    """An inactive cell counts with the one above, so that water passes it without a stop."""
    numbers = numbers.copy()
    for layer in range(1, len(numbers)):
        np.copyto(numbers[layer], numbers[layer - 1], where=inactive[layer])
    return numbers
