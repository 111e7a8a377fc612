"""What every step and every member on one aquifer can share."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from gwxr.flow.aquifer import Aquifer
from gwxr.flow.faces import Faces
from gwxr.flow.storage import Storage
from gwxr.linear.stencil import AFTER, BEFORE


class Network:
    """The cells of an aquifer and the links between them.

    Attributes
    ----------
    nodes
        The cells in the equations: the active ones, and the pinched ones that pass flow.
    """

    def __init__(self, aquifer: Aquifer) -> None:
        self.aquifer = aquifer
        self.faces = Faces(aquifer)
        self.nodes = aquifer.active
        if aquifer.pinched is not None:
            self.nodes = aquifer.active | (aquifer.pinched & (self.faces.conductance[0] > 0))
        self._unknown: tuple[np.ndarray, np.ndarray] | None = None

    @cached_property
    def storage(self) -> Storage:
        return Storage(self.aquifer)

    def with_conductivity(
        self, conductivity: tuple[np.ndarray, np.ndarray, np.ndarray]
    ) -> Network | None:
        """Return the same cells and links with other conductances; None if the links differ."""
        other = Network(replace(self.aquifer, conductivity=conductivity))
        pairs = zip(self.faces.conductance, other.faces.conductance, strict=True)
        if not all(np.array_equal(ours > 0, theirs > 0) for ours, theirs in pairs):
            return None
        other.groups, other._unknown = self.groups, self._unknown
        return other

    def unknown(self, held: np.ndarray) -> np.ndarray:
        """Return the nodes other than the `held` cells; the same array while these are the same."""
        last = self._unknown
        if last is None or not (last[0] is held or np.array_equal(last[0], held)):
            unknown = self.nodes.copy()
            unknown.ravel()[held] = False
            last = self._unknown = held, unknown
        return last[1]

    @cached_property
    def groups(self) -> tuple[np.ndarray, int]:
        """Number the connected groups of nodes from 1, with 0 elsewhere; and give their count."""
        links = {axis: self.faces.conductance[axis] > 0 for axis in self.faces.steps}
        columns = np.logical_or.reduce(self.nodes)[None]
        stacks = np.count_nonzero(self.nodes) - np.count_nonzero(links.get(0, 0))
        if len(self.nodes) == 1 or stacks > np.count_nonzero(columns):
            return _connected(self.nodes, links)
        # Every column is of one piece, so the plan tells all.
        sides = {axis: np.logical_or.reduce(links[axis])[None] for axis in links if axis}
        numbers, count = _connected(columns, sides)
        return numbers * self.nodes, count

    def groups_without(self, *anchors: np.ndarray) -> np.ndarray:
        """Flag, by group number, the groups that hold none of these cells."""
        numbers, count = self.groups
        loose = np.ones(count + 1, bool)
        loose[0] = False
        for cells in anchors:
            loose[numbers.ravel()[cells]] = False
        return loose

    def lowest_in_stack(self, levels: np.ndarray) -> np.ndarray:
        """Give each cell the lowest level among the cells that it is vertically linked to."""
        linked, levels = self.faces.conductance[0] > 0, levels.copy()
        for upper in range(len(levels) - 1):
            np.minimum(levels[upper], levels[upper + 1], out=levels[upper + 1], where=linked[upper])
        for upper in range(len(levels) - 2, -1, -1):
            np.copyto(levels[upper], levels[upper + 1], where=linked[upper])
        return levels

    @cached_property
    def base(self) -> np.ndarray | None:
        """The level below which a cell's stack passes no water on; None if no stack has one."""
        aquifer, table = self.aquifer, self.aquifer.table
        if table is None:
            return None
        levels = np.where(aquifer.active, -np.inf, np.inf)
        np.copyto(levels[table.layers], table.bottom, where=table.cells)
        base = np.where(self.nodes, self.lowest_in_stack(levels), -np.inf)
        return base if base.max() > -np.inf else None


def _connected(nodes: np.ndarray, links: dict[int, np.ndarray]) -> tuple[np.ndarray, int]:
    """Label the nodes as the pixels of an image. `links` flags the open faces along each axis."""
    from scipy.ndimage import label

    structure = np.zeros((3, 3, 3), bool)
    structure[1, 1, 1] = True
    blocked = []
    for axis, is_open in links.items():
        structure.swapaxes(0, axis)[:, 1, 1] = True
        if np.count_nonzero(nodes[BEFORE[axis]] & nodes[AFTER[axis]]) > np.count_nonzero(is_open):
            blocked.append(axis)
    if not blocked:
        return label(nodes, structure)
    # Along an axis with closed faces between nodes, the faces get pixels of their own.
    cells = [slice(None, None, 2 if axis in blocked else 1) for axis in range(3)]
    image = np.zeros([n * part.step for n, part in zip(nodes.shape, cells, strict=True)], bool)
    image[tuple(cells)] = nodes
    for axis in blocked:
        image[(*cells[:axis], slice(1, None, 2), *cells[axis + 1 :])] = links[axis]
    numbers, count = label(image, structure)
    return np.ascontiguousarray(numbers[tuple(cells)]), count
