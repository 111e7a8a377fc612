"""The search for the least weighted sum of squares."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from gwxr.calibration.trials import FAILURES, Simulator
from gwxr.calibration.uncertainty import Spectrum
from gwxr.model.findings import Findings
from gwxr.run.progress import Progress

SMALLEST_STEP = 1e-7  # in strides
DAMPING = 1e-7


@dataclass(frozen=True, eq=False)
class Objective:
    """The weighted residuals: those of the observations, and then those of the priors.

    Attributes
    ----------
    roots
        The square root of each observation's weight.
    prior_mean, prior_std
        For each coordinate; NaN without a prior.
    """

    measured: np.ndarray
    roots: np.ndarray
    prior_mean: np.ndarray
    prior_std: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray

    def residuals(self, at: np.ndarray, simulated: np.ndarray) -> np.ndarray:
        priors = ((at - self.prior_mean) / self.prior_std)[np.isfinite(self.prior_std)]
        return np.append(self.roots * (simulated - self.measured), priors)

    def slopes(self, jacobian: np.ndarray) -> np.ndarray:
        priors = np.diag(1 / self.prior_std)[np.isfinite(self.prior_std)]
        return np.vstack([self.roots[:, None] * jacobian, priors])


class Point(NamedTuple):
    """Coordinates that have been tried. `misfit` is the weighted sum of squares."""

    at: np.ndarray
    simulated: np.ndarray
    jacobian: np.ndarray | None
    findings: Findings
    misfit: float


class _Arrived(Exception):
    """Ends the search without the further run that SciPy's own tests would need."""


class Search:
    """Counts its trials, and those that failed. A failure at the start is raised."""

    def __init__(
        self, simulator: Simulator, objective: Objective, progress: Progress, closeness: float
    ) -> None:
        """The search ends once the step that is left is `closeness` standard errors."""
        self._simulator, self._objective, self._progress = simulator, objective, progress
        self._closeness = closeness
        self.trials = self.failed = 0
        self.by_differences = False

    def run(self, start: np.ndarray, most: int) -> Point:
        """Return the best point, with its Jacobian."""
        objective, strides = self._objective, self._simulator.strides
        self._latest = self._best = self._try(start)
        # SciPy takes its first step from the size of the start, so put that at 1.
        self._origin = start - strides
        try:
            least_squares(
                self._residuals,
                np.ones(start.size),
                self._slopes,
                [(side - self._origin) / strides for side in (objective.lowest, objective.highest)],
                x_scale=1.0,
                ftol=None,
                gtol=None,
                xtol=SMALLEST_STEP / 10,
                max_nfev=most,
            )
        except _Arrived:
            pass
        return self._with_jacobian(self._best)

    def has_arrived(self, point: Point, closeness: float) -> bool:
        """Whether the linearised problem, within its bounds, leaves nothing worth going for."""
        objective, strides = self._objective, self._simulator.strides
        slopes, residuals = self._linearised(point)
        size = np.sqrt(point.misfit)
        if not size or not slopes.any():
            return True
        room = [(side - point.at) / strides for side in (objective.lowest, objective.highest)]
        step = lsq_linear(slopes / size, -residuals / size, room, "bvls").x
        freedom = max(1, residuals.size - 2 * step.size)
        gain = np.linalg.norm(slopes @ step) * np.sqrt(freedom) / size
        return bool(gain < closeness or np.abs(step).max() < 1e-4 * closeness)

    def _try(self, at: np.ndarray) -> Point:
        self.trials += 1
        trial, jacobian = self._simulator.evaluate(at)
        misfit = float(np.sum(self._objective.residuals(at, trial.values) ** 2))
        self._progress.advance()
        return Point(at, trial.values, jacobian, trial.findings, misfit)

    def _with_jacobian(self, point: Point) -> Point:
        if point.jacobian is not None:
            return point
        self.by_differences = True
        lowest = self._objective.lowest
        return point._replace(
            jacobian=self._simulator.differences(point.at, point.simulated, lowest)
        )

    def _residuals(self, scaled: np.ndarray) -> np.ndarray:
        objective, strides = self._objective, self._simulator.strides
        at = np.clip(self._origin + scaled * strides, objective.lowest, objective.highest)
        spoilt = 1.0
        if (np.abs(at - self._latest.at) > SMALLEST_STEP / 100 * strides).any():
            try:
                self._latest = self._try(at)
            except FAILURES:
                self.failed += 1
                spoilt = np.nan  # on which SciPy shortens the step
        residuals = objective.residuals(self._latest.at, self._latest.simulated)
        return spoilt * np.append(residuals, np.zeros(at.size))

    def _slopes(self, _: np.ndarray) -> np.ndarray:
        """SciPy asks for these only at the latest point, and only if that is the best so far."""
        self._best = self._latest = self._with_jacobian(self._latest)
        self._progress.note(f"misfit {self._best.misfit:.6g}")
        if self.has_arrived(self._best, self._closeness):
            raise _Arrived
        return self._linearised(self._best)[0]

    def _linearised(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        """With a row of damping for each coordinate, so that what has no effect stays put."""
        assert point.jacobian is not None
        slopes = Spectrum(
            self._objective.slopes(point.jacobian) * self._simulator.strides
        ).cleaned()
        sizes = np.linalg.norm(slopes, axis=0)
        damping = DAMPING * np.diag(np.where(sizes > 0, sizes, sizes.max()))
        residuals = self._objective.residuals(point.at, point.simulated)
        return np.vstack([slopes, damping]), np.append(residuals, np.zeros(sizes.size))
