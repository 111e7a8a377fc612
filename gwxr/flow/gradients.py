"""From the adjoint's weights to the derivatives to the aquifer's properties in every cell."""

from __future__ import annotations

import numpy as np

from gwxr.flow.adjoint import Gain, Inflows
from gwxr.flow.conductance import Sides
from gwxr.flow.network import Network
from gwxr.flow.trajectory import EXCHANGE
from gwxr.linear.stencil import AFTER, BEFORE


class Gradients:
    """Sums the parts that the adjoint yields. All is 0 where no water can pass.

    Attributes
    ----------
    conductivity, resistance
        Per axis (z, y, x), the derivative to the conductivity and to the face's own resistance.
        They are complete once `finish` has been called.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._aquifer = network, network.aquifer
        shape = self._aquifer.shape
        self.conductivity = [np.zeros(shape) for _ in range(3)]
        self.resistance = [np.zeros(shape) for _ in range(3)]
        self.specific_storage, self.specific_yield = np.zeros(shape), np.zeros(shape)
        # The derivatives to the logarithm of each inner face's conductance.
        self._faces: dict[int, np.ndarray] = {}

    def add_inflows(self, inflows: Inflows) -> None:
        aquifer, weight = self._aquifer, inflows.weight(EXCHANGE)
        wet = None
        if aquifer.table is not None and aquifer.formulation == "standard":
            wet = aquifer.thickness.copy()
            wet[aquifer.table.layers] *= aquifer.table.saturation(inflows.heads)
        for axis, flow in self._network.faces.flows(inflows.heads):
            part = np.diff(weight, axis=axis)
            part *= flow[BEFORE[axis]]
            if axis and wet is not None:
                self._share_side(axis, part, wet)
            elif axis in self._faces:
                self._faces[axis] += part
            else:
                self._faces[axis] = part

    def add_gain(self, gain: Gain) -> None:
        aquifer, table = self._aquifer, self._aquifer.table
        weight = gain.weight * aquifer.plan.area
        elastic = (gain.end - gain.start) * aquifer.thickness
        if table is not None:
            start, end = gain.start[table.layers], gain.end[table.layers]
            before, after = (table.saturation(h) * table.thickness for h in (gain.start, gain.end))
            above = np.maximum(end, table.top) - np.maximum(start, table.top)
            elastic[table.layers] = above * aquifer.thickness[table.layers]
            elastic[table.layers] += (after - before) * (after + before) / 2
            self.specific_yield[table.layers] += weight[table.layers] * (after - before)
        self.specific_storage += weight * elastic

    def finish(self) -> None:
        while self._faces:
            axis, part = self._faces.popitem()
            if axis:
                self._share_side(axis, part, self._aquifer.thickness)
            else:
                self._share_vertical(part)

    def _share_side(self, axis: int, part: np.ndarray, thickness: np.ndarray) -> None:
        """Each resistance in series takes its share of a face's derivative."""
        aquifer, first, second = self._aquifer, BEFORE[axis], AFTER[axis]
        before, after, own = Sides(aquifer, axis).resistances(thickness, slice(None))
        k, flowing = aquifer.conductivity[axis], part != 0
        with np.errstate(all="ignore"):
            part /= before + after + own
            for cells, half in ((first, before), (second, after)):
                half *= part
                half /= k[cells]
                target = self.conductivity[axis][cells]
                np.add(target, half, out=target, where=flowing)
            if aquifer.resistance[axis] is not None:
                area = aquifer.plan.face_width(axis) * (thickness[first] + thickness[second]) / 2
                self.resistance[axis][first] -= np.where(flowing, part / area, 0.0)

    def _share_vertical(self, part: np.ndarray) -> None:
        aquifer, pinched = self._aquifer, self._aquifer.pinched
        part *= self._network.faces.conductance[0][:-1]
        part /= aquifer.plan.area
        if pinched is not None:  # the faces between two active cells share one resistance
            faces = np.ones(part.shape)
            for layer in range(1, len(part)):
                part[layer] += pinched[layer] * part[layer - 1]
                faces[layer] += pinched[layer] * faces[layer - 1]
            part /= faces
            for layer in range(len(part) - 1, 0, -1):
                np.copyto(part[layer - 1], part[layer], where=pinched[layer])
        self.resistance[0][1:] -= part
        both = -self.resistance[0]
        both[:-1] += part
        with np.errstate(all="ignore"):
            slope = aquifer.thickness / (2 * aquifer.conductivity[0] ** 2)
            np.multiply(both, slope, out=self.conductivity[0], where=aquifer.active & (both != 0))
