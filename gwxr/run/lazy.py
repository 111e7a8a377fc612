"""Applies a function to batches of members, as a dask graph that depends on the inputs' chunks."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gwxr.model.model import Model
from gwxr.model.sizes import Sizes, full_sizes
from gwxr.run.chunks import Chunks


class Output(NamedTuple):
    """One array that a function returns, with its sizes for one member."""

    sizes: Sizes
    dtype: Any = float


def map_batches(
    model: Model,
    function: Callable[..., Mapping[str, np.ndarray]],
    outputs: Mapping[str, Output],
    chunks: Chunks,
    *extra: Any,
) -> dict[str, xr.Variable]:
    """Return lazy variables. `function` gets a batch and the `extra` scalars, which may be lazy."""
    import dask.array as da

    arguments: list[Any] = []
    for dim, cuts in chunks.items():
        arguments += [da.arange(sum(cuts), chunks=(cuts,)), (dim,)]
    for field in model.fields.values():
        wanted = {dim: chunks.get(str(dim), -1) for dim in field.dims}
        arguments += [field.variable.chunk(wanted).data, field.dims]
    for scalar in extra:
        arguments += [da.asarray(scalar), ()]
    forms = {
        name: replace(field, variable=xr.Variable((), 0, field.variable.attrs))
        for name, field in model.fields.items()
    }
    task = _Task(
        function,
        replace(model, fields=forms),
        list(chunks),
        [field.dims for field in model.fields.values()],
    )
    # Arrays wrap all results of a batch, so that computing several of them solves it once.
    solved = da.blockwise(
        task,
        tuple(chunks),
        *arguments,
        concatenate=True,
        align_arrays=False,
        meta=np.empty((0,) * len(chunks), object),
        token="gwxr-batch",
    )
    variables = {}
    for name, output in outputs.items():
        sizes = full_sizes(model, output.sizes)
        data = da.blockwise(
            _pick, tuple(sizes), solved, tuple(chunks), name, None,
            new_axes={dim: n for dim, n in sizes.items() if dim not in chunks},
            meta=np.empty((0,) * len(sizes), output.dtype), token=name,
        )  # fmt: skip
        variables[name] = xr.Variable(tuple(sizes), data)
    return variables


@dataclass(frozen=True)
class _Task:
    """Puts a batch together from the blocks of its fields."""

    function: Callable[..., Mapping[str, np.ndarray]]
    form: Model
    member_dims: list[str]
    field_dims: list[tuple[Any, ...]]

    def __call__(self, *blocks: Any) -> np.ndarray:
        count = len(self.member_dims)
        positions = zip(self.member_dims, blocks, strict=False)
        batch = self.form.isel({dim: slice(int(at[0]), int(at[-1]) + 1) for dim, at in positions})
        fields = {
            name: replace(field, variable=xr.Variable(dims, block, field.variable.attrs))
            for (name, field), dims, block in zip(
                batch.fields.items(), self.field_dims, blocks[count:], strict=False
            )
        }
        wrapped = np.empty((1,) * count, object)
        wrapped.flat[0] = self.function(
            replace(batch, fields=fields), *blocks[count + len(fields) :]
        )
        return wrapped


def _pick(wrapped: np.ndarray, name: str) -> np.ndarray:
    return wrapped.flat[0][name]
