"""Specific discharge and velocity at the centres of the cells."""

from __future__ import annotations

from functools import partial

import numpy as np
import xarray as xr

from gwxr.flow.aquifer import Plan
from gwxr.model.model import Model
from gwxr.model.outputs import describe, plan_outputs
from gwxr.model.reading import read_result
from gwxr.model.units import SPEED
from gwxr.results.flow_field import HIGH, LOW, FlowField, flow_field, positive, require_flows
from gwxr.results.members import over_members
from gwxr.results.stored import Stored
from gwxr.run.lazy import Output

_NAMES = {"q": "specific discharge", "v": "velocity"}


def specific_discharge(ds: xr.Dataset) -> xr.Dataset:
    """Return `qx`, `qy` and `qz`."""
    return _vectors(ds, "q")


def velocity(ds: xr.Dataset) -> xr.Dataset:
    """Return `vx`, `vy` and `vz`."""
    return _vectors(ds, "v")


def cross_sections(plan: Plan, thickness: np.ndarray) -> np.ndarray:
    """Return the wet area through each cell's centre, across z, y and x on the last axis."""
    width = 2 * np.pi * plan.x if plan.axial else np.diff(plan.y_edges)[:, None]
    areas = np.broadcast_arrays(plan.area, np.diff(plan.x_edges) * thickness, width * thickness)
    return np.stack(areas, axis=-1)


def _vectors(ds: xr.Dataset, symbol: str) -> xr.Dataset:
    model, purpose = read_result(ds), f"The {_NAMES[symbol]}"
    require_flows(model, purpose)
    if symbol == "v":
        model.require("porosity", purpose)
    cells = Output(plan_outputs(model, "heads")["heads"])
    outputs = {symbol + axis: cells for axis in "xyz"}
    made = over_members(model, partial(_of_member, symbol, purpose), outputs, by_time=True)
    arrays = {
        name: model.labelled(variable).assign_attrs(
            describe(f"{_NAMES[symbol]} along {name[1]}", SPEED, model.layout.units)
        )
        for name, variable in made.items()
    }
    return model.restore(xr.Dataset(arrays), ds)


def _of_member(symbol: str, purpose: str, member: Model) -> dict[str, np.ndarray]:
    stored, layout = Stored(member, purpose), member.layout
    vectors = np.full((layout.label_count, *layout.shape, 3), np.nan)
    for label in range(layout.label_count):
        if (field := flow_field(stored, label)) is not None:
            vectors[label] = _discharge(layout.plan, field)
    if symbol == "v" and not np.isnan(vectors).all():
        porosity = positive(stored, "porosity")
        vectors /= np.where(porosity > 0, porosity, np.inf)[..., None]
    if layout.timeline is None:
        vectors = vectors[0]
    return {symbol + name: vectors[..., axis] for axis, name in enumerate("zyx")}


def _discharge(plan: Plan, field: FlowField) -> np.ndarray:
    centre = np.full((plan.x.size, 3), 0.5)
    if plan.axial:  # the flow is linear in r²
        centre[:, 2] = (plan.x**2 - plan.x_edges[:-1] ** 2) / np.diff(plan.x_edges**2)
    flow = field.faces[..., LOW] * (1 - centre) + field.faces[..., HIGH] * centre
    wet = field.thickness[..., None] > 0
    return flow / np.where(wet, cross_sections(plan, field.thickness), np.nan)
