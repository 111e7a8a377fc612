"""The values of a variable that a parameter is confined to."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.calibration.parameter import Parameter
from gwxr.errors import ModelError, listing
from gwxr.model.findings import show
from gwxr.model.geometry import active_cells
from gwxr.model.matching import aligned, named_array
from gwxr.model.model import Model
from gwxr.model.placement import is_blank
from gwxr.model.variables import BOUNDARY_OF, CELLS, INPUTS

BOREHOLE = "borehole"
MOST_PARAMETERS = 1000
_GROUND = {"k", "ky", "kz", "Ss", "Sy", "resistance_z"}


def select(
    ds: xr.Dataset, model: Model, parameter: Parameter, names: list[str]
) -> tuple[xr.Variable, list[Any]]:
    """Return the number of each value's zone, -1 where it is left alone; and the zones' labels."""
    chosen, numbers, labels = xr.Variable((), True), xr.Variable((), 0), [None]
    if parameter.layers is not None:
        chosen = chosen & _in_layers(ds, model, parameter.layers, names[0])
    if parameter.where is not None:
        mask = _aligned(ds, parameter.where, "where")
        if mask.dtype.kind not in "biuf" or not np.isin(mask.fillna(0), (0, 1)).all():
            raise ModelError("'where' must hold True and False. For a map of labels use 'zones'.")
        chosen = chosen & (mask == 1)
    if BOREHOLE in ds.variables and _GROUND.issuperset(names):
        chosen = chosen & (ds.variables[BOREHOLE].to_base_variable() != 1)
    if parameter.zones is not None:
        zones = _aligned(ds, parameter.zones, "zones")
        sizes = dict(zones.sizes) | dict(chosen.sizes)
        zones = zones.set_dims(sizes)
        inside = chosen.set_dims(sizes).values & ~is_blank(zones.values)
        codes = np.full(zones.shape, -1)
        codes[inside], found = pd.factorize(zones.values[inside], sort=True)
        if len(found) > MOST_PARAMETERS:
            raise ModelError(
                f"'zones' has {len(found):,} labels. Give at most {MOST_PARAMETERS:,}."
            )
        numbers, labels = xr.Variable(zones.dims, codes), list(found)
    numbers = xr.where(chosen, numbers, -1)
    if (numbers < 0).all():
        raise ModelError("It is confined to nothing. Check 'layers', 'where' and 'zones'.")
    for dim in numbers.dims:
        if rigid := [name for name in names if str(dim).lower() not in _dims(model, name)]:
            raise ModelError(
                f"It is confined along '{dim}', but in this model '{rigid[0]}' cannot vary along "
                f"that. Use a mask or zones on {listing(_dims(model, rigid[0]))}."
            )
    return numbers, labels


def in_use(ds: xr.Dataset, model: Model, name: str, sizes: dict[Hashable, int]) -> np.ndarray:
    """Flag the values of a variable that count: elsewhere it may hold anything."""
    active = model.labelled(xr.Variable(CELLS, active_cells(model)))
    masks = [model.restore(active, ds).variable]
    if name in BOUNDARY_OF:  # which is absent wherever one of its variables is NaN
        given = BOUNDARY_OF[name].values & model.fields.keys()
        masks += [ds[model.spelled[one]].notnull().variable for one in given]
    used = np.ones(tuple(sizes.values()), bool)
    for mask in masks:
        used &= mask.any([dim for dim in mask.dims if dim not in sizes]).set_dims(sizes).values
    return used


def _dims(model: Model, name: str) -> list[str]:
    """The dimensions that a variable can gain without a change in what it means."""
    dims, boundary = list(INPUTS[name].dims), BOUNDARY_OF.get(name)
    if boundary is None:
        return dims
    fields = [model.fields[one] for one in boundary.names if one in model.fields]
    points = model.has_points(boundary.name)
    everywhere = name == "fixed_head" and not points and "fixed_layer" not in model.fields
    if not everywhere and not any("layer" in field.dims for field in fields):
        dims = [dim for dim in dims if dim != "layer"]
    if points:
        dims = [dim for dim in dims if dim != "x" and (dim != "y" or model.layout.separate_rows)]
    return [*dims, *([boundary.name] * (boundary.name in model.systems))]


def _in_layers(ds: xr.Dataset, model: Model, layers: Any, name: str) -> xr.Variable:
    labels, wanted = model.layout.layers.tolist(), np.ravel(np.asarray(layers, object)).tolist()
    wanted = [str(one) if str(one) in labels else one for one in wanted]
    if unknown := [show(one) for one in wanted if one not in labels]:
        raise ModelError(
            f"'layers' has {listing(unknown)}, but the model's layers are "
            f"{listing(map(show, labels), 20)}."
        )
    if len(labels) == 1:
        return xr.Variable((), bool(wanted))
    placing = model.spelled.get(f"{name.partition('_')[0]}_layer")
    if placing is not None and "layer" not in _dims(model, name):
        return ds[placing].isin(wanted).variable
    return xr.Variable(model.spelled.get("layer", "layer"), [one in wanted for one in labels])


def _aligned(ds: xr.Dataset, given: Any, what: str) -> xr.Variable:
    """A DataArray, or the variable of that name, in the order of the Dataset's labels."""
    array = aligned(ds, named_array(ds, given, f"'{what}'"), f"'{what}'")
    if others := [repr(dim) for dim in array.dims if dim not in ds.dims]:
        raise ModelError(f"'{what}' lies along {listing(others)}, which the model does not have.")
    return array.variable.to_base_variable().compute()
