"""The simulated values for one set of parameters, and their derivatives."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from gwxr.calibration.gauge import Gauge
from gwxr.calibration.observations import Observations
from gwxr.calibration.space import Space
from gwxr.errors import ConvergenceError, ModelError, listing
from gwxr.flow.adjoint import Adjoint, Inflows
from gwxr.flow.failures import SolveFailure
from gwxr.flow.simulation import Outcome
from gwxr.flow.tangent import Diverged, Neighbours
from gwxr.flow.trajectory import term_flow
from gwxr.model.findings import Findings
from gwxr.model.model import Model
from gwxr.model.reading import read_model
from gwxr.model.variables import CELLS
from gwxr.run.member import Job, MemberRun
from gwxr.run.tasks import run_tasks

# Changes of a coordinate, as a share of its stride. Separate runs need more, to drown their noise.
NUDGE = 1e-5
SHIFT_NUDGE = 1e-6  # heads follow a level closely, so less stands out from their rounding
DIFFERENCE = 1e-2
NEIGHBOUR_CELLS = 10_000_000  # in memory at a time
TRIAL = "gwxr_trial"
FAILURES = (ModelError, ConvergenceError)


def one_member(ds: xr.Dataset) -> Model:
    """Read a model that is to be fitted."""
    return _members(ds, 1)[0]


def _members(ds: xr.Dataset, count: int) -> list[Model]:
    findings = Findings()
    model = read_model(ds, findings)
    findings.raise_faults()
    assert model is not None
    if model.member_count > count:
        raise ModelError(
            f"The model is an ensemble along {listing(map(repr, model.members))}, and a fit is of "
            "one model. Select one member."
        )
    return [replace(member, picked={}) for _, member in model.each_member()]


class Trial:
    """One member, ready to run, with its simulated `values` so far."""

    def __init__(
        self, member: Model, observations: Observations, job: Job, gauge: Gauge | None = None
    ) -> None:
        """The `gauge` of another trial is used again if it fits."""
        self.findings = Findings()
        self.run = MemberRun(member, job, self.findings)
        self.problem = self.run.problem
        aquifer = self.problem.network.aquifer
        if gauge is None or not gauge.fits(member, aquifer):
            gauge = Gauge(observations, member, aquifer)
        if self.problem.idle.size:
            gauge.refuse_idle(self.problem.idle)
        self.gauge, self.values = gauge, gauge.offset.copy()

    def note(self, outcome: Outcome) -> None:
        flow = partial(term_flow, self.problem.network, outcome)
        self.gauge.add(self.values, outcome.label, outcome.state.heads, flow)

    def adjoint(self, outcomes: list[Outcome]) -> Adjoint:
        return Adjoint(self.problem.network, self.run.stepper.newton, outcomes)

    def outcomes(self) -> Iterator[Outcome]:
        """Solve label by label, and fill in the values."""
        for outcome in self.run.outcomes(keep_steps=True):
            self.note(outcome)
            self.run.recorder.record(outcome, {})  # which notes the wells that fall short
            yield outcome

    def neighbours(self, others: list[Trial]) -> Neighbours:
        return Neighbours(self.problem, [one.problem for one in others], self.run.stepper.newton)

    def finished(self) -> Trial:
        for _ in self.outcomes():
            pass
        return self


@dataclass(frozen=True, eq=False)
class Simulator:
    """Runs the models of a space, for given coordinates."""

    space: Space
    observations: Observations
    job: Job

    def evaluate(self, at: np.ndarray) -> tuple[Trial, np.ndarray | None]:
        """Return the finished run; and the Jacobian, if the run's own linearisation gives it.

        That takes one solve a stage for each parameter, or in a steady model with fewer
        observations than parameters, one for each observation.
        """
        shifts = self.space.column("transform") == "shift"
        steps = np.where(shifts, SHIFT_NUDGE, NUDGE) * self.space.column("stride")
        steps[at + steps > self.space.bounds[1]] *= -1
        nudged, columns = at + np.diag(steps), []
        cells = math.prod(self.job.outputs["heads"][dim] for dim in CELLS)
        count, rows = max(1, NEIGHBOUR_CELLS // cells), len(self.observations)
        backward = "time" not in self.job.outputs["heads"] and rows < min(at.size, 10 * count)
        run, multipliers = None, None
        try:
            for first in range(0, at.size, count):
                trial, others = self._neighbours(at, nudged[first : first + count])
                if not backward:
                    run = trial
                    columns += _forward(trial, others)
                    continue
                if run is None or multipliers is None:
                    run, (outcome, multipliers) = trial, _multipliers(trial)
                columns += _backward(run, outcome, multipliers, others)
        except (Diverged, SolveFailure):
            return self._trial(at).finished(), None
        assert run is not None
        return run, np.column_stack(columns) / steps

    def values(self, at: np.ndarray) -> np.ndarray | None:
        """Return the simulated values alone; None if the model cannot be solved."""
        try:
            return self._trial(at).finished().values
        except FAILURES:
            return None

    def differences(self, at: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return the Jacobian from separate runs, all at once on the dask scheduler."""
        steps = DIFFERENCE * self.space.column("stride")
        sides = [np.clip(at + way * steps, *self.space.bounds) for way in (1, -1)]
        points = [np.where(own, side, at) for side in sides for own in np.eye(at.size, dtype=bool)]
        found = np.tile(values, (len(points), 1))
        spans = np.concatenate(sides) - np.tile(at, 2)

        def store(number: int, simulated: np.ndarray | None) -> None:
            if simulated is None:  # the other side alone must do
                spans[number] = 0.0
            else:
                found[number] = simulated

        each = replace(self, job=replace(self.job, threads=1))
        run_tasks([partial(each.values, point) for point in points], store)
        span = spans[: at.size] - spans[at.size :]
        if not span.all():
            raise ConvergenceError(
                "The model can be solved for these parameters, but not for any next to them. "
                "Start from other values, or set bounds."
            )
        return (found[: at.size] - found[at.size :]).T / span

    def without_noise(self, jacobian: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Clear each column that stays within what the solver's own error can give."""
        floor = np.where(
            self.observations["quantity"] == "flow",
            1e-7 * np.abs(values),
            self.job.options.tolerance + 1e-9 * np.abs(values),
        )
        effects = np.abs(jacobian) * self.space.column("stride")
        return jacobian * (effects > floor[:, None]).any(axis=0)

    def _trial(self, at: np.ndarray) -> Trial:
        return Trial(self._members(at[None])[0], self.observations, self.job)

    def _members(self, points: np.ndarray) -> list[Model]:
        space, values = self.space, self.space.values(points)
        if space.build is None:
            return _members(space.model(values, (TRIAL,)), len(points))
        return [one_member(space.model(row)) for row in values]

    def _neighbours(self, at: np.ndarray, points: np.ndarray) -> tuple[Trial, list[Trial]]:
        try:
            own, *members = self._members(np.vstack([at, points]))
            trial = Trial(own, self.observations, self.job)
            return trial, [Trial(one, self.observations, self.job, trial.gauge) for one in members]
        except ModelError:  # which the model alone raises again, if the fault is its own
            raise Diverged from None


def _forward(trial: Trial, others: list[Trial]) -> list[np.ndarray]:
    """Run a trial, and return how the values of its neighbours differ."""
    neighbours = trial.neighbours(others)
    for outcome in trial.outcomes():
        for other, followed in zip(others, neighbours.follow(outcome), strict=True):
            other.note(followed)
    return [other.values - trial.values for other in others]


def _multipliers(trial: Trial) -> tuple[Outcome, np.ndarray]:
    """Run a steady trial, and find what an inflow to each cell does to each of its values."""
    (outcome,) = trial.outcomes()
    adjoint = trial.adjoint([outcome])
    multipliers = np.zeros((trial.values.size, outcome.state.heads.size))
    for row, factors in zip(multipliers, np.eye(trial.values.size), strict=True):
        for part in adjoint.weights(partial(trial.gauge.seed, factors)):
            assert isinstance(part, Inflows)
            row += part.multiplier.ravel()
    return outcome, multipliers


def _backward(
    trial: Trial, outcome: Outcome, multipliers: np.ndarray, others: list[Trial]
) -> list[np.ndarray]:
    """Return how the values of the neighbours differ, without a solve."""
    neighbours, changes = trial.neighbours(others), []
    for other, (held, imbalance) in zip(others, neighbours.hold(outcome), strict=True):
        other.note(held)
        changes.append(other.values - trial.values + multipliers @ imbalance.ravel())
    return changes
