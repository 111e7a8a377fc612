"""The flow through the saturated part of every cell, during one step of one member."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwxr.errors import ModelError
from gwxr.flow.aquifer import Aquifer
from gwxr.flow.conductance import conductances
from gwxr.linear.stencil import AFTER, BEFORE
from gwxr.model.findings import Findings
from gwxr.model.model import Model
from gwxr.model.properties import Properties
from gwxr.model.values import refuse
from gwxr.model.variables import TERMS
from gwxr.results.stored import Stored, budget_terms

LOW, HIGH = 0, 1
FIRST_WELL = len(TERMS)
_AT_THE_SURFACE = [TERMS.index("recharge"), TERMS.index("et")]


class Inflows(NamedTuple):
    """Flows into cells. An owner is a position in `TERMS`, or `FIRST_WELL` plus that of a well."""

    cells: np.ndarray
    flows: np.ndarray
    owners: np.ndarray

    def where(self, keep: np.ndarray) -> Inflows:
        return Inflows(*(part[keep] for part in self))

    def total(self, size: int) -> np.ndarray:
        """Return the sum in each of `size` cells."""
        return np.bincount(self.cells, self.flows, size).astype(float, copy=False)

    @property
    def terms(self) -> np.ndarray:
        """The position in `TERMS` of each entry."""
        return np.where(self.owners >= FIRST_WELL, TERMS.index("well"), self.owners)


@dataclass(frozen=True, eq=False)
class FlowField:
    """Arrays on (layer, y, x), with x and y ascending.

    Attributes
    ----------
    base, thickness
        The bottom and the height of the saturated part of each cell.
    faces
        On (layer, y, x, axis, side): the flow toward higher z, y and x through the low and the
        high face. It includes `at_top` and `at_axis`.
    inside, at_top, at_axis
        The boundaries that act all over a cell, on its top, and on the axis of an axial model.
    storage
        The release from storage.
    """

    base: np.ndarray
    thickness: np.ndarray
    faces: np.ndarray
    inside: Inflows
    at_top: Inflows
    at_axis: Inflows
    storage: np.ndarray

    @property
    def within(self) -> Inflows:
        """All boundaries but those on top of the cells."""
        return Inflows(*map(np.concatenate, zip(self.inside, self.at_axis, strict=True)))


def require_flows(model: Model, purpose: str) -> None:
    """Refuse a Dataset that lacks any of the flows, before any lazy work is planned."""
    names = ["heads", "flow_x", "flow_y", "flow_z", "top", "bottom"]
    for name in names + [f"{term}_flow" for term in budget_terms(model)]:
        model.require(name, purpose)


def saturated(aquifer: Aquifer, heads: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the bottom and the height of the water in each cell.

    A dry cell is flattened onto the water below it, since what enters it falls straight there.
    """
    base, thickness = aquifer.bottom.copy(), aquifer.thickness.copy()
    if aquifer.table is None or heads is None:
        return base, thickness
    thickness[aquifer.table.layers] *= aquifer.table.saturation(np.nan_to_num(heads, nan=np.inf))
    passes = aquifer.passable
    for layer in range(len(base) - 2, -1, -1):
        falls = (thickness[layer] == 0) & passes[layer] & passes[layer + 1]
        np.copyto(base[layer], base[layer + 1] + thickness[layer + 1], where=falls)
    return base, thickness


def positive(stored: Stored, name: str) -> np.ndarray:
    """Return the porosity or the retardation, which must be above 0 wherever water can flow."""
    member, aquifer, findings = stored.member, stored.aquifer, Findings()
    values = Properties(member, findings).checked(name, aquifer.active)
    if values is None:
        return np.broadcast_to(1.0, aquifer.shape)
    wrong = aquifer.active & (values == 0) & (sum(aquifer.conductivity) > 0)
    remedy = "It must be above 0 in every cell that water can flow through: correct it."
    refuse(member.fields[name], values, wrong, member.layout.place, findings, remedy)
    findings.raise_faults(member.prefix)
    return np.where(aquifer.active, values, 0.0)


