"""From one time label to the next: in even steps, or in steps that choose themselves."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gwxr.flow.boundaries import Forcing
from gwxr.flow.failures import FellDry, NoBalance, Runaway, SolveFailure
from gwxr.flow.network import Network
from gwxr.flow.newton import Newton
from gwxr.flow.schemes import EULER, SDIRK2, Scheme, Step, take_step, theta_scheme

MOST_HALVINGS = 8
FINAL = (NoBalance, Runaway, FellDry)  # failures that a shorter step cannot mend
# Automatic steps are the period divided by a power of two, so few matrices serve them all.
AFTER_JUMP = 8
FINEST = 24
ACCURACY = 2e-3


@dataclass(frozen=True)
class Stepper:
    """Yields the steps that cover a period, during which the forcing is constant.

    Unless `may_adapt`, a step that fails is not tried again in another way.
    """

    newton: Newton
    network: Network
    theta: float
    substeps: int | Literal["auto"]
    may_adapt: bool = True

    def steps(
        self, forcing: Forcing, heads: np.ndarray, period: float, reference: np.ndarray, jump: bool
    ) -> Iterator[Step]:
        """Automatic steps judge errors against the change since `reference`."""
        if self.substeps == "auto":
            yield from self._automatic(forcing, heads, period, reference, jump)
            return
        scheme = theta_scheme(self.theta)
        for _ in range(self.substeps):
            for step in self._halving(forcing, scheme, heads, period / self.substeps):
                heads = step.heads[-1]
                yield step

    def _take(self, forcing: Forcing, scheme: Scheme, heads: np.ndarray, duration: float) -> Step:
        try:
            return take_step(self.newton, self.network, forcing, scheme, heads, duration)
        except SolveFailure:
            if scheme is EULER or not self.may_adapt:
                raise
        # An earlier stage can take more from a drying cell than it has. Euler's never does.
        return take_step(self.newton, self.network, forcing, EULER, heads, duration)

    def _halving(
        self, forcing: Forcing, scheme: Scheme, heads: np.ndarray, duration: float, depth: int = 0
    ) -> Iterator[Step]:
        try:
            whole = self._take(forcing, scheme, heads, duration)
        except SolveFailure as failure:
            if depth == MOST_HALVINGS * self.may_adapt or isinstance(failure, FINAL):
                raise
        else:
            yield whole
            return
        for _ in range(2):
            for step in self._halving(forcing, scheme, heads, duration / 2, depth + 1):
                heads = step.heads[-1]
                yield step

    def _automatic(
        self, forcing: Forcing, start: np.ndarray, period: float, reference: np.ndarray, jump: bool
    ) -> Iterator[Step]:
        heads, done, halvings = start, 0.0, AFTER_JUMP if jump else 0
        while done < 1:
            share = 0.5**halvings
            try:
                step = self._take(forcing, SDIRK2, heads, share * period)
            except SolveFailure as failure:
                if halvings >= FINEST or isinstance(failure, FINAL):
                    raise
                halvings += 2
                continue
            # Diffusion wears an early error down by the time of the label.
            excess = self._relative_error(step, start, reference) * (done + share) / ACCURACY
            if excess > 1 and halvings < FINEST:
                halvings = min(FINEST, halvings + int(np.ceil(np.log(excess) / np.log(4))))
                continue
            yield step
            heads, done = step.heads[-1], done + share
            if excess < 0.3 and halvings and done % (2 * share) == 0:
                halvings -= 1

    def _relative_error(self, step: Step, start: np.ndarray, reference: np.ndarray) -> float:
        """Estimate the error of a first-order step, which bounds that of the step taken."""
        newton, heads = self.newton, step.heads[-1]
        counted = self.network.aquifer.active
        if (table := self.network.aquifer.table) is not None:
            counted = counted.copy()
            counted[table.layers] &= heads[table.layers] > table.bottom
        change = np.minimum(np.abs(heads - start), np.abs(heads - reference)) * counted
        scale = change + (0.01 * change.max() + 10 * newton.tolerance / ACCURACY)
        if step.scheme is EULER:
            error = (heads - step.start) / 8
        else:
            # Through the Jacobian, so that what settles within the step does not count.
            assert newton.last_jacobian is not None
            swing = step.inflows[1] - step.inflows[0]
            error = newton.linear.solve(
                newton.last_jacobian, swing, tolerance=newton.tolerance, relative=0.05
            ).x
        return float((np.abs(error) * counted / scale).max())
