"""One step in time, by a diagonally implicit scheme that conserves mass."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gwxr.flow.boundaries import Forcing
from gwxr.flow.equations import Equations, Stage
from gwxr.flow.failures import SolveFailure, worst
from gwxr.flow.network import Network
from gwxr.flow.newton import Newton

# Butcher rows. Row i gives the gain in storage up to stage i, per unit of the step's duration,
# as weights on the net inflow at stages 0 to i. The last stage is the end of the step.
Scheme = tuple[tuple[float, ...], ...]

EULER: Scheme = ((1.0,),)
_GAMMA = 1 - 0.5**0.5
SDIRK2: Scheme = ((_GAMMA,), (1 - _GAMMA, _GAMMA))  # second order, and L-stable


def theta_scheme(theta: float) -> Scheme:
    """Return the scheme that weighs the end of a step by `theta`, and its start by the rest."""
    return EULER if theta == 1 else ((0.0,), (1 - theta, theta))


class Step(NamedTuple):
    """A step that was taken: the heads and the net inflow of the cells at each of its stages."""

    scheme: Scheme
    start: np.ndarray
    duration: float
    heads: list[np.ndarray]
    inflows: list[np.ndarray]


def take_step(
    newton: Newton,
    network: Network,
    forcing: Forcing,
    scheme: Scheme,
    start: np.ndarray,
    duration: float,
) -> Step:
    """Solve the stages of one step, from heads that have the fixed heads in place."""
    step = Step(scheme, start, duration, [], [])
    steady, heads = Equations(network, forcing), start
    for _ in scheme:
        equations = next_stage(steady, step, step.inflows)
        if (stage := equations.stage) is None:
            if equations.unknown.any():
                heads = newton.solve(equations, start, persist=False)
            step.inflows.append(steady.residual(heads))
            _refuse_overdraft(network, start, scheme[-1][0] * duration * step.inflows[0])
        else:
            heads = newton.solve(equations, heads, persist=scheme is EULER)
            if scheme is SDIRK2:
                gain = network.storage.gain(start, heads) / stage.duration
                step.inflows.append(gain if stage.known is None else gain - stage.known)
        step.heads.append(heads)
    return step


def next_stage(steady: Equations, step: Step, inflows: Sequence[np.ndarray]) -> Equations:
    """Return the equations of the stage that follows those with these net inflows.

    An explicit stage only balances the cells that store nothing, which would else swing for ever.
    """
    network, forcing = steady.network, steady.forcing
    *weights, own = step.scheme[len(inflows)]
    if own == 0:
        storeless = steady.unknown & (network.storage.capacity(step.start) == 0)
        held = np.flatnonzero(network.nodes & ~storeless)
        return Equations(network, Forcing(held, step.start.ravel()[held], forcing.stresses))
    known = None
    for weight, inflow in zip(weights, inflows, strict=True):
        known = weight / own * inflow + (0.0 if known is None else known)
    return Equations(network, forcing, Stage(step.start, own * step.duration, known))


def _refuse_overdraft(network: Network, start: np.ndarray, gain: np.ndarray) -> None:
    """An explicit stage that takes more than a cell holds would drive its head far below it."""
    if (table := network.aquifer.table) is not None:
        wet = table.cells & (start[table.layers] > table.bottom)
        empty = start.copy()
        np.copyto(empty[table.layers], table.bottom, where=wet)
        short = (network.storage.gain(start, empty) - gain)[table.layers] * wet
        if short.max() > 0:
            raise worst(SolveFailure, start, np.maximum(short, 0))
