"""Divides the members of a model into batches."""

from __future__ import annotations

import itertools
import math

from gwxr.model.model import Model
from gwxr.model.problem import AQUIFER_NAMES
from gwxr.model.sizes import member_sizes

Chunks = dict[str, tuple[int, ...]]

# In cells times labels: enough to dwarf dask's overhead, and what a member costs however small.
BATCH = 1_500_000
LEAST_MEMBER = 15_000
BATCHES_A_WORKER = 8


def member_chunks(model: Model, workers: int, batch: int = BATCH) -> Chunks:
    """Return the batch sizes along each member dimension. Chunks are split, never merged."""
    layout, sizes = model.layout, member_sizes(model)
    work = math.prod(layout.shape) * layout.label_count
    if layout.separate_rows:
        work //= layout.shape[1]
    else:
        work += LEAST_MEMBER
    count = math.prod(sizes.values())
    busy = workers * BATCHES_A_WORKER if count * work > batch * workers else workers
    room = max(1, min(batch // work, math.ceil(count / busy)))
    # Batches first grow along rows, and along the dimensions whose members share an aquifer.
    differing = model.only(AQUIFER_NAMES).members
    chunks = {}
    for dim in sorted(sizes, key=lambda dim: (dim != "y", dim in differing)):
        # Rows are solved together, so their bits must not depend on the number of workers.
        most = max(1, batch // work) if dim == "y" else room
        chunks[dim] = _split(given_ends(model, dim, sizes[dim]), most)
        room = max(1, room // max(chunks[dim]))
    return {dim: chunks[dim] for dim in sizes}


def batches(chunks: Chunks) -> list[dict[str, slice]]:
    """Return the selection of each batch."""
    slices = [
        [
            slice(end - size, end)
            for size, end in zip(sizes, itertools.accumulate(sizes), strict=True)
        ]
        for sizes in chunks.values()
    ]
    return [dict(zip(chunks, parts, strict=True)) for parts in itertools.product(*slices)]


def given_ends(model: Model, dim: str, size: int) -> list[int]:
    """Return where the chunks of any field begin or end along a dimension."""
    ends = {0, size}
    for field in model.fields.values():
        if field.is_chunked and dim in field.dims:
            ends.update(itertools.accumulate(field.variable.chunksizes[dim]))
    return sorted(ends)


def _split(ends: list[int], most: int) -> tuple[int, ...]:
    sizes = []
    for start, end in itertools.pairwise(ends):
        parts = math.ceil((end - start) / most)
        sizes += [(end - start + part) // parts for part in range(parts)]
    return tuple(sizes)
