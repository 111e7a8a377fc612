"""A run through the time labels, with the heads and the mean flows of each."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gwxr.flow.boundaries import Forcing
from gwxr.flow.equations import Equations
from gwxr.flow.network import Network
from gwxr.flow.schemes import Step
from gwxr.flow.stepping import Stepper


@dataclass(frozen=True, eq=False)
class Problem:
    """One checked member of a model.

    Attributes
    ----------
    first_heads
        The start or the first guess; finite in every cell.
    periods, steady
        Per label, the time since the one before (NaN for the first), and how to solve it.
    forcing
        Gives the forcing of a label, by its number.
    idle
        Cells that are cut off from everything, and so have no head.
    """

    network: Network
    first_heads: np.ndarray
    periods: np.ndarray
    steady: np.ndarray
    forcing: Callable[[int], Forcing]
    idle: np.ndarray


class State(NamedTuple):
    """All that a run needs to go on: the heads, and those of the start or last steady label."""

    heads: np.ndarray
    reference: np.ndarray


@dataclass
class Flows:
    """Mean flows over a period: by axis through the faces, and by boundary for each entry."""

    faces: dict[int, np.ndarray] = field(default_factory=dict)
    stresses: dict[str, np.ndarray] = field(default_factory=dict)
    storage: np.ndarray | None = None


class Outcome(NamedTuple):
    """One label. A start that is not solved has no forcing and no flows."""

    label: int
    state: State
    forcing: Forcing | None = None
    flows: Flows | None = None
    steps: Sequence[Step] = ()


def solved_labels(steady: np.ndarray) -> range:
    """Return the labels that are solved: the first is only a start, unless it is steady."""
    return range(0 if steady[0] else 1, steady.size)


def simulate(
    problem: Problem,
    stepper: Stepper,
    labels: range,
    state: State | None = None,
    *,
    face_flows: bool = True,
    keep_steps: bool = False,
) -> Iterator[Outcome]:
    """Solve the labels in turn. Unless they begin at 0, `state` is that of the one before."""
    network = problem.network
    state = state or State(problem.first_heads, problem.first_heads)
    for label in labels:
        if label == 0 and not problem.steady[0]:
            yield Outcome(label, state)
            continue
        jump = stepper.substeps == "auto" and _jumps(problem, label)
        forcing = problem.forcing(label)
        steady = Equations(network, forcing)
        start, flows, kept = steady.with_fixed(state.heads), Flows(), []
        if problem.steady[label]:
            heads = stepper.newton.solve(steady, start)
            del start
            _add_flows(flows, steady, heads, 1.0, face_flows)
            state = State(heads, heads)
        else:
            period = float(problem.periods[label])
            for step in stepper.steps(forcing, start, period, state.reference, jump):
                for weight, heads in zip(step.scheme[-1], step.heads, strict=True):
                    _add_flows(flows, steady, heads, weight * step.duration / period, face_flows)
                kept += [step] * keep_steps
            flows.storage = network.storage.gain(heads, start) / period
            state = State(heads, state.reference)
        yield Outcome(label, state, forcing, flows, kept)


def _jumps(problem: Problem, label: int) -> bool:
    if label == 0 or (label == 1 and not problem.steady[0]):
        return True
    return not problem.forcing(label - 1).same_as(problem.forcing(label))


def _add_flows(
    flows: Flows, equations: Equations, heads: np.ndarray, weight: float, face_flows: bool
) -> None:
    for axis, flow in equations.network.faces.flows(heads) if face_flows else ():
        if weight != 1:
            flow *= weight
        if axis in flows.faces:
            flow += flows.faces[axis]
        flows.faces[axis] = flow
    for name, stress in equations.forcing.stresses.items():
        flows.stresses[name] = weight * stress.response(heads)[0] + flows.stresses.get(name, 0.0)
