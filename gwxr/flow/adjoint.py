"""The discrete adjoint: back through a run, with one transposed solve for each of its stages.

A quantity is a weighted sum of heads and of mean flows. Adding to it the balance of every cell
at every stage, times a multiplier that makes the sum stationary in the heads, leaves its value
alone. Its derivative to any input is then that of the sum at constant heads.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gwxr.flow.boundaries import Forcing
from gwxr.flow.equations import Equations
from gwxr.flow.network import Network
from gwxr.flow.newton import Newton
from gwxr.flow.schemes import Step
from gwxr.flow.simulation import Outcome
from gwxr.flow.trajectory import EXCHANGE, is_fixed, period_of, solve_linearised, stage_equations
from gwxr.linear import Stencil, apply

RELATIVE_ERROR = 1e-8


class Seed(NamedTuple):
    """The weights, on the cells, of one label's heads and of the flows of its budget terms."""

    heads: np.ndarray | None
    terms: Mapping[str, np.ndarray]


class Inflows(NamedTuple):
    """What the inflows at one stage count for: each `multiplier`, and some an amount `extra`."""

    label: int
    forcing: Forcing
    heads: np.ndarray
    multiplier: np.ndarray
    extra: Mapping[str, np.ndarray]

    def weight(self, term: str) -> np.ndarray:
        """Return the weight of a boundary's inflow, or with `EXCHANGE` that through the faces."""
        return self.multiplier + self.extra[term] if term in self.extra else self.multiplier


class Gain(NamedTuple):
    """What the volume that the cells take up between two heads counts for."""

    start: np.ndarray
    end: np.ndarray
    weight: np.ndarray


class Adjoint:
    """Goes back through the outcomes of a run that kept its steps, and has just ended."""

    def __init__(self, network: Network, newton: Newton, outcomes: Sequence[Outcome]) -> None:
        self._network, self._linear, self._outcomes = network, newton.linear, outcomes
        self._jacobian = newton.last_jacobian

    def weights(self, seed_of: Callable[[int], Seed]) -> Iterator[Inflows | Gain]:
        """Yield every part of the stationary sum, given the seed of each label."""
        pull = np.zeros(self._network.aquifer.shape)  # the derivative to the latest heads
        for outcome in reversed(self._outcomes):
            if outcome.forcing is None:
                break
            seed = seed_of(outcome.label)
            if seed.heads is not None:
                pull += seed.heads
            if seed.terms or pull.any():
                yield from self._label(
                    outcome, Equations(self._network, outcome.forcing), seed, pull
                )

    def _label(
        self, outcome: Outcome, steady: Equations, seed: Seed, pull: np.ndarray
    ) -> Iterator[Inflows | Gain]:
        """Turn `pull`, in place, into the derivative to the heads of the label before."""
        network, end = self._network, outcome.state.heads
        terms = dict(seed.terms)
        stored = terms.pop("storage", None)
        if (fixed := terms.pop("fixed", None)) is not None:
            terms[EXCHANGE] = terms.get(EXCHANGE, 0.0) - fixed * is_fixed(network, steady.forcing)
        if not outcome.steps:
            inflows = Inflows(outcome.label, steady.forcing, end, np.zeros(end.shape), terms)
            if terms:
                pull += self._to_heads(inflows)
            yield inflows._replace(multiplier=self._solve(steady, end, pull))
            pull[...] = 0.0
            return
        period, start = period_of(outcome), outcome.steps[0].start
        if stored is not None:
            stored = stored * steady.unknown / period
            pull -= stored * network.storage.capacity(end)
            yield Gain(start, end, -stored)
        for step in reversed(outcome.steps):
            means = {term: weight * step.duration / period for term, weight in terms.items()}
            yield from self._step(outcome.label, steady, step, means, pull)
        if stored is not None:
            pull += stored * network.storage.capacity(start)

    def _step(
        self,
        label: int,
        steady: Equations,
        step: Step,
        terms: dict[str, np.ndarray],
        pull: np.ndarray,
    ) -> Iterator[Inflows | Gain]:
        capacity = self._network.storage.capacity(step.start)
        multipliers: dict[int, np.ndarray] = {}
        rhs, to_start = pull.copy(), np.zeros(pull.shape)
        for stage, heads in reversed(list(enumerate(step.heads))):
            later = np.zeros(pull.shape)
            for row, multiplier in multipliers.items():
                later += step.scheme[row][stage] * multiplier
            extra = {term: step.scheme[-1][stage] * weight for term, weight in terms.items()}
            inflows = Inflows(label, steady.forcing, heads, later, extra)
            if multipliers or extra:
                rhs += self._to_heads(inflows)
            own = self._solve(stage_equations(steady, step, step.heads[:stage]), heads, rhs)
            yield (inflows := inflows._replace(multiplier=later + own))
            if diagonal := step.scheme[stage][stage]:
                multipliers[stage] = own / diagonal
                yield Gain(step.start, heads, -multipliers[stage] / step.duration)
                to_start += capacity * multipliers[stage] / step.duration
            else:
                to_start += self._to_heads(inflows)
            rhs = np.zeros(pull.shape)
        np.multiply(to_start, steady.unknown, out=pull)

    def _to_heads(self, inflows: Inflows) -> np.ndarray:
        """The derivative of the weighted inflows to the heads."""
        network, heads = self._network, inflows.heads
        faces = Stencil(network.faces.weights(heads), np.zeros(heads.shape), network.nodes)
        slopes = -apply(faces, inflows.weight(EXCHANGE), transposed=True)
        for name, stress in inflows.forcing.stresses.items():
            if (slope := stress.response(heads)[1]) is not None:
                weight = inflows.weight(name).ravel()[stress.cells]
                np.add.at(slopes.ravel(), stress.cells, weight * slope)
        return slopes

    def _solve(self, equations: Equations, heads: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        new, old = equations.jacobian(heads), self._jacobian
        # The solver keeps its set-up for as long as it is given the same object.
        if old is None or not (old.shares_faces(new) and np.array_equal(old.leak, new.leak)):
            old = self._jacobian = new
        return solve_linearised(self._linear, old, rhs, heads, RELATIVE_ERROR, transposed=True)
