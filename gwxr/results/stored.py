"""The stored result of one member, as plain arrays on (layer, y, x) with x and y ascending."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwxr.flow.aquifer import Aquifer
from gwxr.model.fields import Series
from gwxr.model.findings import Findings
from gwxr.model.geometry import require_all_layers
from gwxr.model.model import Model
from gwxr.model.properties import Properties
from gwxr.model.stresses import Stresses


class Exchange(NamedTuple):
    """The flows of one budget term into cells, and the point of each if the term has points."""

    cells: np.ndarray
    flows: np.ndarray
    points: np.ndarray | None = None


def budget_terms(model: Model) -> list[str]:
    """Return the terms that the model's budget has."""
    terms = [boundary.name for boundary in model.boundaries]
    ibound = model.fields.get("IBOUND")
    may_hold = ibound is not None and (ibound.is_chunked or (ibound.variable.values < 0).any())
    if may_hold and "fixed" not in terms:
        terms.insert(0, "fixed")
    stores = model.layout.timeline is not None or "storage_flow" in model.fields
    return ["storage"] * stores + terms


class Stored:
    """Reads a member label by label. `purpose` begins the message if something is missing."""

    def __init__(self, member: Model, purpose: str) -> None:
        self.member = member
        self._purpose = purpose
        self._findings = Findings()
        self._series: dict[str, Series] = {}

    @cached_property
    def aquifer(self) -> Aquifer:
        require_all_layers(self.member, self._purpose)
        for name in ("top", "bottom"):
            self.member.require(name, self._purpose)
        aquifer = Properties(self.member, self._findings).aquifer(transient=False)
        self._findings.raise_faults()
        assert aquifer is not None
        return aquifer

    def at(self, name: str, label: int) -> np.ndarray:
        """Return a variable on the cells."""
        return np.broadcast_to(self._read(name, label)[0], self.member.layout.shape)

    def face_flows(self, label: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the flows from each cell to the next along (layer, y, x); 0 through closed faces.

        The flow that passes pinched cells is on each of their faces.
        """
        up, y, x = (np.nan_to_num(self.at(f"flow_{axis}", label)) for axis in "zyx")
        down, inactive = np.zeros(up.shape), np.isnan(self.at("flow_z", label))
        for layer in range(len(up) - 1, 0, -1):
            down[layer - 1] = np.where(inactive[layer], down[layer], -up[layer])
        return down, y, x

    def exchanges(self, label: int) -> dict[str, Exchange]:
        """Return the flow of every budget term by cell; nothing at a label that was not solved."""
        if np.isnan(self.at("flow_z", label)).all():
            return {}
        exchanges, doubts = {}, {}
        for term in budget_terms(self.member):
            if term == "fixed" or not self.member.has_points(term):
                flows = np.nan_to_num(self.at(f"{term}_flow", label)).ravel()
                exchanges[term] = Exchange(np.flatnonzero(flows), flows[flows != 0])
            else:
                exchanges[term], doubts[term] = self._of_points(term, label)
        if any(doubt.any() for doubt in doubts.values()):
            # The stored flows are means over a step, but the heads are those at its end. What
            # a point in several cells gave to each then follows from the balance of that cell.
            missing = self._net_outflow(label, exchanges)
            cells = np.concatenate([exchanges[term].cells for term in doubts])
            total = np.maximum(np.bincount(cells, np.concatenate(list(doubts.values()))), 1e-300)
            for term, doubt in doubts.items():
                cells, flows, _ = exchanges[term]
                flows += missing[cells] * doubt / total[cells]
        return exchanges

    def _read(self, name: str, label: int) -> np.ndarray:
        if name not in self._series:
            self._series[name] = Series(self.member.require(name, self._purpose))
        return self._series[name].at(label)

    @cached_property
    def _stresses(self) -> Stresses:
        placing = self.member.only(self.member.fields.keys() - {"initial_head"})
        return Stresses(placing, self.aquifer, self._findings)

    def _of_points(self, term: str, label: int) -> tuple[Exchange, np.ndarray]:
        """Spread the stored flow of each point over its cells, and weigh how unsure each is."""
        stress = self._stresses.forcing(label).stresses[term]
        self._findings.raise_faults()
        totals, owners = self._read(f"{term}_flow", label), stress.owners
        flows, doubt = totals.ravel()[owners], np.zeros(owners.size)
        if (shared := np.bincount(owners)[owners] > 1).any():
            at_end, slope = stress.response(self.at("heads", label))
            size = np.abs(stress.values[{"well": 0, "et": 1}.get(term, -1)])
            share = size / np.maximum(np.bincount(owners, size)[owners], 1e-300)
            flows = np.where(
                shared, at_end + share * (flows - np.bincount(owners, at_end)[owners]), flows
            )
            doubt = share * shared * (slope is not None)
        return Exchange(stress.cells, flows, owners // totals.shape[2]), doubt

    def _net_outflow(self, label: int, exchanges: dict[str, Exchange]) -> np.ndarray:
        net = np.zeros(self.member.layout.shape)
        for axis, flow in enumerate(self.face_flows(label)):
            net += np.diff(flow, axis=axis, prepend=0)
        for exchange in exchanges.values():
            np.subtract.at(net.ravel(), exchange.cells, exchange.flows)
        return net.ravel()
