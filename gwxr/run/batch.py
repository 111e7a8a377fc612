"""Solves a batch of members in one task."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gwxr.errors import ConvergenceError, ModelError
from gwxr.model.findings import Findings
from gwxr.model.model import Model
from gwxr.model.problem import AQUIFER_NAMES, differs_only_in_conductivity
from gwxr.model.sizes import full_sizes, member_sizes
from gwxr.run.member import Job, MemberRun, SharedSolver
from gwxr.run.progress import Progress

ROWS_TOGETHER = 30_000  # cells

# Solves a member, given its position in the batch and what it shares with the one before.
Solve = Callable[[Model, dict[str, int | slice], SharedSolver], None]


class Solved(NamedTuple):
    """The result variables of a batch that are not yet in their place, and its warnings."""

    arrays: dict[str, np.ndarray]
    findings: Findings


def solve_batch(
    batch: Model,
    job: Job,
    progress: Progress | None = None,
    into: dict[str, np.ndarray] | None = None,
) -> Solved:
    """Solve every member of a batch into these arrays, or else into new ones."""
    sizes = {name: full_sizes(batch, own) for name, own in job.outputs.items()}
    arrays = into or {name: np.empty(tuple(full.values())) for name, full in sizes.items()}
    findings = Findings()

    def part(name: str, position: dict[str, int | slice]) -> np.ndarray:
        return arrays[name][tuple(position.get(dim, slice(None)) for dim in sizes[name])]

    def solve(member: Model, position: dict[str, int | slice], shared: SharedSolver) -> None:
        run = MemberRun(member, job, findings, shared, progress)
        run.solve_into({name: part(name, position) for name in arrays}, batch.member_count > 1)

    reasons = np.full(tuple(member_sizes(batch).values()), "", object)
    for position, reason in solve_members(batch, job, solve):
        reasons[tuple(position.values())] = reason
        for name in arrays:
            part(name, position)[...] = np.nan
    made = {} if into else arrays
    if job.options.on_failure == "mask":
        made |= {"converged": np.asarray(reasons == ""), "failure_reason": reasons}
    return Solved(made, findings)


def solve_members(
    batch: Model, job: Job, solve: Solve
) -> Iterator[tuple[dict[str, int | slice], str]]:
    """Call `solve` for every member. Yield those that fail, with the reason, if they are masked."""
    aquifer_dims = list(batch.only(AQUIFER_NAMES).members)
    positions = [dict(zip(batch.members, at, strict=True)) for at in np.ndindex(batch.member_shape)]
    positions.sort(key=lambda position: [position[dim] for dim in aquifer_dims])
    alike = differs_only_in_conductivity(batch)
    for rows in _row_blocks(batch, job):
        last, shared = None, SharedSolver()
        for position in positions:
            key = [position[dim] for dim in aquifer_dims]
            template = shared.template if alike else None
            if key != last:
                last, shared = key, SharedSolver()
            shared.template = template
            yield from _attempt(batch, {**position, **rows}, job, solve, shared)


def _attempt(
    batch: Model, position: dict[str, int | slice], job: Job, solve: Solve, shared: SharedSolver
) -> Iterator[tuple[dict[str, int | slice], str]]:
    member = batch.isel(position)
    try:
        solve(member, position, shared)
    except (ModelError, ConvergenceError) as error:
        rows = position.get("y")
        if not isinstance(rows, slice) or rows.stop - rows.start == 1:
            if job.options.on_failure == "raise":
                raise
            yield position, str(error).replace(member.prefix, "")
            return
    else:
        return
    middle = (rows.start + rows.stop) // 2
    for half in (slice(rows.start, middle), slice(middle, rows.stop)):
        yield from _attempt(batch, position | {"y": half}, job, solve, SharedSolver())


def _row_blocks(batch: Model, job: Job) -> list[dict[str, slice]]:
    """Separate rows are solved together as one system, unless each chooses its own steps."""
    if not batch.layout.separate_rows:
        return [{}]
    layers, rows, columns = batch.layout.shape
    size = 1 if job.options.substeps == "auto" else max(1, ROWS_TOGETHER // (layers * columns))
    return [{"y": slice(first, min(first + size, rows))} for first in range(0, rows, size)]
