"""Keeps a Newton step from jumping to heads at which the Jacobian is blind."""

from __future__ import annotations

import numpy as np

from gwxr.flow.boundaries import RAMPS
from gwxr.flow.equations import Equations

# Under the standard formulation, one step leaves a cell at least this share of its water.
KEPT = 0.2


class Limiter:
    """The limits on steps for one set of equations. None of them changes the solution.

    A cell that rewets halts at its bottom. If `cautious`, so does one that falls dry.
    """

    def __init__(self, equations: Equations, cautious: bool = False) -> None:
        self._cautious = cautious
        aquifer = equations.network.aquifer
        self._table = aquifer.table
        self._unknown = equations.unknown
        self._stays_wet = aquifer.formulation == "standard"
        self._ramps = [
            (stress.cells, *RAMPS[stress.law](*stress.values))
            for stress in equations.forcing.stresses.values()
            if stress.law in RAMPS
        ]
        self._floor = None if self._stays_wet else _floor(equations)

    def lift(self, heads: np.ndarray) -> np.ndarray:
        """Raise the heads of wholly dry stacks to their base, where water starts to move."""
        return heads if self._floor is None else np.maximum(heads, self._floor)

    def advance(self, heads: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Return the heads after a step, cut short in the cells where it is too long."""
        new, table = heads + step, self._table
        if table is not None:
            old, upper = heads[table.layers], new[table.layers]
            if self._stays_wet:
                least = KEPT * old + (1 - KEPT) * table.bottom
                np.maximum(upper, least, out=upper, where=self._unknown[table.layers])
            elif (np.minimum(old, upper) <= table.bottom).any():
                over = ((old > table.top) & (upper < table.bottom)) | (
                    (old <= table.bottom) & (upper > table.top)
                )
                upper[over] = (table.bottom[over] + table.top[over]) / 2
                # On a steep base, a cell's first water can raise its outflow a thousandfold.
                halts = (old < table.bottom) & (upper > table.bottom)
                if self._cautious:
                    halts |= (old > table.bottom) & (upper < table.bottom)
                np.copyto(upper, table.bottom, where=halts)
        for cells, bottom, top in self._ramps:
            middle, old = (bottom + top) / 2, heads.ravel()[cells]
            end = new.ravel()[cells]
            over = ((old > middle) & (end < bottom)) | ((old < middle) & (end > top))
            new.ravel()[cells[over]] = middle[over]
        return self.lift(new)


def _floor(equations: Equations) -> np.ndarray | None:
    """The base of each stack, unless something draws water from it even there."""
    network, base = equations.network, equations.network.base
    if base is None:
        return None
    at_base = np.where(base > -np.inf, base, 0.0)
    drawn = np.zeros(base.shape, bool)
    drawn.ravel()[equations.forcing.fixed_cells] = True
    for stress in equations.forcing.stresses.values():
        drawn.ravel()[stress.cells[stress.response(at_base)[0] < 0]] = True
    if (stage := equations.stage) is not None and stage.known is not None:
        drawn |= stage.known * stage.duration < network.storage.gain(stage.start, at_base)
    return network.lowest_in_stack(np.where(drawn, -np.inf, base))
