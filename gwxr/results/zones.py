"""Zones of cells, and the budget of each."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.errors import ModelError
from gwxr.linear.stencil import AFTER, BEFORE
from gwxr.model.matching import on_cells
from gwxr.model.model import Model
from gwxr.model.placement import is_blank
from gwxr.model.sizes import row_sizes, time_sizes
from gwxr.results.members import over_members
from gwxr.results.stored import Stored
from gwxr.run.lazy import Output

PURPOSE = "A budget by zone"
MOST_ZONES = 1000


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


def budget_by_zone(model: Model, ds: xr.Dataset, terms: list[str], zones: Any) -> xr.Dataset:
    """Return the `inflow` and `outflow` of each zone, and the `exchange` between them."""
    labels, numbers = zone_numbers(model, ds, zones)
    for axis in "xyz":
        model.require(f"flow_{axis}", PURPOSE)
    lead = time_sizes(model) | row_sizes(model)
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
