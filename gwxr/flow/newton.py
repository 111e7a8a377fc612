"""Newton's method, with the safeguards that make it converge from any first guess."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gwxr.flow.equations import Equations, Tether
from gwxr.flow.failures import FellDry, NoBalance, OutOfReach, Runaway, SolveFailure, worst
from gwxr.flow.levels import level, loose_groups
from gwxr.flow.limiter import Limiter
from gwxr.linear import LinearSolver, Solution, Stencil
from gwxr.linear.stencil import largest

KEPT_STENCILS = 3
ATTEMPT = 60  # iterations before plain Newton gives way to the next strategy
PATIENCE = 8  # iterations without a new lowest imbalance before steps are shortened
PSEUDO_ATTEMPT = 12
INEXACT = 1e-2  # the error that a Newton step may have, relative to its size
CLOSURE = 1e-8  # of the water budget
RUNAWAY = 1e6  # times the thickness of a cell
DRY = 1e-9  # saturation


class Newton:
    """Solves one set of equations after another, to `tolerance` in the heads."""

    def __init__(
        self,
        linear: LinearSolver,
        tolerance: float,
        max_iterations: int,
    ) -> None:
        self.linear = linear
        self.tolerance = tolerance
        self.iterations = 0
        self.last_jacobian: Stencil | None = None
        self._max_iterations = max_iterations
        self._limit = 0
        self.on_iteration: Callable[[int], None] = lambda count: None
        self._stencils: list[Stencil] = []

    def solve(self, equations: Equations, heads: np.ndarray, persist: bool = True) -> np.ndarray:
        """Return the solution, from a first guess that has the fixed heads in place.

        Without `persist`, only the quickest strategy is tried.
        """
        self._limit = self.iterations + self._max_iterations
        if equations.is_linear:
            return self._solve_linear(equations, heads)
        solution = self._solve_nonlinear(equations, heads, persist)
        table, base = equations.network.aquifer.table, equations.network.base
        if equations.stage or not persist or table is None or base is None:
            return solution
        # Dry ground can enclose a pond that is steady at any level. A start that is always the
        # same keeps the first guess from choosing it.
        brim = np.where(equations.unknown, table.brim, heads)
        if np.array_equal(brim, heads) or not (solution <= base + self.tolerance).any():
            return solution
        self._limit = self.iterations + self._max_iterations
        return self._solve_nonlinear(equations, brim, persist)

    def _solve_nonlinear(
        self, equations: Equations, heads: np.ndarray, persist: bool
    ) -> np.ndarray:
        full = _filled(equations, heads)
        if equations.network.aquifer.formulation == "standard":
            heads = _wetted(equations, heads, full)
        strategies = [partial(self._iterate, equations, heads, ATTEMPT)]
        if persist:
            strategies.append(partial(self._iterate, equations, heads, ATTEMPT, cautious=True))
            if not np.array_equal(full, heads):
                strategies.append(partial(self._iterate, equations, full, ATTEMPT))
            strategies.append(
                partial(self._continue, equations, heads if equations.stage else full)
            )
        failures: list[SolveFailure] = []
        for strategy in strategies:
            try:
                return strategy()
            except NoBalance:
                raise
            except SolveFailure as failure:
                failures.append(failure)
                if self.iterations >= self._limit:
                    break
        raise next((one for one in failures if isinstance(one, FellDry)), failures[-1])

    def _solve_linear(self, equations: Equations, heads: np.ndarray) -> np.ndarray:
        stencil = self._known(equations.jacobian(heads))
        for _ in range(3):
            residual = equations.residual(heads)
            step = self._step(stencil, residual, 0.0)
            if step.error == np.inf:
                break
            heads = np.add(heads, step.x, out=step.x)
            if step.error <= self.tolerance or step.error <= _resolution(heads):
                return heads
        raise worst(OutOfReach, heads, residual)

    def _iterate(
        self,
        equations: Equations,
        heads: np.ndarray,
        attempts: int,
        tolerance: float | None = None,
        cautious: bool = False,
    ) -> np.ndarray:
        """Take Newton steps. A step may raise the imbalance for a while, as fronts move."""
        limiter = Limiter(equations, cautious)
        heads = limiter.lift(heads)
        residual = equations.residual(heads)
        lowest, stalled, previous = np.inf, 0, np.inf
        before = float(np.abs(residual).sum())
        may_float = equations.network.groups_without(equations.forcing.fixed_cells).any()
        stencil, made_at, quick = None, heads, False
        for _ in range(min(attempts, self._limit - self.iterations)):
            kept = quick and stencil is not None and equations.still_fits(stencil, made_at, heads)
            if stencil is None or not kept:
                stencil = equations.jacobian(heads)
                if may_float and (loose := loose_groups(equations, stencil.leak)) is not None:
                    heads = level(equations, heads, loose)
                    residual, stencil = equations.residual(heads), equations.jacobian(heads)
                    before = float(np.abs(residual).sum())
                stencil, made_at = self._known(stencil), heads
            step = self._step(stencil, residual, INEXACT)
            if step.error == np.inf:
                break
            new = limiter.advance(heads, step.x)
            new_residual = equations.residual(new)
            size = largest(step.x)
            goal = max(tolerance or self.tolerance, _resolution(new))
            imbalance = float(np.abs(new_residual).sum())
            quick = imbalance <= 0.1 * before
            # A short step may have been short only because of a drain that it has just left.
            trusted = quick or (previous <= goal and not kept)
            if (size + step.error <= goal and trusted) and (
                tolerance or size > previous / 2 or _closes(equations, new, new_residual)
            ):
                return _still_wet(equations, new, new_residual)
            if stalled >= PATIENCE:
                new, new_residual = _search(equations, limiter, heads, residual, step.x)
                imbalance = float(np.abs(new_residual).sum())
            stalled = 0 if imbalance < 0.99 * lowest else stalled + 1
            if not np.isfinite(imbalance) or stalled > 2 * PATIENCE:
                break
            heads, residual = _still_wet(equations, new, new_residual), new_residual
            lowest, previous, before = min(lowest, imbalance), size, imbalance
        raise worst(SolveFailure, heads, residual)

    def _continue(self, equations: Equations, heads: np.ndarray) -> np.ndarray:
        """Let the heads settle in pseudo-time, with ever longer steps."""
        aquifer = equations.network.aquifer
        area = aquifer.plan.area * equations.unknown
        reach = float(aquifer.thickness[aquifer.active].mean())
        rate = float(np.abs(equations.residual(heads)).sum() / area.sum()) / (0.1 * reach)
        heads_at_first = heads.min()
        while self.iterations < self._limit:
            spent = self.iterations
            tethered = replace(equations, tether=Tether(heads, rate * area))
            try:
                settled = self._iterate(tethered, heads, PSEUDO_ATTEMPT, 1e-3 * reach)
            except FellDry:
                raise
            except SolveFailure:
                rate *= 8
                continue
            if settled.min() < heads_at_first - RUNAWAY * reach:
                cell = int(settled.argmin())
                raise Runaway(settled, cell, float(equations.residual(settled).flat[cell]))
            moved = float(np.abs(settled - heads).max())
            heads, rate = settled, rate / (8 if self.iterations - spent < PSEUDO_ATTEMPT / 2 else 2)
            if moved < 0.03 * reach:
                try:
                    return self._iterate(equations, heads, 2 * PSEUDO_ATTEMPT)
                except (NoBalance, FellDry):
                    raise
                except SolveFailure:
                    rate /= 8
        raise worst(SolveFailure, heads, equations.residual(heads))

    def _step(self, stencil: Stencil, residual: np.ndarray, relative: float) -> Solution:
        self.iterations += 1
        self.on_iteration(self.iterations)
        self.last_jacobian = stencil
        share = 0.1 if relative else 1.0
        return self.linear.solve(
            stencil, residual, tolerance=share * self.tolerance, relative=relative
        )

    def _known(self, stencil: Stencil) -> Stencil:
        """Return an equal stencil from before, if there is one, since its set-up is kept."""
        self._stencils = [known for known in self._stencils if known.shares_faces(stencil)]
        for known in self._stencils:
            if np.array_equal(known.leak, stencil.leak):
                return known
        self._stencils = [stencil, *self._stencils[: KEPT_STENCILS - 1]]
        return stencil


def _resolution(heads: np.ndarray) -> float:
    """The least error that heads of this size can be told from."""
    return 64 * float(np.spacing(largest(heads)))


def _closes(equations: Equations, heads: np.ndarray, residual: np.ndarray) -> bool:
    return abs(residual.sum()) <= CLOSURE * equations.throughput(heads)


def _search(
    equations: Equations,
    limiter: Limiter,
    heads: np.ndarray,
    residual: np.ndarray,
    step: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Halve a step until it lowers the imbalance, or is very short."""
    imbalance = np.abs(residual).sum()
    for halvings in range(8):
        new = limiter.advance(heads, step / 2**halvings)
        new_residual = equations.residual(new)
        if np.abs(new_residual).sum() < imbalance:
            break
    return new, new_residual


def _filled(equations: Equations, heads: np.ndarray) -> np.ndarray:
    """Raise the heads until every unconfined cell is full. From above, Newton seldom overshoots."""
    table = equations.network.aquifer.table
    if table is None:
        return heads
    return np.where(equations.unknown, np.maximum(heads, table.brim), heads)


def _wetted(equations: Equations, heads: np.ndarray, full: np.ndarray) -> np.ndarray:
    """The standard formulation cannot start from a dry cell."""
    table = equations.network.aquifer.table
    return heads if table is None or (table.saturation(heads) > DRY).all() else full


def _still_wet(equations: Equations, heads: np.ndarray, residual: np.ndarray) -> np.ndarray:
    aquifer = equations.network.aquifer
    if aquifer.formulation == "standard" and aquifer.table is not None:
        saturation = aquifer.table.saturation(heads)
        if saturation.flat[cell := int(saturation.argmin())] <= DRY:
            raise FellDry(heads, cell, float(residual.flat[cell]))
    return heads
