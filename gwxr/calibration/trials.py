"""The simulated values for one set of parameters, and their derivatives."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from gwxr.calibration.gauge import Gauge
from gwxr.calibration.observations import Observations
from gwxr.errors import ConvergenceError, ModelError, listing
from gwxr.flow.failures import SolveFailure
from gwxr.flow.simulation import Outcome
from gwxr.flow.tangent import Diverged, Neighbours
from gwxr.flow.trajectory import term_flow
from gwxr.linear import available_threads
from gwxr.model.findings import Findings
from gwxr.model.model import Model
from gwxr.model.reading import read_model
from gwxr.run.member import Job, MemberRun
from gwxr.run.options import Options
from gwxr.run.tasks import run_tasks

# Changes of a coordinate, as a share of its stride. Separate runs need more, to drown their noise.
NUDGE = 1e-5
DIFFERENCE = 1e-2
NEIGHBOUR_CELLS = 10_000_000  # in memory at a time
FAILURES = (ModelError, ConvergenceError)


def one_member(ds: xr.Dataset, findings: Findings) -> Model:
    """Read a model that is to be fitted."""
    model = read_model(ds, findings)
    findings.raise_faults()
    assert model is not None
    if model.member_count > 1:
        raise ModelError(
            f"The model is an ensemble along {listing(map(repr, model.members))}, and a fit is of "
            "one model. Select one member."
        )
    return next(model.each_member())[1]


class Trial:
    """One member, ready to run, with its simulated `values` so far."""

    def __init__(
        self, member: Model, observations: Observations, options: Options, threads: int = 1
    ) -> None:
        self.findings = Findings()
        job = Job(options, options.method(member), {}, threads)
        self.run = MemberRun(member, job, self.findings)
        self.problem = self.run.problem
        self.gauge = Gauge(observations, member, self.problem.network.aquifer)
        if self.problem.idle.size:
            self.gauge.refuse_idle(self.problem.idle)
        self.values = self.gauge.offset.copy()

    def note(self, outcome: Outcome) -> None:
        flow = partial(term_flow, self.problem.network, outcome)
        self.gauge.add(self.values, outcome.label, outcome.state.heads, flow)

    def outcomes(self) -> Iterator[Outcome]:
        """Solve label by label, and fill in the values."""
        for outcome in self.run.outcomes(keep_steps=True):
            self.note(outcome)
            self.run.recorder.record(outcome, {})  # which notes the wells that fall short
            yield outcome


@dataclass(frozen=True, eq=False)
class Simulator:
    """Runs the model that `make` gives for the coordinates, which stay below `highest`."""

    make: Callable[[np.ndarray], xr.Dataset]
    observations: Observations
    options: Options
    strides: np.ndarray
    highest: np.ndarray

    def evaluate(self, at: np.ndarray) -> tuple[Trial, np.ndarray | None]:
        """Return the finished run; and the Jacobian, if the run's own linearisation gives it."""
        trial = self._trial(at)
        steps = NUDGE * self.strides * np.where(at + NUDGE * self.strides > self.highest, -1, 1)
        count = max(1, NEIGHBOUR_CELLS // trial.problem.first_heads.size)
        nudged, columns = at + np.diag(steps), []
        try:
            for first in range(0, at.size, count):
                trial = self._trial(at) if first else trial
                columns += self._follow(trial, nudged[first : first + count])
        except Diverged:
            trial = self._trial(at)
            for _ in trial.outcomes():
                pass
            return trial, None
        return trial, np.column_stack(columns) / steps

    def differences(self, at: np.ndarray, values: np.ndarray, lowest: np.ndarray) -> np.ndarray:
        """Return the Jacobian from separate runs, all at once on the dask scheduler."""
        sides = [
            np.clip(at + way * DIFFERENCE * self.strides, lowest, self.highest) for way in (1, -1)
        ]
        points = [np.where(own, side, at) for side in sides for own in np.eye(at.size, dtype=bool)]
        found = np.tile(values, (len(points), 1))
        spans = np.concatenate(sides) - np.tile(at, 2)

        def store(number: int, simulated: np.ndarray | None) -> None:
            if simulated is None:  # the other side alone must do
                spans[number] = 0.0
            else:
                found[number] = simulated

        run_tasks([partial(self._values, point) for point in points], store)
        span = spans[: at.size] - spans[at.size :]
        if not span.all():
            raise ConvergenceError(
                "The model can be solved for these parameters, but not for any next to them. "
                "Start from other values, or set bounds."
            )
        return (found[: at.size] - found[at.size :]).T / span

    def _trial(self, at: np.ndarray, threads: int | None = None) -> Trial:
        findings = Findings()
        member = one_member(self.make(at), findings)
        trial = Trial(member, self.observations, self.options, threads or available_threads())
        trial.findings.absorb(findings)
        return trial

    def _values(self, at: np.ndarray) -> np.ndarray | None:
        try:
            trial = self._trial(at, 1)
            for _ in trial.outcomes():
                pass
        except FAILURES:
            return None
        return trial.values

    def _follow(self, trial: Trial, points: Sequence[np.ndarray] | np.ndarray) -> list[np.ndarray]:
        try:
            others = [self._trial(point) for point in points]
        except ModelError:
            raise Diverged from None
        problems = [other.problem for other in others]
        neighbours = Neighbours(trial.problem, problems, trial.run.stepper.newton)
        for outcome in trial.outcomes():
            try:
                near = neighbours.follow(outcome)
            except SolveFailure:
                raise Diverged from None
            for other, own in zip(others, near, strict=True):
                other.note(own)
        return [other.values - trial.values for other in others]


def thinned(ds: xr.Dataset, every: int) -> xr.Dataset:
    """Merge that many steps into one, wherever their stresses are the same."""
    model = one_member(ds, Findings())
    if model.layout.timeline is None:
        return ds
    kept = np.arange(model.layout.label_count) % every == 0
    kept[-1] = True
    for field in model.fields.values():
        if "time" in field.dims:
            values = field.read()
            same = (values[1:] == values[:-1]) | (values[1:] != values[1:]) & (
                values[:-1] != values[:-1]
            )
            kept[:-1] |= ~same.all(axis=(1, 2, 3, 4))
    return ds.isel({model.spelled["time"]: kept})
