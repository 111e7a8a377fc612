"""Solves one member, or one block of the rows of an axial model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from gwxr.errors import ModelError
from gwxr.flow.failures import SolveFailure
from gwxr.flow.newton import Newton
from gwxr.flow.simulation import Outcome, State, simulate
from gwxr.flow.stepping import Stepper
from gwxr.linear import LinearSolver
from gwxr.linear.choice import Method
from gwxr.model.findings import Findings
from gwxr.model.model import Model
from gwxr.model.problem import Shared, build_problem
from gwxr.model.sizes import Sizes
from gwxr.run.failures import explain
from gwxr.run.options import Options
from gwxr.run.progress import Progress
from gwxr.run.recording import FACE_AXES, Recorder


@dataclass(frozen=True)
class Job:
    """What is the same for all members of a solve."""

    options: Options
    method: Method
    outputs: dict[str, Sizes]
    threads: int = 1


@dataclass
class SharedSolver(Shared):
    """Members on one aquifer also share the set-up of their linear solver."""

    newton: Newton | None = None


class MemberRun:
    """A member whose values have been checked. Raises `ModelError` if they have faults."""

    def __init__(
        self,
        member: Model,
        job: Job,
        findings: Findings,
        shared: SharedSolver | None = None,
        progress: Progress | None = None,
    ) -> None:
        shared = shared or SharedSolver()
        own = Findings()
        problem = build_problem(member, own, shared)
        findings.absorb(Findings(warnings=own.warnings), member.prefix)
        if problem is None:
            raise ModelError(member.prefix + fault for fault in own.faults.values())
        options = job.options
        if shared.newton is None:
            linear = LinearSolver(job.method, job.threads)
            shared.newton = Newton(linear, options.tolerance, options.max_iterations)
        if progress is not None:
            shared.newton.on_iteration = lambda count: progress.note(f"iteration {count}")
        # Rows that are solved together may not change each other's steps.
        alone = not member.layout.axial or member.layout.shape[1] == 1
        self.stepper = Stepper(
            shared.newton, problem.network, options.theta, options.substeps, alone
        )
        self.member, self.problem = member, problem
        self.recorder = Recorder(member, problem)
        self._job, self._findings, self._progress = job, findings, progress

    def outcomes(
        self, first: int = 0, state: State | None = None, keep_steps: bool = False
    ) -> Iterator[Outcome]:
        """Solve the labels from `first` on, given the state at the one before."""
        labels = range(first, self.member.layout.label_count)
        face_flows = not {"fixed_flow", *FACE_AXES}.isdisjoint(self._job.outputs)
        label = first
        try:
            for outcome in simulate(
                self.problem,
                self.stepper,
                labels,
                state,
                face_flows=face_flows,
                keep_steps=keep_steps,
            ):
                yield outcome
                label += 1
                if self._progress is not None:
                    self._progress.advance()
        except SolveFailure as failure:
            raise explain(failure, self.member, self.problem, label) from None
        own = Findings()
        self.recorder.report(own)
        self._findings.absorb(own, self.member.prefix)

    def solve_into(self, arrays: Mapping[str, np.ndarray], keep_solver: bool) -> None:
        """Fill the arrays of this member's result variables.

        Unless the solver is kept for another member, the last results take over its memory.
        """
        layout = self.member.layout
        for outcome in self.outcomes():
            if outcome.label == layout.label_count - 1 and not keep_solver:
                self.stepper.newton.linear.release()
            at = ... if layout.timeline is None else outcome.label
            self.recorder.record(outcome, {name: array[at] for name, array in arrays.items()})
