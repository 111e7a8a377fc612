"""Writes the outcome of a label into the arrays of the result variables."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from gwxr.errors import listing
from gwxr.flow.boundaries import tapered
from gwxr.flow.simulation import Flows, Outcome, Problem
from gwxr.model.findings import Findings, show_labels
from gwxr.model.model import Model

FACE_AXES = {"flow_z": 0, "flow_y": 1, "flow_x": 2}
SHORT = 1e-6  # a well that delivers this much less than its rate is named


class Recorder:
    """Records the labels of one member, and remembers the wells that fell short."""

    def __init__(self, member: Model, problem: Problem) -> None:
        self._member, self._problem = member, problem
        self.shortfalls: dict[int, tuple[float, int]] = {}

    @cached_property
    def _blank(self) -> np.ndarray:
        """Adding this puts NaN in inactive cells, in the same pass as the copy."""
        return np.where(self._problem.network.aquifer.active, 0.0, np.nan)

    def record(self, outcome: Outcome, targets: Mapping[str, np.ndarray]) -> None:
        """Fill each target, which has the shape of its variable at one label."""
        for name, target in targets.items():
            if name == "heads":
                np.add(outcome.state.heads, self._blank, out=target)
                if outcome.forcing is not None:
                    target[np.unravel_index(self._problem.idle, target.shape)] = np.nan
            elif outcome.flows is None:
                target[...] = np.nan
            elif name in FACE_AXES:
                self._face_flow(outcome.flows, FACE_AXES[name], target)
            elif name == "storage_flow":
                released = outcome.flows.storage
                np.add(0.0 if released is None else released, self._blank, out=target)
            else:
                self._boundary_flow(outcome, name.removesuffix("_flow"), target)
        self._note_shortfalls(outcome)

    def _face_flow(self, flows: Flows, axis: int, target: np.ndarray) -> None:
        flow = flows.faces.get(axis)
        if flow is None:
            target[...] = self._blank
        elif axis:
            np.add(flow, self._blank, out=target)
        else:  # from downward through the bottom of a cell to upward through its top
            target[0] = self._blank[0]
            np.subtract(self._blank[1:], flow[:-1], out=target[1:])

    def _boundary_flow(self, outcome: Outcome, name: str, target: np.ndarray) -> None:
        flows, forcing = outcome.flows, outcome.forcing
        assert flows is not None
        assert forcing is not None
        if name == "fixed":
            owners, flow = forcing.fixed_cells, np.zeros(forcing.fixed_cells.size)
            steps = self._problem.network.faces.steps
            for axis, through in flows.faces.items():
                # Before the first cell the index wraps to an outer face, which is closed.
                flow += through.ravel()[owners] - through.ravel()[owners - steps[axis]]
        else:
            owners, flow = forcing.stresses[name].owners, flows.stresses[name]
        total = target if target.flags.c_contiguous else np.empty(target.shape)
        total[...] = self._blank if name == "fixed" or not self._member.has_points(name) else 0.0
        np.add.at(total.ravel(), owners, flow)
        if total is not target:
            target[...] = total

    def _note_shortfalls(self, outcome: Outcome) -> None:
        wells = outcome.forcing and outcome.forcing.stresses.get("well")
        if not wells or wells.law is not tapered or outcome.flows is None:
            return
        if np.array_equal(outcome.flows.stresses["well"], wells.values[0]):
            return
        owners, which = np.unique(wells.owners, return_inverse=True)
        asked = np.bincount(which, wells.values[0])
        missed = np.bincount(which, outcome.flows.stresses["well"]) - asked
        for at in np.flatnonzero((asked < 0) & (missed > -SHORT * asked)):
            worst = float(1 + missed[at] / asked[at]), outcome.label
            self.shortfalls[int(owners[at])] = min(
                worst, self.shortfalls.get(int(owners[at]), worst)
            )

    def report(self, findings: Findings) -> None:
        """Warn of the wells that delivered less than they were asked."""
        if not self.shortfalls:
            return
        wells = [
            f"{self._well(owner)} ({min(share, 0.999):.1%}{self._member.layout.when(label)})"
            for owner, (share, label) in sorted(self.shortfalls.items(), key=lambda item: item[1])
        ]
        findings.warning(
            "These wells deliver less than 'well_rate', because their cells run dry: "
            f"{listing(wells, 20)}. 'well_flow' holds what they deliver.",
        )

    def _well(self, owner: int) -> str:
        layout = self._member.layout
        if not self._member.has_points("well"):
            return f"the well at {layout.place(owner)}"
        well, row = divmod(owner, layout.shape[1] if layout.axial else 1)
        rows = {"y": layout.coords["y"][row]} if layout.separate_rows else {}
        return show_labels({"well": self._member.systems["well"][well]} | rows)
