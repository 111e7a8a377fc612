"""`solve(to=...)`: members and steps go to disk as they finish, and then into one file."""

from __future__ import annotations

import itertools
import json
import math
import os
import shutil
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gwxr._files import UNFINISHED, check_destination, replacing
from gwxr.errors import ModelError
from gwxr.io.netcdf import open_dataset, write_netcdf
from gwxr.model.findings import Findings
from gwxr.model.model import Model
from gwxr.model.outputs import attach
from gwxr.model.sizes import full_sizes, member_sizes
from gwxr.run.chunks import Chunks, batches, member_chunks
from gwxr.run.fingerprint import fingerprint_of
from gwxr.run.member import Job
from gwxr.run.options import Options
from gwxr.run.parts import PART, Parts, part_length, solve_to_parts
from gwxr.run.progress import Progress
from gwxr.run.solve import announce, prepare, threads_each
from gwxr.run.tasks import run_tasks, worker_count


def solve_to_file(
    ds: xr.Dataset,
    path: str | os.PathLike[str],
    options: Options,
    outputs: str | Iterable[str] | None,
    show: bool | None,
) -> xr.Dataset:
    """Solve into `path`, going on from an earlier attempt, and return the file opened lazily."""
    path = check_destination(path)
    model, job = prepare(ds, options, outputs, streaming=True)
    folder = path.with_name(f"{path.name}.partial")
    chunks, length = _open_run(folder, model, job)
    selections = batches(chunks)
    parts = [Parts(folder, number, length) for number in range(len(selections))]
    left = [number for number, one in enumerate(parts) if not one.status.exists()]
    job = replace(job, threads=threads_each(max(1, len(left)), worker_count()))
    tasks = [
        partial(solve_to_parts, _portable(model.isel(selections[n])), job, parts[n]) for n in left
    ]

    def parts_on_disk() -> int:
        return sum(1 for _ in folder.glob("*.npz"))

    total = len(parts) * math.ceil(model.layout.label_count / length)
    try:
        with Progress(total, "part", show, count=parts_on_disk):
            run_tasks(tasks, lambda *_: None)
    except Exception:
        if not parts_on_disk():  # nothing to go on from, and a corrected model must not be refused
            shutil.rmtree(folder, ignore_errors=True)
        raise
    made = _gather(model, job, chunks, parts)
    write_netcdf(attach(ds, model, made, job.method), path, scheduler="synchronous")
    warnings = [text for one in parts for text in one.read_status()["warnings"]]
    shutil.rmtree(folder)
    announce(Findings(warnings={text: text for text in warnings}))
    return open_dataset(path, chunks={})


def _open_run(folder: Path, model: Model, job: Job) -> tuple[Chunks, int]:
    """Return how the run is cut up: as it was before, if this goes on from an earlier one."""
    manifest, fingerprint = folder / "run.json", fingerprint_of(model, job)
    if manifest.exists():
        run = json.loads(manifest.read_text())
        if run["fingerprint"] != fingerprint:
            raise ModelError(
                f"{folder} holds an unfinished run of another model, or with other options or "
                "chunks, so this one cannot resume it. Delete that folder to start anew, or "
                "choose another file name."
            )
        return {dim: tuple(sizes) for dim, sizes in run["chunks"].items()}, run["length"]
    if folder.exists() and (
        folder.is_file() or any(one.suffix != UNFINISHED for one in folder.iterdir())
    ):
        raise ModelError(
            f"{folder} is in the way, and is not gwxr's. Move it, or choose another file name."
        )
    chunks = member_chunks(model, worker_count(), PART)
    length = part_length(model, math.prod(map(max, chunks.values())))
    folder.mkdir(exist_ok=True)
    run = {"fingerprint": fingerprint, "chunks": chunks, "length": length}
    with replacing(manifest) as unfinished:
        unfinished.write_text(json.dumps(run))
    return chunks, length


def _portable(batch: Model) -> Model:
    """Cut the graphs of chunked fields down to what the batch needs, before they travel."""
    import dask

    fields = {
        name: replace(field, variable=dask.optimize(field.variable)[0])
        if field.is_chunked
        else field
        for name, field in batch.fields.items()
    }
    return replace(batch, fields=fields)


def _gather(model: Model, job: Job, chunks: Chunks, parts: list[Parts]) -> dict[str, xr.Variable]:
    """Return the result variables as lazy views of the parts."""
    import dask.array as da

    count, length = model.layout.label_count, parts[0].length
    in_time = {"time": tuple(min(length, count - first) for first in range(0, count, length))}
    numbers = {
        at: n
        for n, at in enumerate(itertools.product(*(range(len(sizes)) for sizes in chunks.values())))
    }
    made = {}
    for name, own in job.outputs.items():
        sizes = full_sizes(model, own)
        cuts = {dim: (chunks | in_time).get(dim, (size,)) for dim, size in sizes.items()}
        key = f"{name}-{parts[0].folder}"
        graph: dict[Any, Any] = {}
        for block in np.ndindex(*map(len, cuts.values())):
            at = dict(zip(cuts, block, strict=True))
            read = parts[numbers[tuple(at[dim] for dim in chunks)]].read
            shape = tuple(cuts[dim][at[dim]] for dim in cuts)
            graph[key, *block] = (partial(read, at.get("time", 0) * length, name, shape),)
        made[name] = xr.Variable(tuple(sizes), da.Array(graph, key, tuple(cuts.values()), float))
    if job.options.on_failure == "mask":
        sizes = member_sizes(model)
        reasons = np.empty(tuple(sizes.values()), object)
        for selection, one in zip(batches(chunks), parts, strict=True):
            where: Any = (*selection.values(), ...)
            target = reasons[where]
            target[...] = np.reshape(one.read_status()["reasons"], target.shape)
        made["converged"] = xr.Variable(tuple(sizes), reasons == "")
        made["failure_reason"] = xr.Variable(tuple(sizes), reasons)
    return made
