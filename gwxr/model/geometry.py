"""The tops of cells and the active ones, for a whole model with all its members."""

from __future__ import annotations

from typing import Literal

import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.model import Model
from gwxr.model.sizes import cell_sizes
from gwxr.model.variables import CELLS


def require_all_layers(model: Model, purpose: str) -> None:
    """Refuse a selection of layers, whose `top` is no longer that of its first."""
    if fault := model.layout.missing_layers:
        raise ModelError(f"{purpose} needs all layers; select one afterwards. {fault}")


def with_layers(model: Model, array: xr.DataArray) -> xr.DataArray:
    """Give an array the layer dimension, which a selection may have taken."""
    return array if "layer" in array.dims else array.expand_dims(layer=model.layout.layers)


def cell_tops(model: Model, purpose: str = "This") -> xr.DataArray:
    """Return the top of every cell, lazily."""
    require_all_layers(model, purpose)
    top, bottom = model.array("top", purpose), with_layers(model, model.array("bottom", purpose))
    above = bottom.roll(layer=1)  # `shift` fails on a single chunked layer
    return xr.where(bottom.layer == bottom.layer[0], top, above)


def is_active(model: Model) -> xr.DataArray:
    """Flag the active cells, lazily. Those whose geometry is not yet known count as active."""
    active = model.array("IBOUND").fillna(0) != 0
    if {"top", "bottom"} <= model.fields.keys():
        active = active & ~(cell_tops(model) <= model.array("bottom"))
    return active


def active_cells(model: Model, members: Literal["any", "all"] = "any") -> np.ndarray:
    """Flag, on (layer, y, x), the cells that are active in any member, or in all."""
    return over_all_members(model, is_active(model), members)


def over_all_members(model: Model, array: xr.DataArray, reduction: str) -> np.ndarray:
    """Return an array from `Model.array` on (layer, y, x), reduced over all else."""
    array = getattr(array, reduction)([dim for dim in array.dims if dim not in CELLS])
    return array.variable.set_dims(cell_sizes(model)).values
