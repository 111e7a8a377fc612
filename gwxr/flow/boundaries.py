"""Boundaries: each a function of head that returns its inflow and the derivative.

At a kink, the derivative is that of the steeper side, so a head on a drain is anchored by it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gwxr.flow.aquifer import Aquifer

Array = np.ndarray
Response = tuple[Array, Array | None]


def specified(head: Array, rate: Array) -> Response:
    """Recharge, or a well in a confined cell."""
    return rate, None


def tapered(head: Array, rate: Array, bottom: Array, depth: Array) -> Response:
    """A well that takes less as the water comes within `depth` of the cell's bottom."""
    wet = (head - bottom) / depth
    if wet.min(initial=1.0) >= 1:
        return rate, np.zeros(rate.shape)
    wet = wet.clip(0.0, 1.0)
    part = rate * wet
    return part * wet * (3 - 2 * wet), part * (6 - 6 * wet) / depth


def general_head(head: Array, level: Array, conductance: Array) -> Response:
    """Exchange in both directions with water at a given level."""
    return conductance * (level - head), -conductance


def drain(head: Array, elevation: Array, conductance: Array) -> Response:
    """Outflow while the head is above the drain."""
    return conductance * np.minimum(elevation - head, 0.0), -conductance * (head >= elevation)


def river(head: Array, stage: Array, bottom: Array, conductance: Array) -> Response:
    """Exchange with a river, which leaks no faster once the head is below its bed."""
    return conductance * (stage - np.maximum(head, bottom)), -conductance * (head >= bottom)


def evapotranspiration(head: Array, surface: Array, rate: Array, depth: Array) -> Response:
    """Outflow that fades linearly from the surface to the extinction depth."""
    share = (head - (surface - depth)) / depth
    return -rate * np.clip(share, 0.0, 1.0), -rate / depth * ((share >= 0) & (head <= surface))


Law = Callable[..., Response]
LAWS: dict[str, Law] = {
    "well": specified,
    "recharge": specified,
    "river": river,
    "drain": drain,
    "ghb": general_head,
    "et": evapotranspiration,
}
LINEAR = (specified, general_head)

# Laws that are flat on both sides of a range of heads, with the bottom and top of that range.
RAMPS: dict[Law, Callable[..., tuple[Array, Array]]] = {
    tapered: lambda rate, bottom, depth: (bottom, bottom + depth),
    evapotranspiration: lambda surface, rate, depth: (surface - depth, surface),
}


class Stress(NamedTuple):
    """One boundary during one step, as a list of entries in computed cells.

    Attributes
    ----------
    cells
        The cell of each entry; several may share one.
    values
        The arguments of `law` after the head, for each entry.
    owners
        Where the flow of each entry is reported: its point, or else its cell.
    """

    law: Law
    cells: Array
    values: tuple[Array, ...]
    owners: Array

    def response(self, heads: Array) -> Response:
        """Return the inflow of each entry, and its derivative unless that is always 0."""
        if self.law is specified:
            return self.values[0], None
        return self.law(heads.ravel()[self.cells], *self.values)

    def anchors(self) -> Array:
        """Return the cells in which the boundary can respond to the head."""
        if self.law in (specified, tapered):
            return self.cells[:0]
        low, high = (self.law(np.full(self.cells.size, h), *self.values)[0] for h in (-1e30, 1e30))
        return self.cells[low > high]


class Forcing(NamedTuple):
    """All that acts on the aquifer during one step. No cell is in `fixed_cells` twice."""

    fixed_cells: Array
    fixed_heads: Array
    stresses: dict[str, Stress]

    def same_as(self, other: Forcing) -> bool:
        """Whether the two hold the same numbers."""
        ours, theirs = self._arrays(), other._arrays()
        return len(ours) == len(theirs) and all(
            a is b or np.array_equal(a, b) for a, b in zip(ours, theirs, strict=True)
        )

    def _arrays(self) -> list[Array]:
        lists = [array for one in self.stresses.values() for array in (one.cells, *one.values)]
        return [self.fixed_cells, self.fixed_heads, *lists]


def with_taper(wells: Stress, aquifer: Aquifer, taper: float) -> Stress:
    """Make the wells that extract from unconfined cells take less as these run dry."""
    if aquifer.unconfined is None or taper == 0:
        return wells
    (rate,), at = wells.values, np.unravel_index(wells.cells, aquifer.shape)
    fading = aquifer.unconfined[at] & (rate < 0)
    if not fading.any():
        return wells
    bottom = np.where(fading, aquifer.bottom[at], -np.inf)
    return wells._replace(law=tapered, values=(rate, bottom, taper * aquifer.thickness[at]))
