"""Tells whether an interrupted run is of the same model, with the same options."""

from __future__ import annotations

import hashlib

import numpy as np

from gwxr._arguments import holds_text
from gwxr.model.fields import Field, in_memory
from gwxr.model.model import Model
from gwxr.run.chunks import batches
from gwxr.run.member import Job
from gwxr.run.parts import PART

PARTS_FORMAT = 1


def fingerprint_of(model: Model, job: Job) -> str:
    """Return a digest of all that decides the result."""
    layout = model.layout
    digest = hashlib.sha256(
        repr((PARTS_FORMAT, job.options, job.outputs, layout.units, layout.axial)).encode()
    )
    periods = [] if layout.timeline is None else [layout.timeline.periods]
    labels = (*layout.coords.values(), *model.members.values(), *model.systems.values())
    for values in (layout.x.edges, layout.y.edges, *periods, *labels):
        digest.update(_bytes(values))
    for name, field in model.fields.items():
        digest.update(repr((name, field.dims, field.variable.shape, field.factor)).encode())
        for block in _blocks(field):
            digest.update(_bytes(in_memory(field.isel(block).variable).values))
    return digest.hexdigest()


def _blocks(field: Field) -> list[dict[str, slice]]:
    """Selections that cover a field, each small enough to read."""
    variable = field.variable
    if field.is_chunked:
        return batches({str(dim): sizes for dim, sizes in variable.chunksizes.items()})
    outer = [dim for dim in variable.dims if dim not in field.own_dims[1:]]
    return batches(
        {str(dim): (1,) * variable.sizes[dim] for dim in outer} if variable.size > PART else {}
    )


def _bytes(values: np.ndarray) -> bytes:
    return repr(values.tolist()).encode() if holds_text(values) else values.tobytes()
