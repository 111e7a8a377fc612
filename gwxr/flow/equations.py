"""The water balance of every cell in one implicit solve, and its Jacobian."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwxr.flow.boundaries import LINEAR, Forcing
from gwxr.flow.network import Network
from gwxr.linear.stencil import Stencil

DRIFT = 1e-2  # the relative change, in every cell, up to which a Jacobian is used again


class Stage(NamedTuple):
    """The transient part of a balance: ``known - (volume gained since start) / duration``."""

    start: np.ndarray
    duration: float
    known: np.ndarray | None = None


class Tether(NamedTuple):
    """An artificial inflow, ``strength * (level - head)``, that pseudo-time lets fade."""

    level: np.ndarray
    strength: np.ndarray


@dataclass(frozen=True, eq=False)
class Equations:
    """Net inflow equals zero in each unknown cell. Without a `stage` the state is steady."""

    network: Network
    forcing: Forcing
    stage: Stage | None = None
    tether: Tether | None = None

    @cached_property
    def unknown(self) -> np.ndarray:
        return self.network.unknown(self.forcing.fixed_cells)

    @property
    def is_linear(self) -> bool:
        laws = (stress.law for stress in self.forcing.stresses.values())
        return self.network.aquifer.unconfined is None and all(law in LINEAR for law in laws)

    def with_fixed(self, heads: np.ndarray) -> np.ndarray:
        """Return a copy of the heads in which the fixed cells have their values."""
        heads = heads.copy()
        heads.ravel()[self.forcing.fixed_cells] = self.forcing.fixed_heads
        return heads

    def residual(self, heads: np.ndarray) -> np.ndarray:
        """Return the net inflow of each unknown cell, and 0 in the others."""
        net = self.add_sources(self.network.faces.net_inflow(heads), heads)
        net.ravel()[self.forcing.fixed_cells] = 0.0
        return net

    def add_sources(self, net: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """Add to `net` all inflow that does not come through a face."""
        for stress in self.forcing.stresses.values():
            np.add.at(net.ravel(), stress.cells, stress.response(heads)[0])
        if (stage := self.stage) is not None:
            if heads is not stage.start:
                net -= self.network.storage.gain(stage.start, heads) / stage.duration
            if stage.known is not None:
                net += stage.known
        if self.tether is not None:
            net += self.tether.strength * (self.tether.level - heads)
        return net

    def jacobian(self, heads: np.ndarray) -> Stencil:
        """Return minus the derivative of the residual to the heads."""
        return Stencil(self.network.faces.weights(heads), self._leak(heads), self.unknown)

    def still_fits(self, jacobian: Stencil, made_at: np.ndarray, heads: np.ndarray) -> bool:
        """Whether the Jacobian of other heads is near enough, because the water table hardly moved.

        Without a table there is nothing to gain: an unchanged Jacobian is recognised anyway.
        """
        if (table := self.network.aquifer.table) is None:
            return False
        old, new = made_at[table.layers], heads[table.layers]
        if not (np.abs(new - old) <= DRIFT * (old - table.bottom)).all():
            return False
        return bool((np.abs(self._leak(heads) - jacobian.leak) <= DRIFT * jacobian.leak).all())

    def _leak(self, heads: np.ndarray) -> np.ndarray:
        if self.stage is None:
            leak = np.zeros(heads.shape)
        else:
            # Steps that differ only by rounding get the same matrix, and share its set-up.
            leak = self.network.storage.capacity(heads) * (1 / float(f"{self.stage.duration:.12g}"))
        for stress in self.forcing.stresses.values():
            if (slope := stress.response(heads)[1]) is not None:
                np.subtract.at(leak.ravel(), stress.cells, slope)
        if self.tether is not None:
            leak += self.tether.strength
        return leak

    def throughput(self, heads: np.ndarray) -> float:
        """Return the size of the water budget, leaving out the fixed cells."""
        flows = [stress.response(heads)[0] for stress in self.forcing.stresses.values()]
        if self.stage is not None:
            flows.append(self.network.storage.gain(self.stage.start, heads) / self.stage.duration)
        return sum(float(np.abs(flow).sum()) for flow in flows)
