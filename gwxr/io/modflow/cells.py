"""An aquifer as the cells of a DIS grid, with the same conductances and storage."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwxr.flow.aquifer import Aquifer, Plan
from gwxr.io.modflow.aquitards import folded_conductivity, resistance_above
from gwxr.linear.stencil import AFTER, BEFORE

# MODFLOW refuses a conductivity of zero.
NEARLY_ZERO = 1e-30
# The share of a cell's thickness that a resistance on its top takes, as a layer of its own.
SLIVER = 1e-7


class Barriers(NamedTuple):
    """Side faces with a resistance: the cells before and after each, and its inverse."""

    before: np.ndarray
    after: np.ndarray
    leakance: np.ndarray


@dataclass(frozen=True, eq=False)
class Cells:
    """What DIS, NPF, STO and HFB hold. Rows still ascend, and cells keep gwxr's numbers.

    Attributes
    ----------
    arrays
        By FloPy's names, on MODFLOW's layers.
    layers
        The MODFLOW layer of each of the aquifer's, counted from 0.
    """

    delr: np.ndarray
    delc: np.ndarray
    top: np.ndarray
    arrays: dict[str, np.ndarray]
    layers: np.ndarray
    barriers: Barriers

    @property
    def shape(self) -> tuple[int, ...]:
        return self.arrays["idomain"].shape

    def ids(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return MODFLOW's layer, row and column of each cell, counted from 0."""
        layer, row, column = np.unravel_index(cells, (self.layers.size, *self.top.shape))
        return self.layers[layer], self.delc.size - 1 - row, column

    def cellids(self, cells: np.ndarray) -> list[tuple[int, ...]]:
        return list(zip(*(part.tolist() for part in self.ids(cells)), strict=True))

    def take(self, name: str, cells: np.ndarray) -> np.ndarray:
        return self.arrays[name][:, ::-1][self.ids(cells)]

    def area(self, cells: np.ndarray) -> np.ndarray:
        _, row, column = self.ids(cells)
        return self.delc[::-1][row] * self.delr[column]


def equivalent_cells(aquifer: Aquifer, idle: np.ndarray) -> Cells:
    """Return the cells in which MODFLOW finds the aquifer's heads. `idle` ones are left out."""
    plan, active = aquifer.plan, aquifer.active.copy()
    active.ravel()[idle] = False
    delr, delc = np.diff(plan.x_edges), np.diff(plan.y_edges)
    kz, ky, kx = aquifer.conductivity
    on_top = resistance_above(aquifer)
    if on_top is not None and (folded := folded_conductivity(aquifer, on_top)) is not None:
        kz, on_top = folded, None
    _, along_y, along_x = aquifer.resistance
    storage = {"ss": aquifer.specific_storage, "sy": aquifer.specific_yield}
    arrays = {"k": kx, "k22": ky, "k33": kz} | {n: v for n, v in storage.items() if v is not None}
    share: np.ndarray | float = 1.0
    if plan.axial:
        delc = np.full(delc.size, 2 * np.pi * plan.x[-1])
        share = plan.x / plan.x[-1]
        arrays = {name: values * share for name, values in arrays.items()}
        arrays["k"], along_x = _unrolled(aquifer, delc[0])
        arrays["k22"], along_y = np.zeros(active.shape), None
    for name, values in arrays.items():
        least = NEARLY_ZERO if name.startswith("k") else 0.0
        arrays[name] = np.where(active, np.fmax(values, least), values[active][0] or least)
    top, arrays["botm"] = _surfaces(aquifer)
    arrays["idomain"] = active.astype(np.int32)
    if aquifer.pinched is not None:
        arrays["idomain"][aquifer.pinched] = -1
    unconfined = aquifer.unconfined
    arrays["icelltype"] = (active & (False if unconfined is None else unconfined)).astype(np.int32)
    layers = np.arange(len(active))
    if on_top is not None:
        arrays, layers = _with_slivers(arrays, aquifer.thickness, on_top * active / share)
    return Cells(delr, delc, top, arrays, layers, _barriers(active, {1: along_y, 2: along_x}))


def _surfaces(aquifer: Aquifer) -> tuple[np.ndarray, np.ndarray]:
    """The top and the bottoms, finite also in inactive cells."""
    levels = np.concatenate([aquifer.bottom[:1] + aquifer.thickness[:1], aquifer.bottom])
    if not np.isfinite(levels).all():
        levels[np.isinf(levels)] = np.nan
        highest = np.nan_to_num(np.fmax.reduce(levels, axis=0))
        for layer, level in enumerate(levels):
            np.copyto(level, levels[layer - 1] if layer else highest, where=np.isnan(level))
    return levels[0], levels[1:]


def _unrolled(aquifer: Aquifer, width: float) -> tuple[np.ndarray, np.ndarray]:
    """The conductivity and the face resistance of a straight section that acts as the rings.

    Both halves of a cell get the resistance of the ring's outer half. The inner half resists
    more, and the difference goes on the face.
    """
    plan, k, thickness = aquifer.plan, aquifer.conductivity[2], aquifer.thickness
    beyond = Plan(plan.y_edges, np.append(plan.x_edges, 2 * plan.x_edges[-1]), axial=True)
    outer, inner = beyond.half_resistances(2)
    before, after = BEFORE[2], AFTER[2]
    resistance = np.zeros(aquifer.shape)
    with np.errstate(all="ignore"):
        rest = (inner[:-1] - outer[1:]) / (k[after] * thickness[after])
        resistance[before] = rest * width * (thickness[before] + thickness[after]) / 2
        if (given := aquifer.resistance[2]) is not None:
            resistance[before] += given[before] * width / plan.face_width(2)
    return k * (np.diff(plan.x_edges) / 2 / (width * outer)), resistance


def _barriers(active: np.ndarray, resistances: dict[int, np.ndarray | None]) -> Barriers:
    found = [Barriers(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for axis, resistance in resistances.items():
        if resistance is not None:
            between = np.zeros(active.shape, bool)
            between[BEFORE[axis]] = active[BEFORE[axis]] & active[AFTER[axis]]
            between &= resistance > 0
            cells, step = np.flatnonzero(between), active.shape[2] if axis == 1 else 1
            found.append(Barriers(cells, cells + step, 1 / resistance[between]))
    return Barriers(*map(np.concatenate, zip(*found, strict=True)))


def _with_slivers(
    arrays: dict[str, np.ndarray], thickness: np.ndarray, on_top: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Put a thin layer above each one that has a resistance on top, passed through elsewhere."""
    needed = (on_top > 0).any(axis=(1, 2))
    at = np.flatnonzero(needed)
    present, top = on_top[at] > 0, arrays["botm"][at - 1]
    bottom = top - SLIVER * thickness[at] * present
    k33 = np.fmax((top - bottom) / np.where(present, on_top[at], np.inf), NEARLY_ZERO)
    own = {"botm": bottom, "idomain": np.where(present, 1, -1), "k33": k33}
    own |= dict.fromkeys(("k", "k22"), np.array(NEARLY_ZERO))
    grown = {name: np.insert(one, at, own.get(name, 0), axis=0) for name, one in arrays.items()}
    return grown, np.arange(needed.size) + np.cumsum(needed)
