"""The stream function of a cross-section or of a one-layer plan, on the corners of the cells."""

from __future__ import annotations

from functools import partial

import numpy as np
import xarray as xr

from gwxr.errors import ModelError, warn
from gwxr.model.model import Model
from gwxr.model.outputs import describe
from gwxr.model.reading import read_result
from gwxr.model.sizes import row_sizes, time_sizes
from gwxr.model.units import FLOW, LENGTH
from gwxr.results.flow_field import HIGH, flow_field, require_flows, saturated
from gwxr.results.members import over_members
from gwxr.results.stored import Stored
from gwxr.run.lazy import Output

PURPOSE = "The stream function"


def stream_function(ds: xr.Dataset) -> xr.DataArray:
    """Return the flow that passes between the bottom, or the south side, and each corner."""
    model = read_result(ds)
    require_flows(model, PURPOSE)
    layout = model.layout
    view = _view(model)
    layers, rows, columns = layout.shape
    corners = {
        "x": {"layer_edge": layers + 1, "x_edge": columns + 1},
        "y": {"layer_edge": layers + 1, "y_edge": rows + 1},
        "plan": {"y_edge": rows + 1, "x_edge": columns + 1},
    }[view]
    time = time_sizes(model)
    names = ["stream_function"] if view == "plan" else ["stream_function", "z"]
    outputs = dict.fromkeys(names, Output(time | row_sizes(model) | corners))
    made = over_members(model, partial(_of_member, view), outputs, by_time=True)

    psi = model.labelled(made["stream_function"]).rename("stream_function")
    psi.attrs = describe("stream function", FLOW, layout.units)
    if view != "plan":
        z = made["z"]
        if "unconfined" not in model.fields:
            varies = model.only(["top", "bottom", "IBOUND"]).members
            z = z.max([dim for dim in (*model.members, *time) if dim not in varies])
        psi.coords["z"] = z.dims, z.data, describe("elevation", LENGTH, layout.units)
    for name, axis in (("y", layout.y), ("x", layout.x)):
        if (dim := f"{name}_edge") in corners:
            psi.coords[dim] = dim, axis.edges, describe(name, LENGTH, layout.units)
            psi = psi.isel({dim: layout.flips.get(name, slice(None))})
    return model.restore(psi, ds)


def _view(model: Model) -> str:
    """The axis that a cross-section runs along, or "plan"."""
    layers, rows, columns = model.layout.shape
    if rows == 1 or model.layout.axial:
        return "x"
    if columns == 1:
        return "y"
    if layers > 1:
        raise ModelError(
            f"{PURPOSE} exists only for flow in two dimensions, but this model has {layers} "
            f"layers, {rows} rows and {columns} columns. Use ds.gw.track for its path lines."
        )
    for term in ("recharge", "et"):
        flow = model.fields.get(f"{term}_flow")
        if flow and (flow.is_chunked or (np.abs(flow.variable.values) > 0).any()):
            warn(
                f"This plan has '{term}', so water enters or leaves everywhere and the contours of "
                "its stream function are not stream lines. Use ds.gw.track for those."
            )
    return "plan"


def _of_member(view: str, member: Model) -> dict[str, np.ndarray]:
    stored, layout = Stored(member, PURPOSE), member.layout
    psi, z = [], []
    for label in range(layout.label_count):
        field = flow_field(stored, label)
        flow = np.zeros(layout.shape)
        if field is not None:
            flow = field.faces[..., 1 if view == "y" else 2, HIGH]
        if view == "plan":
            summed = np.pad(flow.cumsum(axis=1), ((0, 0), (1, 0), (1, 0)))
        else:
            summed = np.pad(
                _sections(view, flow[::-1].cumsum(axis=0)[::-1]), ((0, 0), (0, 1), (1, 0))
            )
            z.append(_corner_levels(view, stored, label))
        psi.append(summed + (np.nan if field is None else 0.0))
    keep = (
        0 if layout.timeline is None else slice(None),
        slice(None) if layout.separate_rows else 0,
    )
    return {name: np.array(one)[keep] for name, one in (("stream_function", psi), ("z", z)) if one}


def _sections(view: str, values: np.ndarray) -> np.ndarray:
    """Values on (section, layer, position along the section)."""
    return np.moveaxis(values, 2 if view == "y" else 1, 0)


def _corner_levels(view: str, stored: Stored, label: int) -> np.ndarray:
    """The mean level, in the columns on either side, of the top of the water in each layer."""
    if np.isnan(heads := stored.at("heads", label)).all():  # a member that failed
        return np.pad(_sections(view, heads), ((0, 0), (0, 1), (1, 0)), mode="edge")
    base, thickness = saturated(stored.aquifer, heads)
    levels = np.concatenate([base[:1] + thickness[:1], base])
    wet = np.pad(thickness > 0, ((0, 1), (0, 0), (0, 0)))
    levels[wet] = (base + thickness)[wet[:-1]]
    levels = np.pad(_sections(view, levels), ((0, 0), (0, 0), (1, 1)), mode="edge")
    left, right = levels[..., :-1], levels[..., 1:]
    return (np.fmin(left, right) + np.fmax(left, right)) / 2
