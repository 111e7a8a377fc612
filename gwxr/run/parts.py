"""Solves batches into a folder of small files, from which an interrupted run goes on.

A batch of several members is one part. A single member is cut into parts along time, each with
the state at its end. A batch is finished once it has a status file. Every file appears whole or
not at all, so a task may be killed at any moment, or be run twice.
"""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gwxr._files import replacing
from gwxr.errors import ModelError
from gwxr.flow.simulation import State
from gwxr.model.findings import Findings
from gwxr.model.model import Model
from gwxr.model.sizes import full_sizes, member_sizes
from gwxr.run.batch import solve_batch, solve_members
from gwxr.run.member import Job, MemberRun, SharedSolver

PART = 400_000  # cells times labels
MOST_LABELS = 50


@dataclass(frozen=True)
class Parts:
    """The files of one batch. `length` is the number of labels in a part."""

    folder: Path
    batch: int
    length: int

    def path(self, first: int) -> Path:
        return self.folder / f"{self.batch}-{first}.npz"

    @property
    def status(self) -> Path:
        return self.folder / f"{self.batch}.json"

    def read_status(self) -> dict[str, Any]:
        """Return the `warnings` of a finished batch, and the `reasons` why members failed."""
        return json.loads(self.status.read_text())

    def read(self, first: int, name: str, shape: tuple[int, ...]) -> np.ndarray:
        """Return one variable of the part that begins at a label."""
        if all(self.read_status()["reasons"]):
            return np.full(shape, np.nan)
        with np.load(self.path(first)) as part:
            return part[name].reshape(shape)


def part_length(model: Model, largest_batch: int) -> int:
    """Return the number of labels in a part."""
    if largest_batch > 1:
        return model.layout.label_count
    layers, rows, columns = model.layout.shape
    cells = layers * columns * (1 if model.layout.axial else rows)
    return max(1, min(MOST_LABELS, PART // cells))


def solve_to_parts(batch: Model, job: Job, parts: Parts) -> None:
    """Solve what is not yet on disk of a batch."""
    if not parts.folder.is_dir():
        raise ModelError(
            f"A worker cannot see the folder {parts.folder}. Stream to a file system that all "
            "workers share, or solve without 'to'."
        )
    findings = Findings()
    count = math.prod(member_sizes(batch).values())
    if count > 1:
        arrays, findings = solve_batch(batch.loaded(), job)
        reasons = np.ravel(arrays.get("failure_reason", [""] * count)).tolist()
        _save(parts.path(0), {name: arrays[name] for name in job.outputs})
    else:

        def solve(member: Model, position: object, shared: SharedSolver) -> None:
            _stream(MemberRun(member, job, findings, shared), job, parts)

        failed = solve_members(batch.loaded(timed=False), job, solve)
        reasons = [reason for _, reason in failed] or [""]
    status = {"warnings": list(findings.warnings.values()), "reasons": reasons}
    with replacing(parts.status) as unfinished:
        unfinished.write_text(json.dumps(status))


def _stream(run: MemberRun, job: Job, parts: Parts) -> None:
    count, first, state = run.member.layout.label_count, 0, None
    while first < count and parts.path(first).exists():
        first += parts.length
    if first:
        with np.load(parts.path(first - parts.length)) as part:
            state = State(part["state"], part["reference"])
            run.recorder.shortfalls = {
                int(well): (share, int(at)) for well, share, at in part["shortfalls"]
            }
    shapes = {
        name: [n for dim, n in full_sizes(run.member, sizes).items() if dim != "time"]
        for name, sizes in job.outputs.items()
    }
    arrays = {name: np.empty((parts.length, *shape)) for name, shape in shapes.items()}
    for outcome in run.outcomes(min(first, count), state):
        at = outcome.label % parts.length
        run.recorder.record(outcome, {name: array[at] for name, array in arrays.items()})
        if at == parts.length - 1 or outcome.label == count - 1:
            part = {name: array[: at + 1] for name, array in arrays.items()}
            part["state"], part["reference"] = outcome.state
            shortfalls = run.recorder.shortfalls.items()
            part["shortfalls"] = np.array([(well, *worst) for well, worst in shortfalls])
            _save(parts.path(outcome.label - at), part)


def _save(path: Path, arrays: dict[str, Any]) -> None:
    with replacing(path) as unfinished, unfinished.open("wb") as file:
        np.savez(file, **arrays)
