"""The water that particles move in: the flow of one member, step by step, ready for kernels."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from gwxr.flow.aquifer import Aquifer
from gwxr.model.model import Model
from gwxr.model.variables import TERMS
from gwxr.particles.clock import Step
from gwxr.particles.continuity import Continuity
from gwxr.particles.pollock import Cells
from gwxr.results.flow_field import FIRST_WELL, FlowField, Inflows, flow_field, positive, saturated
from gwxr.results.stored import Stored

PURPOSE = "Following particles"
NO_OWNER = -1


class Medium:
    """Gives the flow at any label; reversed, so that sources are sinks, if `backward`."""

    def __init__(self, member: Model, backward: bool = False) -> None:
        self.member, self.backward = member, backward
        self.stored = Stored(member, PURPOSE)
        self._continuity = Continuity(self.stored)
        self._last: tuple[int, FlowField | None] | None = None

    # These wait until they are used, since a member that failed may have unusable ones.
    @property
    def aquifer(self) -> Aquifer:
        return self.stored.aquifer

    @cached_property
    def porosity(self) -> np.ndarray:
        return positive(self.stored, "porosity")

    @cached_property
    def retardation(self) -> np.ndarray:
        return positive(self.stored, "retardation")

    def field(self, label: int) -> FlowField | None:
        """Return the flow; None if the label was not solved."""
        if self._last is None or self._last[0] != label:
            field = flow_field(self.stored, label)
            if field is not None:
                self._continuity.check(label, field.storage)
            self._last = label, _reversed(field) if field and self.backward else field
        return self._last[1]

    def capacity(self, thickness: np.ndarray) -> np.ndarray:
        """Return the pore volume times the retardation of the flat cells, filled so high."""
        return (thickness * self.aquifer.plan.area * self.porosity * self.retardation).ravel()

    def thickness_at(self, step: Step, time: float) -> np.ndarray:
        """Return the saturated thickness at a time in a forward step."""
        timeline, field = self.member.layout.timeline, self.field(step.label)
        assert field is not None
        # A steady step has its water table from the start.
        if timeline is None or self.aquifer.table is None or not field.storage.any():
            return field.thickness
        _, before = saturated(self.aquifer, self.stored.at("heads", max(step.label - 1, 0)))
        ends = timeline.elapsed[[max(step.label - 1, 0), step.label]]
        share = np.interp(time, ends, [0.0, 1.0])
        return (1 - share) * before + share * field.thickness

    def cells(self, field: FlowField) -> Cells:
        plan, capacity = self.aquifer.plan, self.capacity(field.thickness)
        open_top = np.zeros(capacity.size, bool)
        open_top[field.at_top.cells] = True
        return Cells(
            field.faces.reshape(-1, 3, 2),
            capacity,
            field.base.ravel(),
            field.thickness.ravel(),
            open_top,
            np.array(plan.y_edges, float),
            np.array(plan.x_edges, float),
            plan.axial,
        )


def sinks(inflows: Inflows) -> Inflows:
    """Return the entries that take water, with what they take as a positive flow."""
    return _negated(inflows.where(inflows.flows < 0))


def without_counterflow(field: FlowField) -> FlowField:
    """Move the flows that cancel on a face, as recharge and evapotranspiration do, inside.

    The face carries only the net flow, so it can neither bring nor take their solute.
    """
    size, inside, nets = field.thickness.size, [field.inside], []
    for entries in (field.at_top, field.at_axis):
        brought = entries.where(entries.flows > 0).total(size)[entries.cells]
        taken = sinks(entries).total(size)[entries.cells]
        cancels = np.minimum(brought, taken) / np.where(entries.flows > 0, brought, taken)
        inside.append(entries._replace(flows=entries.flows * cancels).where(cancels > 0))
        nets.append(entries._replace(flows=entries.flows * (1 - cancels)))
    joined = Inflows(*map(np.concatenate, zip(*inside, strict=True)))
    return replace(field, inside=joined, at_top=nets[0], at_axis=nets[1])


def largest_owner(inflows: Inflows, cells: np.ndarray) -> np.ndarray:
    """Return the owner of the entry that takes most from each of the cells."""
    taking = sinks(inflows)
    taking = taking.where(np.lexsort((-taking.flows, taking.cells)))
    at = np.searchsorted(taking.cells, cells)
    found = np.append(taking.cells, -1)[at] == cells
    return np.where(found, np.append(taking.owners, NO_OWNER)[at], NO_OWNER)


def well_labels(model: Model) -> np.ndarray:
    """Return the labels of the wells that are points."""
    return model.systems["well"] if model.has_points("well") else np.zeros(0, str)


def owner_names(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Return the boundary and the well of each owner, and last the blanks for `NO_OWNER`."""
    wells = well_labels(model)
    terms = np.array([*TERMS, *["well"] * wells.size, ""])
    numeric = wells.dtype.kind in "iuf"
    blank = [np.nan if numeric else ""]
    names = wells.tolist() if numeric else list(map(str, wells))
    return terms, np.array(blank * FIRST_WELL + names + blank)


def _negated(inflows: Inflows) -> Inflows:
    return inflows._replace(flows=-inflows.flows)


def _reversed(field: FlowField) -> FlowField:
    return replace(
        field,
        faces=-field.faces,
        inside=_negated(field.inside),
        at_top=_negated(field.at_top),
        at_axis=_negated(field.at_axis),
        storage=-field.storage,
    )
