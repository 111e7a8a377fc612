"""The dispersion tensor of each cell, in the form that the random walk steps with."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gwxr.flow.aquifer import Aquifer
from gwxr.linear.stencil import AFTER, BEFORE
from gwxr.particles.medium import Medium
from gwxr.results.flow_field import HIGH, LOW, FlowField
from gwxr.results.velocity import cross_sections

CLOSED = -1
# A cell that a step spans this often between two closed faces is mixed; more would only take time.
MIXED = 1.5
MOST_HOPS = 0.5  # the chance at each of the two faces along an axis
HOP_POWER = 2.6  # fitted: hops from only a share s of a spread need 1 / s**HOP_POWER the chance


class Dispersivity(NamedTuple):
    """Arrays on the cells; `transverse` is the horizontal one."""

    longitudinal: np.ndarray
    transverse: np.ndarray
    vertical: np.ndarray
    diffusion: np.ndarray


class Spreading(NamedTuple):
    """Arrays on the flat cells, with the axes in the order z, y, x.

    Attributes
    ----------
    root
        The matrix that turns three standard normal numbers into the change of the local
        coordinates in unit time. Its product with its own transpose is twice the tensor.
    neighbours
        The cell behind each of the six faces, or `CLOSED`.
    spreads
        The length of each row of `root`: the standard deviation along each axis in unit time.
    passing
        The chance that a flight goes on through each face: min(1, w' / w).
    hopping
        The chance of a hop from within one spread of each face that cancels its resistance,
        before `passing`.
    """

    root: np.ndarray
    neighbours: np.ndarray
    spreads: np.ndarray
    passing: np.ndarray
    hopping: np.ndarray

    def fastest(self) -> np.ndarray:
        """Return the variance per unit time, in cell widths, along each cell's quickest way out."""
        leads_on = (self.neighbours != CLOSED).reshape(-1, 3, 2).any(axis=2)
        return (self.spreads**2 * leads_on).max(axis=1)

    def longest_steps(self) -> np.ndarray:
        """Return the step beyond which hops cannot cancel the resistance of a cell's faces."""
        # A dead end that a step spans is soon mixed, whatever its one face resists.
        leads_through = (self.neighbours != CLOSED).reshape(-1, 3, 2).all(axis=2)
        here, there = _on_both_sides(self.spreads * leads_through, self.neighbours)
        rates = (self.hopping / MOST_HOPS) ** (2 / HOP_POWER) * np.maximum(here, there) ** 2
        with np.errstate(divide="ignore"):
            return 1 / rates.max(axis=1)

    def over(self, step: float) -> Spreading:
        """Slow the mixing across cells that have no neighbour on either side, for such steps."""
        shut = (self.neighbours == CLOSED).reshape(-1, 3, 2).all(axis=2)
        widths = self.spreads * np.sqrt(step)
        scale = np.where(shut, MIXED / np.maximum(widths, MIXED), 1.0)
        return self._replace(root=self.root * scale[..., None], spreads=self.spreads * scale)


def spreading(medium: Medium, flow: FlowField, dispersivity: Dispersivity) -> Spreading:
    """Return how solute spreads during one step of the flow."""
    plan = medium.aquifer.plan
    wet = (flow.thickness > 0) & (medium.porosity * medium.retardation > 0)
    pores = cross_sections(plan, flow.thickness)[wet] * medium.porosity[wet, None]
    low, high = (flow.faces[..., side][wet] / pores for side in (LOW, HIGH))
    tensor = _tensor(low, high, Dispersivity(*(one[wet] for one in dispersivity)))
    values, vectors = np.linalg.eigh(2 * tensor / medium.retardation[wet, None, None])
    symmetric = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.transpose(0, 2, 1)
    width = np.inf if plan.axial else np.diff(plan.y_edges)[:, None]
    sizes = np.stack(np.broadcast_arrays(flow.thickness, width, np.diff(plan.x_edges)), axis=-1)
    root = np.zeros((wet.size, 3, 3))
    root[wet.ravel()] = symmetric / sizes[wet][..., None]
    neighbours, spreads = _neighbours(medium.aquifer, wet), np.linalg.norm(root, axis=2)
    here, there = _on_both_sides(medium.capacity(flow.thickness)[:, None] * spreads, neighbours)
    joined = (here > 0) & (there > 0)
    here, there = np.where(joined, here, 1.0), np.where(joined, there, 1.0)
    # This fits, to 1%, the rates at which the steady profile across one face has no jump.
    ratio = np.minimum(here, there) / np.maximum(here, there)
    hopping = 0.34 * (1 - ratio) / (1 + 0.68 * ratio)
    return Spreading(root, neighbours, spreads, joined * np.minimum(there / here, 1), hopping)


def _on_both_sides(values: np.ndarray, neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values on (cell, axis), before and behind each face; 0 behind a closed one."""
    axes = np.arange(6) // 2
    return values[:, axes], np.where(neighbours == CLOSED, 0.0, values[neighbours, axes])


def _tensor(low: np.ndarray, high: np.ndarray, given: Dispersivity) -> np.ndarray:
    """Burnett and Frind's tensor, from the cell's mean products of the velocity's components."""
    mean, axes = (low + high) / 2, np.arange(3)
    products = mean[:, :, None] * mean[:, None, :]
    squares = mean**2 + (high - low) ** 2 / 12
    along, across, vertical, diffusion = given
    none = np.zeros(along.size)
    sideways = np.stack(
        [none, vertical, vertical, vertical, none, across, vertical, across, none], axis=1
    ).reshape(-1, 3, 3)
    tensor = (along[:, None, None] - sideways) * products
    tensor[:, axes, axes] = along[:, None] * squares + (sideways * squares[:, None]).sum(axis=2)
    speed = np.sqrt(squares.sum(axis=1))
    tensor /= np.where(speed > 0, speed, np.inf)[:, None, None]
    tensor[:, axes, axes] += diffusion[:, None]
    return tensor


def _neighbours(aquifer: Aquifer, wet: np.ndarray) -> np.ndarray:
    numbers = np.arange(wet.size).reshape(wet.shape)
    neighbours = np.full((*wet.shape, 3, 2), CLOSED)
    for axis in (2,) if aquifer.plan.axial else (1, 2):
        first, second = BEFORE[axis], AFTER[axis]
        joined = wet[first] & wet[second] & ~_side_barriers(aquifer, axis)
        neighbours[..., axis, HIGH][first] = np.where(joined, numbers[second], CLOSED)
        neighbours[..., axis, LOW][second] = np.where(joined, numbers[first], CLOSED)
    flat = neighbours.reshape(-1, 3, 2)
    upper, lower = _stacked(aquifer, wet, numbers)
    flat[upper, 0, LOW], flat[lower, 0, HIGH] = lower, upper
    return flat.reshape(-1, 6)


def _side_barriers(aquifer: Aquifer, axis: int) -> np.ndarray:
    """The faces that resist flow more than the ground between the two centres does."""
    if (resistance := aquifer.resistance[axis]) is None:
        return np.array(False)
    plan = aquifer.plan
    sizes = np.diff(plan.y_edges)[:, None] if axis == 1 else np.diff(plan.x_edges)
    with np.errstate(divide="ignore", invalid="ignore"):
        half = sizes / (2 * aquifer.conductivity[axis])
    return resistance[BEFORE[axis]] >= half[BEFORE[axis]] + half[AFTER[axis]]


def _stacked(aquifer: Aquifer, wet: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The pairs of wet cells that touch, also across pinched ones, with no barrier between."""
    with np.errstate(divide="ignore", invalid="ignore"):
        half = np.where(wet, aquifer.thickness / (2 * aquifer.conductivity[0]), 0.0)
    pinched = np.zeros(wet.shape, bool) if aquifer.pinched is None else aquifer.pinched
    above, between = np.full(wet.shape[1:], CLOSED), np.zeros(wet.shape[1:])
    pairs = []
    for layer in range(len(wet)):
        if aquifer.resistance[0] is not None:
            between = between + np.fmax(aquifer.resistance[0][layer], 0.0)
        joined = wet[layer] & (above != CLOSED) & (between < half[layer] + half.ravel()[above])
        pairs.append([above[joined], numbers[layer][joined]])
        above = np.where(wet[layer], numbers[layer], np.where(pinched[layer], above, CLOSED))
        between = np.where(pinched[layer], between, 0.0)
    return np.concatenate(pairs, axis=1)
