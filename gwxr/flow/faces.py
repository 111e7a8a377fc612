"""Flow through the faces between cells, and its derivatives to the heads."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from operator import itemgetter

import numpy as np

from gwxr.flow.aquifer import Aquifer
from gwxr.flow.conductance import conductances, is_open
from gwxr.flow.wet_sides import InSeries, Upstream
from gwxr.linear.stencil import Weights

# In the Jacobian alone, dry faces keep this share of their conductance, or some heads would be
# undetermined. It must not rival the link of a dry cell to the one below, as in a narrow ring.
LEAST_SHARE = 1e-8
LEAST_SHARE_OF_VERTICAL = 1e-6

PIECE = 32_768  # faces whose flows stay in the cache until they are used


class Faces:
    """All faces of an aquifer. Heads must be finite in every cell, inactive ones too."""

    def __init__(self, aquifer: Aquifer) -> None:
        self.aquifer = aquifer
        self.conductance = conductances(aquifer)
        z, y, x = (Weights(across, across) for across in self.conductance)
        self._full = z, y, x
        _, rows, columns = aquifer.shape
        steps = rows * columns, columns, 1
        self.steps = {axis: steps[axis] for axis in range(3) if is_open(aquifer, axis)}
        self._wet: dict[int, Upstream | InSeries] = {}
        if (table := aquifer.table) is not None:
            for axis in self.steps.keys() - {0}:
                if aquifer.formulation == "standard":
                    self._wet[axis] = InSeries(aquifer, table, axis, steps[axis])
                else:
                    full = self.conductance[axis][table.layers]
                    self._wet[axis] = Upstream(full.ravel()[: -steps[axis]])

    def flows(self, heads: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each open axis with the flow from every cell to the next one along it."""
        for axis, pieces in groupby(self._pieces(heads), key=itemgetter(0)):
            whole = np.zeros(heads.size)
            for _, first, flow in pieces:
                whole[first : first + flow.size] = flow
            yield axis, whole.reshape(heads.shape)

    def net_inflow(self, heads: np.ndarray) -> np.ndarray:
        """Return what each cell gains through its faces."""
        net = np.zeros(heads.size)
        for axis, first, flow in self._pieces(heads):
            beyond = first + self.steps[axis]
            net[first : first + flow.size] -= flow
            net[beyond : beyond + flow.size] += flow
        return net.reshape(self.aquifer.shape)

    def _pieces(self, heads: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
        """Yield an axis, a flat cell number, and the flows along it from that cell on."""
        table, flat = self.aquifer.table, heads.ravel()
        saturation = np.empty(0) if table is None else table.saturation(heads).ravel()
        for axis, step in self.steps.items():
            here, there, wet_faces = flat[:-step], flat[step:], 0
            if (sides := self._wet.get(axis)) is not None:
                wet_faces = saturation.size - step
                flow = here[:wet_faces] - there[:wet_faces]
                flow *= sides.conductance(saturation[:-step], saturation[step:], flow)
                yield axis, 0, flow
            conductance = self.conductance[axis].ravel()[:-step]
            for first in range(wet_faces, here.size, PIECE):
                piece = slice(first, first + PIECE)
                flow = here[piece] - there[piece]
                flow *= conductance[piece]
                yield axis, first, flow

    def weights(self, heads: np.ndarray) -> tuple[Weights, Weights, Weights]:
        """Return the derivatives of the flows; the same objects each time if they are constant."""
        table = self.aquifer.table
        if table is None or (heads[table.layers] > table.top).all():
            return self._full
        saturation = table.saturation(heads).ravel()
        rise = (table.within(heads) / table.thickness).ravel()  # of the saturation with the head
        flat, weights = heads[table.layers].ravel(), list(self._full)
        for axis, sides in self._wet.items():
            step = self.steps[axis]
            state = saturation[:-step], saturation[step:], flat[:-step] - flat[step:]
            wet = sides.conductance(*state)
            to_before, to_after = sides.slopes(*state, wet)
            np.maximum(wet, self._least[axis], out=wet)
            before, after = self.conductance[axis].copy(), self.conductance[axis].copy()
            np.add(wet, to_before * rise[:-step], out=before.ravel()[: wet.size])
            np.subtract(wet, to_after * rise[step:], out=after.ravel()[: wet.size])
            weights[axis] = Weights(before, after)
        return weights[0], weights[1], weights[2]

    @cached_property
    def _least(self) -> dict[int, np.ndarray]:
        assert self.aquifer.table is not None
        layers, least = self.aquifer.table.layers, {}
        down = self.conductance[0][layers].ravel()
        cap = np.where(down > 0, LEAST_SHARE_OF_VERTICAL * down, np.inf)
        for axis in self._wet:
            step, full = self.steps[axis], self.conductance[axis][layers].ravel()
            lower_cap = np.minimum(cap[:-step], cap[step:])
            least[axis] = np.minimum(LEAST_SHARE * full[:-step], lower_cap)
        return least