def flow_field(stored: Stored, label: int) -> FlowField | None:
    """Return the flow during the step that ends at a label; None if that was not solved."""
    if np.isnan(stored.at("flow_z", label)).all():
        return None
    aquifer = stored.aquifer
    base, thickness = saturated(aquifer, stored.at("heads", label))
    faces = _inner_faces(stored, label)
    inflows = _inflows(stored, label)
    _check_balance(stored, label, faces, inflows)

    flat = faces.reshape(-1, 3, 2)
    stores = inflows.owners == TERMS.index("storage")
    # Recharge that is given below other flowing water has no free top to enter through.
    from_above = np.abs(flat[inflows.cells, 0, HIGH])
    on_top = np.isin(inflows.owners, _AT_THE_SURFACE) & (from_above <= 1e-6 * np.abs(inflows.flows))
    on_axis = (inflows.terms == TERMS.index("well")) & aquifer.plan.axial
    on_axis &= inflows.cells % aquifer.shape[2] == 0
    at_top, at_axis = inflows.where(on_top), inflows.where(on_axis)
    flat[at_top.cells, 0, HIGH] = -at_top.total(len(flat))[at_top.cells]
    flat[at_axis.cells, 2, LOW] = at_axis.total(len(flat))[at_axis.cells]
    storage = inflows.where(stores).total(len(flat)).reshape(aquifer.shape)
    inside = inflows.where(~(stores | on_top | on_axis))
    return FlowField(base, thickness, faces, inside, at_top, at_axis, storage)


def _inner_faces(stored: Stored, label: int) -> np.ndarray:
    faces = np.zeros((*stored.aquifer.shape, 3, 2))
    down, *sideways = stored.face_flows(label)
    faces[:-1, ..., 0, LOW] = faces[1:, ..., 0, HIGH] = -down[:-1]
    for axis, flow in enumerate(sideways, 1):
        faces[..., axis, HIGH][BEFORE[axis]] = flow[BEFORE[axis]]
        faces[..., axis, LOW][AFTER[axis]] = flow[BEFORE[axis]]
    return faces


def _inflows(stored: Stored, label: int) -> Inflows:
    parts = [Inflows(np.zeros(0, int), np.zeros(0), np.zeros(0, int))]
    for term, (cells, flows, points) in stored.exchanges(label).items():
        owners = np.full(cells.size, TERMS.index(term))
        if term == "well" and points is not None:
            owners = FIRST_WELL + points
        parts.append(Inflows(cells, flows, owners))
    inflows = Inflows(*map(np.concatenate, zip(*parts, strict=True)))
    return inflows.where(inflows.flows != 0)


def _check_balance(stored: Stored, label: int, faces: np.ndarray, inflows: Inflows) -> None:
    """A part of a result has lost the flow through its sides, and would trap particles there."""
    aquifer, member = stored.aquifer, stored.member
    excess = faces.reshape(-1, 6) @ np.tile([1.0, -1.0], 3) + inflows.total(aquifer.active.size)
    cell = int(np.abs(excess).argmax())
    if abs(excess[cell]) <= max(
        1e-3 * np.abs(faces).max(), 1e-9 * np.abs(inflows.flows).max(initial=0)
    ):
        return
    # In still water all flows are as small as the solver's own error.
    strides = aquifer.plan.area.size, aquifer.shape[2], 1
    pairs = zip(conductances(aquifer), strides, strict=True)
    largest = max(across.flat[at] for across, stride in pairs for at in (cell, cell - stride))
    if abs(excess[cell]) > 1e-5 * largest:
        raise ModelError(
            f"{member.prefix}The stored flows do not balance at {member.layout.place(cell)}"
            f"{member.layout.when(label)}. If this is a part of a result, use the whole and "
            "select afterwards; if the model was changed, solve it again."
        )
