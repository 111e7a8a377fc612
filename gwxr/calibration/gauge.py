"""Observations as weights on the heads and the flows of one member, label by label."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import sparse

from gwxr.calibration.observations import Observations
from gwxr.errors import ModelError, listing
from gwxr.flow.adjoint import Seed
from gwxr.flow.aquifer import Aquifer
from gwxr.flow.trajectory import EXCHANGE
from gwxr.io.records import since_start
from gwxr.model.findings import Findings, show
from gwxr.model.model import Model
from gwxr.model.problem import steady_labels
from gwxr.model.properties import Properties
from gwxr.results.interpolation import Stencils, point_stencils, time_weights
from gwxr.results.stored import budget_terms


class Gauge:
    """A simulated value is its `offset`, plus a part from each label. Refuses misplaced rows.

    Attributes
    ----------
    stencils
        The cells around every row; with no weight for a flow.
    reference
        The heads that steady drawdowns are measured from; None without such rows.
    """

    def __init__(self, observations: Observations, member: Model, aquifer: Aquifer) -> None:
        self.observations, self._member, self._aquifer = observations, member, aquifer
        self._is_flow = observations["quantity"] == "flow"
        self._is_drawdown = observations["quantity"] == "drawdown"
        self._faults: list[str] = []
        self._heads: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._flows: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        self._masks: dict[tuple[str | None, int], np.ndarray] = {}
        self.offset = np.zeros(len(observations))
        self.reference: np.ndarray | None = None
        self.stencils = self._place()
        ends, shares = self._times()
        self._schedule_heads(ends, shares)
        if self._is_flow.any():
            self._schedule_flows(ends)
        if self._is_drawdown.any() and member.layout.timeline is None:
            self._add_reference()
        if self._faults:
            raise ModelError(member.prefix + fault for fault in self._faults)

    @property
    def labels(self) -> list[int]:
        """The labels that any row draws on."""
        return sorted({*self._heads, *self._flows})

    def fits(self, member: Model, aquifer: Aquifer) -> bool:
        """Whether another member, which differs very little, has the same weights."""
        ours, theirs = self._member.layout.coords, member.layout.coords
        return (
            self.reference is None
            and np.isnan(self.observations["z"]).all()  # else they depend on kz and on the levels
            and ours.keys() == theirs.keys()
            and all(np.array_equal(ours[dim], theirs[dim]) for dim in ours)
            and np.array_equal(aquifer.active, self._aquifer.active)
        )

    def add(
        self, values: np.ndarray, label: int, heads: np.ndarray, flow: Callable[[str], np.ndarray]
    ) -> None:
        """Add a label's part to `values`, given its heads and a term's flows into the cells."""
        if label in self._heads:
            rows, shares = self._heads[label]
            cells, weights = self.stencils.cells[rows], self.stencils.weights[rows]
            values[rows] += shares * (weights * heads.flat[cells]).sum(axis=1)
        for term, listed in self._flows.get(label, {}).items():
            flows = flow(term)
            for row in listed:
                values[row] += flows.sum(where=self._mask(row))

    def seed(self, factors: np.ndarray, label: int) -> Seed:
        """Return the weights with which a label counts in the sum of `factors` times the values."""
        heads, terms = None, {}
        if label in self._heads:
            rows, amounts = self.head_part(factors, label)
            heads = np.zeros(self._aquifer.shape)
            cells, weights = self.stencils
            np.add.at(heads.ravel(), cells[rows], amounts[:, None] * weights[rows])
        for term, listed in self._flows.get(label, {}).items():
            if parts := [factors[row] * self._mask(row) for row in listed if factors[row]]:
                terms[term] = np.broadcast_to(sum(parts), self._aquifer.shape)
        return Seed(heads, terms)

    def head_part(self, factors: np.ndarray, label: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows that draw on a label's heads, and how much each counts for."""
        rows, shares = self._heads.get(label, (np.zeros(0, int), np.zeros(0)))
        return rows, factors[rows] * shares

    def refuse_idle(self, idle: np.ndarray) -> None:
        """Refuse the rows that draw on a cell which is cut off from everything."""
        wrong = (np.isin(self.stencils.cells, idle) & (self.stencils.weights != 0)).any(axis=1)
        text = "a cell here is cut off from all flow, so it has no head. Move the row or drop it."
        if faults := self.observations.faults(wrong, text):
            raise ModelError(faults)

    def _refuse(self, wrong: np.ndarray, text: str) -> None:
        self._faults += self.observations.faults(wrong, text)

    def _place(self) -> Stencils:
        observations, layout, plan = self.observations, self._member.layout, self._aquifer.plan
        x, y = observations.local
        x = np.where(self._is_flow, plan.x[0], x)
        y = np.where(np.isnan(y) | (self._is_flow & (not layout.separate_rows)), plan.y[0], y)
        self._rows, columns = plan.locate(x, y)
        outside = (self._rows < 0) | (columns < 0)
        self._refuse(
            outside,
            f"outside the grid (x from {show(plan.x_edges[0])} to {show(plan.x_edges[-1])}, y from "
            f"{show(plan.y_edges[0])} to {show(plan.y_edges[-1])}). Check the position's units.",
        )
        z = observations["z"]
        layer = layout.layer_positions(observations["layer"]).clip(min=0)
        cells, weights = point_stencils(self._aquifer, x, y, np.where(np.isnan(z), layer, -1), z)
        weights[self._is_flow] = 0.0
        self._refuse(
            np.isnan(weights).any(axis=1) & ~outside,
            "in no active cell. Check 'layer' or the elevation 'z', or drop the row.",
        )
        weights = np.nan_to_num(weights)
        # A cell without weight may have no head, so name one that has instead.
        heaviest = np.take_along_axis(cells, weights.argmax(axis=1)[:, None], axis=1)
        return Stencils(np.where(weights == 0, heaviest, cells), weights)

    def _times(self) -> tuple[np.ndarray, np.ndarray]:
        """The label that ends the step of each row, and its weight."""
        layout, count = self._member.layout, len(self.observations)
        if (timeline := layout.timeline) is None:
            return np.zeros(count, int), np.ones(count)
        stated = self.observations["time_has_unit"].astype(bool)
        source = self.observations["source"][stated.argmin()]
        elapsed = since_start(layout, self.observations["time"], source, bool(stated.all()))
        ends, shares = time_weights(timeline.elapsed, elapsed)
        self._refuse(
            np.isnan(shares),
            f"'time' is outside the run, from {show(timeline.labels[0])} to "
            f"{show(timeline.labels[-1])}. Lengthen the run, or drop the row.",
        )
        return ends, np.nan_to_num(shares)

    def _schedule_heads(self, ends: np.ndarray, shares: np.ndarray) -> None:
        """A row draws on both ends of its step, and a drawdown also on the start of the run."""
        layout = self._member.layout
        sign = np.where(self._is_drawdown, -1.0, 1.0) * ~self._is_flow
        from_start = self._is_drawdown & (layout.timeline is not None)
        amounts = np.concatenate([sign * shares, sign * (1 - shares), from_start])
        labels = np.concatenate([ends, (ends - 1).clip(min=0), 0 * ends])
        table = sparse.csr_array((amounts, (labels, np.tile(np.arange(ends.size), 3))))
        table.eliminate_zeros()
        for label in np.flatnonzero(np.diff(table.indptr)).tolist():
            own = slice(*table.indptr[label : label + 2])
            self._heads[label] = table.indices[own], table.data[own]

    def _add_reference(self) -> None:
        start = Properties(self._member, Findings()).values("initial_head")
        self.reference = np.broadcast_to(np.nan if start is None else start, self._aquifer.shape)
        self.offset[self._is_drawdown] = self.stencils.apply(self.reference)[self._is_drawdown]
        self._refuse(
            np.isnan(self.offset),
            "a steady drawdown is measured from 'initial_head', which is missing here. Add it.",
        )

    def _schedule_flows(self, ends: np.ndarray) -> None:
        terms, known = self.observations["term"], [*budget_terms(self._member), EXCHANGE]
        self._refuse(
            self._is_flow & ~np.isin(terms.astype(str), known),
            f"'term' is not in this model's budget, which has {listing(known, 10)}.",
        )
        self._refuse(
            self._is_flow & (ends == 0) & ~steady_labels(self._member, Findings())[0],
            "the first time is the start, which has no flows. Give a later 'time'.",
        )
        for row in np.flatnonzero(self._is_flow).tolist():
            self._flows[int(ends[row])][terms[row]].append(row)

    def _mask(self, row: int) -> np.ndarray:
        """The cells whose flow a row counts: those of its zone, and in an axial model its row."""
        zone, zones = self.observations["zone"][row], self.observations.zones
        layout = self._member.layout
        key = None if pd.isna(zone) else zone, int(self._rows[row])
        if key not in self._masks:
            mask = np.ones((1, 1, 1), bool)
            if key[0] is not None and zones is not None:
                mask = zones[1] == [str(label) for label in zones[0]].index(zone)
            if layout.separate_rows:
                mask = mask & (np.arange(layout.shape[1]) == key[1])[:, None]
            self._masks[key] = mask
        return self._masks[key]
