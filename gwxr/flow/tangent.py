"""The runs of problems that differ very little from one that is being solved.

Each takes the same steps, and gets the heads of a stage from one solve with the Jacobian that the
run itself has just set up. That is exact to first order, and free of the solver's own noise.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gwxr.flow.equations import Equations
from gwxr.flow.newton import Newton
from gwxr.flow.schemes import Step
from gwxr.flow.simulation import Outcome, Problem, State
from gwxr.flow.trajectory import solve_linearised, stage_equations

RELATIVE_ERROR = 1e-6


class Diverged(Exception):
    """A neighbour has other unknowns or other times, so the Jacobian does not hold for it."""


class Neighbours:
    """Follows a run label by label, with the problems next to it."""

    def __init__(self, problem: Problem, others: Sequence[Problem], newton: Newton) -> None:
        for other in others:
            if not (
                np.array_equal(other.network.nodes, problem.network.nodes)
                and np.array_equal(other.steady, problem.steady)
                and np.array_equal(other.periods[1:], problem.periods[1:])
            ):
                raise Diverged
        self._problem, self._others, self._newton = problem, others, newton
        self._heads = [other.first_heads for other in others]

    def follow(self, outcome: Outcome) -> list[Outcome]:
        """Return each neighbour's outcome, given the run's latest one with its steps."""
        label = outcome.label
        if outcome.forcing is None:
            return [Outcome(label, State(heads, heads)) for heads in self._heads]
        own, others = self._steady_equations(outcome)
        taken: list[list[Step]] = [[] for _ in others]
        if not outcome.steps:
            self._heads = self._correct(own, others, outcome.state.heads, True)
        single = len(outcome.steps) == 1 and len(outcome.steps[0].heads) == 1
        for step in outcome.steps:
            for steps, other, heads in zip(taken, others, self._heads, strict=True):
                steps.append(Step(step.scheme, other.with_fixed(heads), step.duration, [], []))
            for stage, heads in enumerate(step.heads):
                near = [
                    stage_equations(other, steps[-1], steps[-1].heads)
                    for other, steps in zip(others, taken, strict=True)
                ]
                equations = stage_equations(own, step, step.heads[:stage])
                self._heads = self._correct(equations, near, heads, single)
                for steps, new in zip(taken, self._heads, strict=True):
                    steps[-1].heads.append(new)
        return [
            Outcome(label, State(heads, heads), other.forcing, None, steps)
            for heads, other, steps in zip(self._heads, others, taken, strict=True)
        ]

    def hold(self, outcome: Outcome) -> Iterator[tuple[Outcome, np.ndarray]]:
        """Yield each neighbour at the run's own steady heads, with the inflow that it has extra."""
        own, others = self._steady_equations(outcome)
        left = own.residual(outcome.state.heads)
        for other in others:
            heads = other.with_fixed(outcome.state.heads)
            yield (
                Outcome(outcome.label, State(heads, heads), other.forcing),
                other.residual(heads) - left,
            )

    def _steady_equations(self, outcome: Outcome) -> tuple[Equations, list[Equations]]:
        assert outcome.forcing is not None
        others = [Equations(other.network, other.forcing(outcome.label)) for other in self._others]
        held = outcome.forcing.fixed_cells
        for cells in (other.forcing.fixed_cells for other in others):
            if cells.size != held.size or (held.size and (cells != held).any()):
                raise Diverged
        return Equations(self._problem.network, outcome.forcing), others

    def _correct(
        self, own: Equations, others: list[Equations], heads: np.ndarray, latest: bool
    ) -> list[np.ndarray]:
        """If these equations are the `latest` that Newton solved, its Jacobian is still set up."""
        newton = self._newton
        exact = latest and own.network.aquifer.table is None  # else it may be of earlier heads
        jacobian = newton.last_jacobian if exact else own.jacobian(heads)
        assert jacobian is not None
        left, corrected = own.residual(heads), []
        for other in others:
            new = other.with_fixed(heads)
            change = other.residual(new) - left
            new += solve_linearised(newton.linear, jacobian, change, heads, RELATIVE_ERROR)
            corrected.append(new)
        return corrected
