"""`solve()`: at once for a model in memory, and lazily for a chunked one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.linear import available_threads
from gwxr.model.findings import Findings
from gwxr.model.gaps import check_presence, presence
from gwxr.model.model import Model
from gwxr.model.outputs import attach, plan_outputs
from gwxr.model.problem import build_problem
from gwxr.model.reading import read_model
from gwxr.model.report import make_report
from gwxr.model.sizes import Sizes, full_sizes, member_sizes, row_sizes
from gwxr.run.batch import Solved, solve_batch
from gwxr.run.chunks import batches, member_chunks
from gwxr.run.lazy import Output, map_batches
from gwxr.run.member import Job
from gwxr.run.memory import check_memory
from gwxr.run.options import Options
from gwxr.run.progress import Progress
from gwxr.run.tasks import run_tasks, shares_memory, worker_count

MOST_WARNINGS = 10
BRIEF = 2_000  # cells of a steady model that ends too soon to be worth a progress bar's thread


def solve(
    ds: xr.Dataset,
    options: Options,
    outputs: str | Iterable[str] | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Return the model with its results."""
    model, job = prepare(ds, options, outputs)
    made = _solve_lazily(model, job) if model.is_chunked else _solve_now(model, job, progress)
    return attach(ds, model, made, job.method)


def prepare(
    ds: xr.Dataset, options: Options, outputs: str | Iterable[str] | None, streaming: bool = False
) -> tuple[Model, Job]:
    """Read a model and refuse it if that shows any fault. Chunked values stay untouched."""
    findings = Findings()
    model = read_model(ds, findings)
    if model is not None and (streaming or not model.is_chunked):
        check_memory(model, {} if streaming or findings.faults else plan_outputs(model, outputs))
        check_presence(model, presence(model), findings)
        if findings.faults:  # report the faults in the values with them
            _, member = next(model.each_member())
            own = Findings()
            build_problem(member, own)
            findings.absorb(own, member.prefix)
    findings.announce()
    assert model is not None
    return model, Job(options, options.method(model), plan_outputs(model, outputs))


def output_forms(model: Model, job: Job) -> dict[str, Output]:
    """Return the sizes and the type of every variable that a job makes."""
    forms = {name: Output(sizes) for name, sizes in job.outputs.items()}
    if job.options.on_failure == "mask":
        forms |= {
            "converged": Output(row_sizes(model), bool),
            "failure_reason": Output(row_sizes(model), object),
        }
    return forms


def threads_each(tasks: int, workers: int) -> int:
    """Share out the cores that the tasks leave idle."""
    return max(1, min(workers, available_threads()) // tasks)


def announce(findings: Findings) -> None:
    """Issue the warnings of all members, up to a number that can still be read."""
    messages = list(findings.warnings.values())
    if len(messages) > MOST_WARNINGS:
        messages[MOST_WARNINGS:] = [
            f"There are {len(messages) - MOST_WARNINGS:,} more such warnings."
        ]
    Findings(warnings=dict(enumerate(messages))).announce()


def _solve_now(model: Model, job: Job, show: bool | None) -> dict[str, xr.Variable]:
    sizes = {name: full_sizes(model, form.sizes) for name, form in output_forms(model, job).items()}
    if math.prod(member_sizes(model).values()) > 1:
        arrays, findings = _solve_ensemble(model, job, sizes, show)
    else:
        layout = model.layout
        if show is None and layout.timeline is None and math.prod(layout.shape) <= BRIEF:
            show = False
        with Progress(layout.label_count, "step", show) as progress:
            arrays, findings = solve_batch(
                model, replace(job, threads=available_threads()), progress
            )
    announce(findings)
    return {name: xr.Variable(tuple(sizes[name]), values) for name, values in arrays.items()}


def _solve_ensemble(model: Model, job: Job, sizes: dict[str, Sizes], show: bool | None) -> Solved:
    count, workers = math.prod(member_sizes(model).values()), worker_count()
    check_memory(model, job.outputs, 1 if model.layout.axial else min(workers, count))
    selections = batches(member_chunks(model, workers))
    job = replace(job, threads=threads_each(len(selections), workers))
    arrays = {
        name: np.empty(tuple(sizes[name].values()), form.dtype)
        for name, form in output_forms(model, job).items()
    }
    warnings: dict[int, Findings] = {}

    def place(selection: dict[str, slice], name: str) -> np.ndarray:
        return arrays[name][tuple(selection.get(dim, slice(None)) for dim in sizes[name])]

    def task(selection: dict[str, slice]) -> Callable[[], Solved]:
        into = {name: place(selection, name) for name in job.outputs} if shares_memory() else None
        return partial(solve_batch, model.isel(selection), job, into=into)

    def store(number: int, solved: Solved) -> None:
        selection, warnings[number] = selections[number], solved.findings
        for name, values in solved.arrays.items():
            place(selection, name)[...] = values
        progress.advance(math.prod(part.stop - part.start for part in selection.values()))

    with Progress(count, "member", show) as progress:
        try:
            run_tasks([task(selection) for selection in selections], store)
        except ModelError as error:
            # The member that happened to fail first need not be the only one with faults.
            others = make_report(model, Findings()).faults if count == model.member_count else []
            raise (ModelError(others) if len(others) > len(error.faults) else error) from None
    findings = Findings()
    for number in sorted(warnings):
        findings.absorb(warnings[number])
    return Solved(arrays, findings)


def _solve_lazily(model: Model, job: Job) -> dict[str, xr.Variable]:
    workers, found = worker_count(), presence(model)
    chunks = member_chunks(model, workers)
    job = replace(job, threads=threads_each(math.prod(map(len, chunks.values())), workers))
    function = partial(_lazy_batch, job, list(found))
    return map_batches(model, function, output_forms(model, job), chunks, *found.values())


def _lazy_batch(
    job: Job, boundaries: list[str], batch: Model, *found: Any
) -> dict[str, np.ndarray]:
    findings = Findings()
    check_presence(batch, dict(zip(boundaries, found, strict=True)), findings)
    findings.raise_faults()
    check_memory(batch, job.outputs)
    arrays, findings = solve_batch(batch, job)
    announce(findings)
    return arrays
