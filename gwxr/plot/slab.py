"""One member at one time, cut along a transect: arrays on (layer, piece)."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gwxr.plot.scene import Scene
from gwxr.plot.transect import Transect
from gwxr.results.interpolation import point_stencils


class Slab:
    """The geometry and the heads of a section."""

    def __init__(self, scene: Scene, transect: Transect) -> None:
        self.scene, self.transect = scene, transect
        aquifer = scene.aquifer
        self.cells = transect.take(np.arange(aquifer.active.size).reshape(aquifer.shape), -1)
        self.active = transect.take(aquifer.active, False)
        self.bottom = np.where(self.active, transect.take(aquifer.bottom), np.nan)
        self.top = self.bottom + transect.take(aquifer.thickness)

    @cached_property
    def wet_top(self) -> np.ndarray:
        """The top of the saturated part of each cell."""
        unconfined = self.scene.aquifer.unconfined
        if unconfined is None or not self.scene.has("heads"):
            return self.top
        level = self.transect.take(self.scene.at("heads")).clip(self.bottom, self.top)
        return np.where(self.transect.take(unconfined, False), level, self.top)

    @cached_property
    def wet(self) -> np.ndarray:
        return self.wet_top > self.bottom

    @cached_property
    def barriers(self) -> np.ndarray:
        """Flags on (layer, piece - 1) for a resistance between a piece and the next."""
        rows, columns = self.transect.rows, self.transect.columns
        face = (slice(None), np.minimum(rows[:-1], rows[1:]), np.minimum(columns[:-1], columns[1:]))
        found = np.zeros_like(self.active[:, 1:])
        for cells, resistance in zip(
            (rows, columns), self.scene.aquifer.resistance[1:], strict=True
        ):
            if resistance is not None:
                found |= (np.diff(cells) != 0) & (resistance[face] > 0)
        return found & self.active[:, :-1] & self.active[:, 1:]

    def corners(self, which: np.ndarray, bottom: np.ndarray, top: np.ndarray) -> np.ndarray:
        """Return (left, bottom, right, top) of the flagged cells."""
        layer, piece = np.nonzero(which)
        edges = self.transect.edges
        return np.column_stack([edges[piece], bottom[which], edges[piece + 1], top[layer, piece]])

    def head_mesh(self, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return distances, elevations and heads at the top, middle and bottom of these pieces.

        Their sides are added where the aquifer ends or has a barrier, so that lines reach there.
        """
        edges = self.transect.edges
        breaks = (self.barriers | (self.active[:, :-1] != self.active[:, 1:])).any(axis=0)
        breaks = np.concatenate([[True], breaks, [True]])
        starts, ends = pieces[breaks[pieces]], pieces[breaks[pieces + 1]]
        piece = np.concatenate([pieces, starts, ends])
        share = np.repeat([0.5, 1e-6, 1 - 1e-6], [pieces.size, starts.size, ends.size])
        order = np.argsort(piece + share)
        piece = piece[order]
        distance = edges[piece] + share[order] * np.diff(edges)[piece]
        heads = np.where(self.wet[:, piece], self._heads_at(distance), np.nan)
        top, bottom = self.wet_top[:, piece], self.bottom[:, piece]
        upper, lower = self._on_faces(heads, piece)
        z = np.stack([top, (top + bottom) / 2, bottom], axis=1).reshape(-1, piece.size)
        values = np.stack([upper, heads, lower], axis=1).reshape(z.shape)
        return np.broadcast_to(distance, z.shape), np.nan_to_num(z), values

    def _heads_at(self, distance: np.ndarray) -> np.ndarray:
        layers = len(self.active)
        x, y = (np.tile(part, layers) for part in self.transect.position(distance))
        layer = np.repeat(np.arange(layers), distance.size)
        stencils = point_stencils(self.scene.aquifer, x, y, layer, np.full(x.size, np.nan))
        return stencils.apply(self.scene.at("heads")).reshape(layers, -1)

    def _on_faces(self, heads: np.ndarray, piece: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The heads at the top and the bottom of cells: they fall where the resistance is."""
        aquifer, take = self.scene.aquifer, self.transect.take
        upper, lower = heads.copy(), heads.copy()
        extra = 0.0 if aquifer.resistance[0] is None else take(aquifer.resistance[0])[1:, piece]
        with np.errstate(divide="ignore", invalid="ignore"):
            half = ((self.top - self.bottom) / (2 * take(aquifer.conductivity[0])))[:, piece]
            flux = (heads[:-1] - heads[1:]) / (half[:-1] + half[1:] + extra)
            flux[self.wet_top[1:, piece] < self.top[1:, piece]] = 0.0  # a gap lies between them
            lower[:-1] -= np.nan_to_num(flux * half[:-1])
            upper[1:] += np.nan_to_num(flux * half[1:])
        return upper, lower
