"""The dimensions of what is made for each member, and for all of them together."""

from __future__ import annotations

from gwxr.model.model import Model
from gwxr.model.variables import CELLS

Sizes = dict[str, int]


def cell_sizes(model: Model) -> Sizes:
    """Return the sizes of layer, y and x."""
    return dict(zip(CELLS, model.layout.shape, strict=True))


def time_sizes(model: Model) -> Sizes:
    """Return the size of time, or nothing if the model has none."""
    return {} if model.layout.timeline is None else {"time": model.layout.label_count}


def row_sizes(model: Model) -> Sizes:
    """Return the size of y if its rows are members, else nothing."""
    return {"y": model.layout.shape[1]} if model.layout.separate_rows else {}


def member_sizes(model: Model) -> Sizes:
    """Return the dimensions along which members lie: the ensemble's, and separate rows."""
    return dict(zip(model.members, model.member_shape, strict=True)) | row_sizes(model)


def full_sizes(model: Model, sizes: Sizes) -> Sizes:
    """Return the sizes of a variable over all members of a model, or of a part of one."""
    members = member_sizes(model)
    return {dim: members[dim] for dim in model.members} | {
        dim: members.get(dim, n) for dim, n in sizes.items()
    }
