"""All boundaries of one member, as the forcing of each label."""

from __future__ import annotations

import numpy as np

from gwxr.flow.aquifer import Aquifer
from gwxr.flow.boundaries import LAWS, Forcing, Stress, with_taper
from gwxr.model.boundary import BoundaryReader, Placed
from gwxr.model.findings import Findings, and_others, show
from gwxr.model.model import Model
from gwxr.model.properties import Properties

_NO_CELLS = np.zeros(0, int)


class Stresses:
    """Gives the forcing of any label. Faults in it go to `findings`."""

    def __init__(self, member: Model, aquifer: Aquifer, findings: Findings) -> None:
        self._layout, self._aquifer, self._findings = member.layout, aquifer, findings
        self.readers = {
            boundary.name: BoundaryReader(member, boundary, aquifer, findings)
            for boundary in member.boundaries
        }
        properties = Properties(member, findings)
        self._taper = float(properties.scalar("well_taper"))
        if not 0 <= self._taper <= 1:
            findings.fault(f"'well_taper' is {show(self._taper)}. It must be from 0 to 1.")
        self._held = _NO_CELLS
        if "IBOUND" in member.fields:
            self._held = np.flatnonzero((properties.flags("IBOUND") < 0) & aquifer.active)
        self._held_heads = np.full(self._held.size, np.nan)
        if self._held.size and (start := properties.values("initial_head")) is not None:
            at = np.unravel_index(self._held, aquifer.shape)
            self._held_heads = np.broadcast_to(start, aquifer.shape)[at]
        self._knows_start = "initial_head" not in member.refused
        self._fixed: tuple[Placed | None, np.ndarray, np.ndarray] | None = None
        self._stresses: dict[str, tuple[Placed, Stress]] = {}

    @property
    def varies(self) -> bool:
        return any(reader.varies for reader in self.readers.values())

    def forcing(self, label: int, check: bool = False) -> Forcing:
        cells, heads = self._fixed_at(label, check)
        stresses = {
            name: self._stress(name, reader.at(label, cells, check))
            for name, reader in self.readers.items()
            if name != "fixed"
        }
        return Forcing(cells, heads, stresses)

    def _stress(self, name: str, placed: Placed) -> Stress:
        last = self._stresses.get(name)
        if last is None or last[0] is not placed:
            owners = self.readers[name].placer.owners(placed.entries)
            stress = Stress(LAWS[name], placed.entries.cells, placed.values, owners)
            if name == "well":
                stress = with_taper(stress, self._aquifer, self._taper)
            last = self._stresses[name] = placed, stress
        return last[1]

    def _fixed_at(self, label: int, check: bool) -> tuple[np.ndarray, np.ndarray]:
        reader = self.readers.get("fixed")
        placed = None if reader is None else reader.at(label, _NO_CELLS, check)
        if self._fixed is None or self._fixed[0] is not placed:
            cells, heads = self._held, self._held_heads
            if placed is not None:
                # `unique` keeps the first, so that 'fixed_head' wins over IBOUND.
                cells, first = np.unique(np.append(placed.entries.cells, cells), return_index=True)
                heads = np.append(placed.values[0], heads)[first]
            if check:
                self._check_fixed(placed, cells, heads, label)
            self._fixed = placed, cells, heads
        return self._fixed[1:]

    def _check_fixed(
        self, placed: Placed | None, cells: np.ndarray, heads: np.ndarray, label: int
    ) -> None:
        layout, findings = self._layout, self._findings
        blank = ~np.isfinite(heads)
        if blank.any():
            blank &= np.isin(cells, self._held)
        if self._knows_start and blank.any():
            findings.fault(
                f"'IBOUND' is negative at {layout.place(cells[blank.argmax()])}"
                f"{and_others(np.count_nonzero(blank))}, which holds the cell at 'initial_head', "
                "but that is missing or NaN there. Give 'initial_head' or 'fixed_head'.",
                "held without a head",
            )
        if placed is not None:
            chosen = heads[np.searchsorted(cells, placed.entries.cells)]
            if (differs := chosen != placed.values[0]).any():
                at = int(differs.argmax())
                findings.fault(
                    f"'fixed_head' is both {show(chosen[at])} and {show(placed.values[0][at])} at "
                    f"{layout.place(placed.entries.cells[at])}{layout.when(label)}. "
                    "A cell has one head: drop one of the two.",
                    "fixed twice",
                )
        if cells.size and cells.size == np.count_nonzero(self._aquifer.active):
            findings.fault(
                f"Every cell is fixed{layout.when(label)}, so there is nothing to solve. Make "
                "'fixed_head' NaN, and 'IBOUND' positive, where the head is to be computed.",
                "all fixed",
            )
