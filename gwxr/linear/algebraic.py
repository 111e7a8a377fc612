"""A multigrid that follows the strong links wherever they run: slower, but sturdy.

It aggregates in pairs, and accelerates each coarse level by two Krylov steps (a K-cycle).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from gwxr.linear.graphs import (
    LEFT_OUT,
    Graph,
    ascend,
    descend,
    diagonal,
    from_grid,
    merge,
    pair_up,
    times,
)
from gwxr.linear.stencil import Stencil

COARSEST = 2500  # nodes
WORST_PAIR = 8.0


class _Level(NamedTuple):
    graph: Graph
    inverse: np.ndarray
    group: np.ndarray
    groups: int


class Algebraic:
    """The hierarchy of one stencil. Raises `RuntimeError` if its matrix is singular."""

    def __init__(self, stencil: Stencil) -> None:
        _, rows, columns = stencil.leak.shape
        self._cells = np.flatnonzero(stencil.unknown)
        number = np.full(stencil.leak.size, -1)
        number[self._cells] = np.arange(self._cells.size)
        weights = tuple(side.ravel() for face in stencil.faces for side in face)
        graph = from_grid(
            (rows * columns, columns, 1), weights, stencil.leak.ravel(), number, self._cells.size
        )
        self._levels: list[_Level] = []
        while graph.excess.size > COARSEST:
            if stencil.symmetric:
                graph = graph._replace(push=graph.pull)
            bulk = diagonal(graph)
            group, coarse = _aggregate(graph, bulk)
            if coarse.excess.size > 0.7 * group.size:
                break
            with np.errstate(divide="ignore"):
                self._levels.append(_Level(graph, 1 / bulk, group, coarse.excess.size))
            graph = coarse
        self._coarsest = _factorise(graph) if graph.excess.size else None

    def precondition(
        self, residual: np.ndarray, size: float, out: np.ndarray, transposed: bool
    ) -> None:
        out[:] = 0.0
        out[self._cells] = self._cycle(0, residual[self._cells], transposed)

    def _graph(self, number: int, transposed: bool) -> Graph:
        graph = self._levels[number].graph
        return graph._replace(pull=graph.push, push=graph.pull) if transposed else graph

    def _cycle(self, number: int, rhs: np.ndarray, transposed: bool) -> np.ndarray:
        if number == len(self._levels):
            if self._coarsest is None:
                return rhs
            return self._coarsest.solve(rhs, "T" if transposed else "N")
        graph, (_, inverse, group, count) = self._graph(number, transposed), self._levels[number]
        x, coarse = descend(graph, inverse, group, count, rhs)
        ascend(graph, inverse, group, rhs, x, self._accelerated(number + 1, coarse, transposed))
        return x

    def _accelerated(self, number: int, rhs: np.ndarray, transposed: bool) -> np.ndarray:
        first = self._cycle(number, rhs, transposed)
        if number == len(self._levels):
            return first
        graph = self._graph(number, transposed)
        image = times(graph, first, transposed)
        curvature = _dot(first, image)
        if not curvature > 0:
            return first
        length = _dot(first, rhs) / curvature
        rest = rhs - length * image
        second = self._cycle(number, rest, transposed)
        other = times(graph, second, transposed)
        overlap = _dot(first, other) / curvature
        second -= overlap * first
        curvature = _dot(second, other - overlap * image)
        return length * first + (_dot(second, rest) / curvature if curvature > 0 else 0.0) * second


def _factorise(graph: Graph) -> Any:
    shape = (graph.excess.size,) * 2
    links = csr_array((graph.pull, graph.neighbours.astype(np.int64), graph.starts), shape)
    matrix = (diags_array(diagonal(graph), shape=shape) - links).tocsc()
    return splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})


def _dot(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.einsum("i,i", first, second))  # not by BLAS, whose threads change the bits


def _aggregate(graph: Graph, bulk: np.ndarray) -> tuple[np.ndarray, Graph]:
    """Pair up until there are about four times fewer nodes."""
    group = np.arange(bulk.size)
    for passes in range(4):
        if passes >= 2 and graph.excess.size < 0.3 * group.size:
            break
        pairs, count = pair_up(graph, bulk, WORST_PAIR * max(1, passes))
        graph = merge(graph, pairs, count)
        bulk = np.bincount(pairs + 1, bulk, count + 1)[1:]
        group = np.append(pairs, LEFT_OUT)[group]
    return group, graph
