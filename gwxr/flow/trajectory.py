"""A run that has been made, seen again as the equations that each of its heads satisfied."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gwxr.flow.boundaries import Forcing
from gwxr.flow.equations import Equations
from gwxr.flow.failures import OutOfReach, worst
from gwxr.flow.network import Network
from gwxr.flow.schemes import Step, next_stage
from gwxr.flow.simulation import Outcome
from gwxr.linear import LinearSolver, Stencil

EXCHANGE = "exchange"  # the term for what a cell gains through its faces


def stage_equations(steady: Equations, step: Step, earlier: Sequence[np.ndarray]) -> Equations:
    """Return the equations of the stage that follows those with the `earlier` heads."""
    return next_stage(steady, step, [steady.residual(heads) for heads in earlier])


def period_of(outcome: Outcome) -> float:
    """Return the time that the steps of a label cover."""
    return sum(step.duration for step in outcome.steps)


def term_flow(network: Network, outcome: Outcome, term: str) -> np.ndarray:
    """Return the mean flow of a budget term into each cell, from a label that kept its steps."""
    forcing, end, period = outcome.forcing, outcome.state.heads, period_of(outcome)
    assert forcing is not None
    total = np.zeros(end.shape)
    if term == "storage":
        return network.storage.gain(end, outcome.steps[0].start) / period if period else total
    stages = [
        (weight * step.duration / period, heads)
        for step in outcome.steps
        for weight, heads in zip(step.scheme[-1], step.heads, strict=True)
    ]
    for share, heads in stages or [(1.0, end)]:
        if term in forcing.stresses:
            stress = forcing.stresses[term]
            np.add.at(total.ravel(), stress.cells, share * stress.response(heads)[0])
        else:
            total += share * network.faces.net_inflow(heads)
    return total * -is_fixed(network, forcing) if term == "fixed" else total


def is_fixed(network: Network, forcing: Forcing) -> np.ndarray:
    """Return 1 in the fixed cells and 0 in the others."""
    flags = np.zeros(network.aquifer.shape)
    flags.ravel()[forcing.fixed_cells] = 1.0
    return flags


def solve_linearised(
    linear: LinearSolver,
    jacobian: Stencil,
    rhs: np.ndarray,
    heads: np.ndarray,
    relative: float,
    transposed: bool = False,
) -> np.ndarray:
    """Solve with the Jacobian at `heads`, to an error `relative` to the answer."""
    rhs = np.where(jacobian.unknown, rhs, 0.0)
    if not rhs.any():
        return rhs
    solution = linear.solve(jacobian, rhs, tolerance=0.0, relative=relative, transposed=transposed)
    if solution.error == np.inf:
        raise worst(OutOfReach, heads, rhs)
    return solution.x
