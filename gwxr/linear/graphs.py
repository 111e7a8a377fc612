"""The kernels of the algebraic multigrid, on matrices kept as weighted graphs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gwxr._jit import kernel

LEFT_OUT = -1
_FREE = -2


class Graph(NamedTuple):
    """Compressed rows. In row i, `pull` is minus the entry (i, j) and `push` minus (j, i).

    `excess` is the sum of a column, so a diagonal is built from sums and nothing cancels.
    """

    starts: np.ndarray
    neighbours: np.ndarray
    pull: np.ndarray
    push: np.ndarray
    excess: np.ndarray


@kernel
def from_grid(
    steps: tuple[int, int, int],
    weights: tuple[np.ndarray, ...],
    leak: np.ndarray,
    number: np.ndarray,
    count: int,
) -> Graph:
    """Return the graph of the cells that have a `number`, with no negative weights."""
    starts, neighbours = np.zeros(count + 1, np.int64), np.empty(6 * count, np.uint32)
    pull, push, excess = np.empty(6 * count), np.empty(6 * count), np.empty(count)
    entry = 0
    for cell in range(leak.size):
        node = number[cell]
        if node < 0:
            continue
        excess[node] = leak[cell]
        for side in range(6):
            axis = side if side < 3 else 5 - side
            other = cell - steps[axis] if side < 3 else cell + steps[axis]
            if not 0 <= other < leak.size:
                continue
            face = min(cell, other)
            before, after = weights[2 * axis][face], weights[2 * axis + 1][face]
            own, theirs = (after, before) if side < 3 else (before, after)
            if number[other] < 0:
                excess[node] += max(own, 0.0)
            elif own != 0 or theirs != 0:
                lift = min(own, theirs, 0.0)
                neighbours[entry] = number[other]
                pull[entry], push[entry] = theirs - lift, own - lift
                entry += 1
        starts[node + 1] = entry
    return Graph(starts, neighbours[:entry], pull[:entry], push[:entry], excess)


@kernel
def diagonal(graph: Graph) -> np.ndarray:
    """Return the diagonal of the matrix."""
    total = graph.excess.copy()
    for node in range(total.size):
        for entry in range(graph.starts[node], graph.starts[node + 1]):
            total[node] += graph.push[entry]
    return total


@kernel
def pair_up(graph: Graph, bulk: np.ndarray, limit: float) -> tuple[np.ndarray, int]:
    """Group nodes with the neighbour that they are best tied to, and return the groups' count.

    A pair's badness is the harmonic sum of its `bulk`, the diagonals that were merged into it,
    over the weight between the two. It bounds the convergence of two grids (Napov and Notay,
    2012), so no pair is made across a barrier. Nodes that the smoother solves are left out.
    """
    group, count = np.where(graph.excess > 0.8 * bulk, LEFT_OUT, _FREE), 0
    grown = bulk.copy()  # per group
    for node in range(bulk.size):
        if group[node] != _FREE:
            continue
        free, taken, best_free, best_taken = -1, -1, limit, limit / 2
        for entry in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.neighbours[entry]
            theirs = bulk[other] if group[other] < 0 else grown[group[other]]
            tie = (graph.pull[entry] + graph.push[entry]) / 2
            badness = bulk[node] * theirs / ((bulk[node] + theirs) * tie)
            if group[other] == _FREE and badness < 0.99 * best_free:
                free, best_free = other, badness
            elif group[other] >= 0 and badness < best_taken:
                taken, best_taken = other, badness
        if free < 0 and taken >= 0:
            group[node] = group[taken]
            grown[group[node]] += bulk[node]
            continue
        group[node], grown[count] = count, bulk[node]
        if free >= 0:
            group[free] = count
            grown[count] += bulk[free]
        count += 1
    return group, count


@kernel
def merge(graph: Graph, group: np.ndarray, count: int) -> Graph:
    """Return the graph of the groups."""
    head, following = np.full(count, -1, np.int64), np.empty(group.size, np.int64)
    for node in range(group.size):
        if group[node] >= 0:
            following[node], head[group[node]] = head[group[node]], node
    size = graph.neighbours.size
    starts, neighbours = np.zeros(count + 1, np.int64), np.empty(size, np.uint32)
    pull, push, excess = np.empty(size), np.empty(size), np.zeros(count)
    place, end = np.full(count, -1, np.int64), 0
    for merged in range(count):
        node = head[merged]
        while node >= 0:
            excess[merged] += graph.excess[node]
            for entry in range(graph.starts[node], graph.starts[node + 1]):
                other = group[graph.neighbours[entry]]
                if other < 0:
                    excess[merged] += graph.push[entry]
                elif other != merged:
                    if place[other] < starts[merged]:
                        place[other], neighbours[end], pull[end], push[end] = end, other, 0.0, 0.0
                        end += 1
                    pull[place[other]] += graph.pull[entry]
                    push[place[other]] += graph.push[entry]
            node = following[node]
        starts[merged + 1] = end
    return Graph(starts, neighbours[:end], pull[:end], push[:end], excess)


@kernel
def descend(
    graph: Graph, inverse: np.ndarray, group: np.ndarray, count: int, rhs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Sweep forward from zero. Return that solution, and its residual summed by group."""
    x, coarse = np.zeros(rhs.size), np.zeros(count + 1)
    starts, neighbours, pull, push, _ = graph
    for node in range(rhs.size):
        total = rhs[node]
        for entry in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
            total += pull[entry] * x[neighbours[entry]]
        x[node] = value = total * inverse[node]
        for entry in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
            if neighbours[entry] < node:
                coarse[group[neighbours[entry]]] += push[entry] * value
    return x, coarse[:count]


@kernel
def ascend(
    graph: Graph,
    inverse: np.ndarray,
    group: np.ndarray,
    rhs: np.ndarray,
    x: np.ndarray,
    coarse: np.ndarray,
) -> None:
    """Add the coarse solution to x, and sweep backward."""
    starts, neighbours, pull, _, _ = graph
    for node in range(rhs.size):
        if group[node] >= 0:
            x[node] += coarse[group[node]]
    for node in range(rhs.size - 1, -1, -1):
        total = rhs[node]
        for entry in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
            total += pull[entry] * x[neighbours[entry]]
        x[node] = total * inverse[node]


@kernel
def times(graph: Graph, x: np.ndarray, transposed: bool) -> np.ndarray:
    """Return the matrix times x. If `transposed`, the graph has `pull` and `push` exchanged."""
    product = graph.excess * x
    starts, neighbours, pull, push, _ = graph
    own = pull if transposed else push
    for node in range(x.size):
        total = 0.0
        for entry in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
            total += own[entry] * x[node] - pull[entry] * x[neighbours[entry]]
        product[node] += total
    return product
