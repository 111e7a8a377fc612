"""Applies a function of one member to all members: lazily if the Dataset is chunked."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from gwxr.model.model import Model
from gwxr.run.chunks import given_ends, member_chunks
from gwxr.run.lazy import Output, map_batches
from gwxr.run.tasks import worker_count

Function = Callable[[Model], Mapping[str, np.ndarray]]


def over_members(
    model: Model, function: Function, outputs: Mapping[str, Output], *, by_time: bool = False
) -> dict[str, xr.Variable]:
    """Return each output with the ensemble dimensions in front. A member has all of its rows.

    With `by_time`, the function may be given a part of the labels at a time, and every output
    of a model with time has that as its first dimension.
    """
    model = replace(
        model, fields={name: one for name, one in model.fields.items() if name != "failure_reason"}
    )
    each = partial(_each, function, outputs)
    if not model.is_chunked and not model.members:
        return {
            name: xr.Variable(tuple(outputs[name].sizes), values)
            for name, values in each(model).items()
        }
    chunks = {
        dim: sizes for dim, sizes in member_chunks(model, worker_count()).items() if dim != "y"
    }
    if by_time and model.layout.timeline is not None:
        ends = given_ends(model, "time", model.layout.label_count)
        chunks["time"] = tuple(end - start for start, end in itertools.pairwise(ends))
    variables = map_batches(model, each, outputs, chunks)
    return variables if model.is_chunked else dict(xr.Dataset(variables).compute().variables)  # type: ignore[arg-type]


def _each(function: Function, outputs: Mapping[str, Output], batch: Model) -> dict[str, np.ndarray]:
    made = [function(member) for _, member in batch.each_member()]
    arrays = {
        name: np.array([one[name] for one in made], output.dtype)
        for name, output in outputs.items()
    }
    return {
        name: values.reshape(batch.member_shape + values.shape[1:])
        for name, values in arrays.items()
    }
