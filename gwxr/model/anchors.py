"""Groups of cells whose heads nothing determines."""

from __future__ import annotations

import numpy as np

from gwxr.flow.boundaries import Forcing
from gwxr.flow.network import Network
from gwxr.model.findings import Findings
from gwxr.model.layout import Layout


class Anchors:
    """Checks label after label that every connected group of cells is anchored.

    Attributes
    ----------
    idle
        Cells of zero conductivity that have no open face and no anchor. They have no head.
    """

    def __init__(self, network: Network, layout: Layout, findings: Findings) -> None:
        self._network, self._layout, self._findings = network, layout, findings
        self._storeless: np.ndarray | None = None
        self._stressed = np.zeros(0, int)
        self.idle = np.zeros(0, int)

    def check(self, forcing: Forcing, steady: bool, label: int) -> None:
        network = self._network
        if not steady:
            if self._storeless is None:
                self._storeless = network.groups_without(network.storage.holds_water().ravel())
            if not self._storeless.any() and not self.idle.size:
                return
        loose = network.groups_without(forcing.fixed_cells)
        if not steady and self._storeless is not None:
            loose &= self._storeless
        if loose.any():
            loose &= network.groups_without(*(one.anchors() for one in forcing.stresses.values()))
        if loose.any():
            self._judge(loose, steady, label)
        if self.idle.size:
            self._refuse_stress_on_idle(forcing, label)

    def _judge(self, loose: np.ndarray, steady: bool, label: int) -> None:
        numbers = self._network.groups[0].ravel()
        cells = np.flatnonzero(loose[numbers] & self._network.aquifer.active.ravel())
        sizes = np.bincount(numbers[cells])[numbers[cells]]
        at = np.unravel_index(cells, self._layout.shape)
        tight = np.any([k[at] == 0 for k in self._network.aquifer.conductivity], axis=0)
        sealed = tight & (sizes == 1)
        self.idle = np.union1d(self.idle, cells[sealed])
        cells, sizes = cells[~sealed], sizes[~sealed]
        if cells.size:
            groups = np.unique(numbers[cells]).size
            others = f" So it is with {groups - 1:,} more groups, {cells.size:,} cells in all."
            others *= groups > 1
            self._findings.fault(
                f"Nothing anchors the heads of a connected group of {sizes.max():,} "
                f"cell{'s' * int(sizes.max() > 1)}, one of them at "
                f"{self._layout.place(cells[sizes.argmax()])}{self._layout.when(label)}, "
                f"{'in a steady state' if steady else 'and it has no storage'}.{others} Give it a "
                "fixed head ('fixed_head' or a negative 'IBOUND'), a ghb, a river or a drain, "
                "or set 'IBOUND' to 0 there.",
                "unanchored",
            )

    def _refuse_stress_on_idle(self, forcing: Forcing, label: int) -> None:
        for name, stress in forcing.stresses.items():
            inside = np.isin(stress.cells, self.idle)
            for level in (-1e30, 1e30):
                values = (values[inside] for values in stress.values)
                flow = stress.law(np.full(np.count_nonzero(inside), level), *values)[0]
                if flow.any():
                    cell = stress.cells[inside][np.flatnonzero(flow)[0]]
                    self._findings.fault(
                        f"The {name} boundary acts at {self._layout.place(cell)}"
                        f"{self._layout.when(label)}, but 'k' is 0 there and nothing anchors the "
                        f"cell, so the water has nowhere to go. Set the {name} to 0 there, or "
                        "'IBOUND' to 0.",
                        (name, "sealed"),
                    )
