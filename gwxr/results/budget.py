"""The water budget of a result."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.errors import warn
from gwxr.model.model import Model
from gwxr.model.outputs import describe
from gwxr.model.reading import read_result
from gwxr.model.sizes import row_sizes
from gwxr.model.units import FLOW
from gwxr.results.stored import budget_terms
from gwxr.results.zones import budget_by_zone

PURPOSE = "A budget"
CLOSED = 1e-3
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
    made = _whole(model, terms) if zones is None else budget_by_zone(model, ds, terms, zones)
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
