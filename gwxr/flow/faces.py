"""Flow through the faces between cells, and its derivatives to the heads."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gwxr.flow.aquifer import Aquifer, WaterTable
from gwxr.flow.conductance import Sides, conductances, is_open
from gwxr.linear.stencil import AFTER, BEFORE, Weights

# In the Jacobian alone, dry faces keep this share of their conductance, or some heads would be
# undetermined. It must not rival the link of a dry cell to the one below, as in a narrow ring.
LEAST_SHARE = 1e-8
LEAST_SHARE_OF_VERTICAL = 1e-6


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
        self._sides = {}
        if aquifer.table is not None and aquifer.formulation == "standard":
            self._sides = {axis: Sides(aquifer, axis) for axis in self.steps if axis}

    def flows(self, heads: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each open axis with the flow from every cell to the next one along it."""
        table, flat = self.aquifer.table, heads.ravel()
        saturation = None if table is None else table.saturation(heads)
        for axis, step in self.steps.items():
            flow = np.empty(heads.shape)
            np.subtract(flat[:-step], flat[step:], out=flow.ravel()[:-step])
            flow.ravel()[-step:] = 0.0
            if axis and table is not None and saturation is not None:
                upper = flow[table.layers]
                upper *= self._wet_conductance(axis, table, saturation, upper)
                flow[table.layers.stop :] *= self.conductance[axis][table.layers.stop :]
            else:
                flow *= self.conductance[axis]
            yield axis, flow

    def net_inflow(self, flows: Iterator[tuple[int, np.ndarray]]) -> np.ndarray:
        """Return what each cell gains through its faces."""
        net = np.zeros(self.aquifer.shape)
        for axis, flow in flows:
            net -= flow
            net.ravel()[self.steps[axis] :] += flow.ravel()[: -self.steps[axis]]
        return net

    def weights(self, heads: np.ndarray) -> tuple[Weights, Weights, Weights]:
        """Return the derivatives of the flows; the same objects each time if they are constant."""
        table = self.aquifer.table
        if table is None or (heads[table.layers] > table.top).all():
            return self._full
        saturation = table.saturation(heads)
        rise = table.within(heads) / table.thickness
        y, x = (
            self._wet_weights(axis, table, heads[table.layers], saturation, rise)
            if axis in self.steps
            else self._full[axis]
            for axis in (1, 2)
        )
        return self._full[0], y, x

    @cached_property
    def _least(self) -> dict[int, np.ndarray]:
        assert self.aquifer.table is not None
        layers = self.aquifer.table.layers
        down = self.conductance[0][layers]
        cap = np.where(down > 0, LEAST_SHARE_OF_VERTICAL * down, np.inf)
        return {
            axis: np.minimum(
                LEAST_SHARE * self.conductance[axis][layers],
                np.minimum(cap, np.roll(cap, -1, axis)),
            )
            for axis in (1, 2)
        }

    def _wet_conductance(
        self, axis: int, table: WaterTable, saturation: np.ndarray, drop: np.ndarray
    ) -> np.ndarray:
        if self._sides:
            wet = np.zeros(drop.shape)
            thickness = saturation * self.aquifer.thickness[table.layers]
            wet[BEFORE[axis]] = self._sides[axis].conductance(thickness, table.layers)
            return wet
        step, wet = self.steps[axis], saturation.copy()
        np.copyto(wet.ravel()[:-step], saturation.ravel()[step:], where=drop.ravel()[:-step] < 0)
        wet *= self.conductance[axis][table.layers]
        return wet

    def _wet_weights(
        self,
        axis: int,
        table: WaterTable,
        heads: np.ndarray,
        saturation: np.ndarray,
        rise: np.ndarray,
    ) -> Weights:
        """`rise` is the derivative of the saturation to the head."""
        first, second, full = BEFORE[axis], AFTER[axis], self.conductance[axis]
        drop = np.zeros(heads.shape)
        drop[first] = heads[first] - heads[second]
        before, after = full.copy(), full.copy()
        wet = self._wet_conductance(axis, table, saturation, drop)
        before[table.layers] = after[table.layers] = np.maximum(wet, self._least[axis])
        drop = drop[first]
        if self._sides:
            thickness = self.aquifer.thickness[table.layers]
            slopes = self._sides[axis].slopes(saturation * thickness, table.layers)
            rise = rise * thickness
        else:
            upper = full[table.layers][first]
            slopes = upper * (drop > 0), upper * (drop < 0)
        before[table.layers][first] += slopes[0] * rise[first] * drop
        after[table.layers][first] -= slopes[1] * rise[second] * drop
        return Weights(before, after)
