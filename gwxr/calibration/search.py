"""One search for the least weighted sum of squares, downhill from a start."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from gwxr.calibration.trials import FAILURES, Simulator
from gwxr.calibration.uncertainty import NOISE, Spectrum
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

    def residuals(self, at: np.ndarray, simulated: np.ndarray) -> np.ndarray:
        priors = ((at - self.prior_mean) / self.prior_std)[np.isfinite(self.prior_std)]
        return np.append(self.roots * (simulated - self.measured), priors)

    def slopes(self, jacobian: np.ndarray, strides: np.ndarray) -> np.ndarray:
        """Return the derivatives of the residuals per stride, without what is only their error."""
        priors = np.diag(strides / self.prior_std)[np.isfinite(self.prior_std)]
        return np.vstack(
            [Spectrum(self.roots[:, None] * jacobian * strides, NOISE).cleaned(), priors]
        )


class Point(NamedTuple):
    """Coordinates that have been tried. `misfit` is the weighted sum of squares."""

    at: np.ndarray
    simulated: np.ndarray
    jacobian: np.ndarray | None
    findings: Findings
    misfit: float
    slopes: np.ndarray | None = None

    @property
    def variance(self) -> float:
        """Roughly the misfit for each degree of freedom."""
        assert self.slopes is not None
        return self.misfit / max(1, len(self.slopes) - self.at.size)


class _Arrived(Exception):
    """Ends the search without the further run that SciPy's own tests would need."""


class Search:
    """Counts its trials, and those that failed. A failure at the start is raised."""

    def __init__(
        self, simulator: Simulator, objective: Objective, progress: Progress, closeness: float
    ) -> None:
        """The search ends once the step that is left is `closeness` standard errors."""
        self._simulator, self._objective, self._progress = simulator, objective, progress
        self._strides, self._bounds = simulator.space.column("stride"), simulator.space.bounds
        self._closeness = closeness
        self.trials = self.failed = 0
        self.by_differences = False

    def run(self, start: np.ndarray, most: int) -> Point:
        """Return the best point, with its Jacobian."""
        strides = self._strides
        start = np.clip(start, self._bounds[0] + 1e-9 * strides, self._bounds[1] - 1e-9 * strides)
        self._latest = self._best = self._try(start)
        # SciPy takes its first step from the size of the start, so put that at 1.
        self._origin = start - strides
        with suppress(_Arrived):
            least_squares(
                self._residuals,
                np.ones(start.size),
                self._slopes,
                self._room(self._origin),
                x_scale=1.0,
                ftol=None,
                gtol=None,
                xtol=SMALLEST_STEP / 10,
                max_nfev=most,
            )
        return self._with_jacobian(self._best)

    def best_step(self, point: Point) -> np.ndarray:
        """Return the step, in strides, that solves the linearised problem within its bounds."""
        strides = self._strides
        slopes, residuals = self._linearised(point)
        if not (size := np.linalg.norm(residuals)) or not slopes.any():
            return np.zeros(strides.size)
        return lsq_linear(slopes / size, -residuals / size, self._room(point.at), "bvls").x

    def has_arrived(self, point: Point, closeness: float) -> bool:
        """Whether the best step is shorter than that many standard errors, or next to nothing."""
        step = self.best_step(point)
        gain = np.sum((self._linearised(point)[0] @ step) ** 2)
        return bool(gain <= closeness**2 * point.variance or np.abs(step).max() < 1e-4 * closeness)

    def _room(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bounds, in strides from a point."""
        return (self._bounds[0] - at) / self._strides, (self._bounds[1] - at) / self._strides

    def _try(self, at: np.ndarray) -> Point:
        self.trials += 1
        trial, jacobian = self._simulator.evaluate(at)
        misfit = float(np.sum(self._objective.residuals(at, trial.values) ** 2))
        self._progress.advance()
        return Point(at, trial.values, jacobian, trial.findings, misfit)

    def _with_jacobian(self, point: Point) -> Point:
        if point.slopes is not None:
            return point
        if (jacobian := point.jacobian) is None:
            self.by_differences = True
            jacobian = self._simulator.differences(point.at, point.simulated)
        jacobian = self._simulator.without_noise(jacobian, point.simulated)
        return point._replace(
            jacobian=jacobian, slopes=self._objective.slopes(jacobian, self._strides)
        )

    def _residuals(self, scaled: np.ndarray) -> np.ndarray:
        objective, strides = self._objective, self._strides
        at = np.clip(self._origin + scaled * strides, *self._bounds)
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
        slopes = point.slopes
        assert slopes is not None
        sizes = np.linalg.norm(slopes, axis=0)
        damping = DAMPING * np.diag(np.where(sizes > 0, sizes, sizes.max()))
        residuals = self._objective.residuals(point.at, point.simulated)
        return np.vstack([slopes, damping]), np.append(residuals, np.zeros(sizes.size))
