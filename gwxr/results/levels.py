"""The water table, saturation and drawdown."""

from __future__ import annotations

import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.geometry import cell_tops, with_layers
from gwxr.model.matching import aligned
from gwxr.model.model import Model
from gwxr.model.outputs import describe
from gwxr.model.reading import read_result
from gwxr.model.units import LENGTH, NUMBER, Dimension


def _unconfined(model: Model) -> xr.DataArray:
    return model.array("unconfined").fillna(0) != 0


def cell_saturation(model: Model, purpose: str) -> xr.DataArray:
    """Return the saturation of every cell, with ascending axes."""
    heads = with_layers(model, model.array("heads", purpose))
    bottom = model.array("bottom", purpose)
    thickness = cell_tops(model, purpose) - bottom
    wet = ((heads - bottom) / thickness.where(thickness > 0)).clip(0, 1)
    return wet.where(_unconfined(model), 1.0).where(heads.notnull())


def finished(
    model: Model, ds: xr.Dataset, array: xr.DataArray, name: str, description: str, unit: Dimension
) -> xr.DataArray:
    """Name an array that was made from a model's, and give it the Dataset's coordinates."""
    array = array.transpose(
        *model.members, "time", ..., "layer", "y", "x", missing_dims="ignore"
    ).rename(name)
    array.attrs = describe(description, unit, model.layout.units)
    return model.restore(array, ds)


def saturation(ds: xr.Dataset) -> xr.DataArray:
    """Return the saturated share of each cell's thickness."""
    model = read_result(ds)
    wet = cell_saturation(model, "The saturation")
    return finished(model, ds, wet, "saturation", "saturated share of the thickness", NUMBER)


def water_table(ds: xr.Dataset) -> xr.DataArray:
    """Return the head of the uppermost cell that is not dry."""
    model = read_result(ds)
    heads = with_layers(model, model.array("heads", "The water table"))
    wet = heads.notnull() & ((heads > model.array("bottom")) | ~_unconfined(model))
    level = heads.where(wet & (wet.cumsum("layer") == 1)).sum("layer", min_count=1)
    return finished(model, ds, level, "water_table", "water table", LENGTH)


def drawdown(
    ds: xr.Dataset, reference: xr.DataArray | xr.Dataset | float | None = None
) -> xr.DataArray:
    """Return how far the heads are below a reference."""
    model = read_result(ds)
    heads = model.array("heads", "The drawdown")
    if reference is None:
        return finished(model, ds, start_heads(model) - heads, "drawdown", "drawdown", LENGTH)
    heads = finished(model, ds, heads, "drawdown", "drawdown", LENGTH)
    if isinstance(reference, xr.Dataset):
        reference = reference[read_result(reference).require("heads", "A reference").given]
    unit = getattr(reference, "attrs", {}).get("units", "")
    factor = model.layout.units.factor(str(unit), LENGTH)
    if isinstance(reference, xr.DataArray):
        reference = aligned(ds, reference, "The reference").reset_coords(drop=True)
    below = -(heads - reference * factor)
    below.attrs = heads.attrs
    return below.rename("drawdown")


def start_heads(model: Model) -> xr.DataArray:
    """Return the heads at the start of the run, or the `initial_head` of a steady one."""
    if model.layout.timeline is not None and not model.has_lost_start:
        return model.array("heads").isel(time=0, drop=True)
    if "initial_head" not in model.fields or (model.has_lost_start and "steady" in model.fields):
        raise ModelError(
            "The heads that the drawdown is measured from are not in this Dataset. Take the "
            "drawdown before selecting times, or give them, as drawdown(reference=other_result)."
        )
    return model.array("initial_head")
