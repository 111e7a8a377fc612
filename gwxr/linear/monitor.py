"""Judges an iteration by its steps: how large the error still is, and whether to go on."""

from __future__ import annotations

import math

SAFETY = 2.0
FASTEST, SLOWEST = 0.2, 0.98
TRIAL = 8  # iterations before the rate is believed


class Monitor:
    """Estimates the error that is left as the sum of the steps that are still to come.

    Attributes
    ----------
    rate
        The recent factor by which one step cuts the error.
    """

    def __init__(self, patience: int) -> None:
        self.error, self.rate = math.inf, 0.5
        self._patience = patience
        self._sizes: list[float] = []
        self._blindness = 1.0

    @property
    def count(self) -> int:
        return len(self._sizes)

    def record(self, proposed: float, step: float) -> None:
        """Take in the largest magnitudes of the preconditioner's proposal and of the step."""
        sizes = self._sizes
        sizes.append(max(proposed, step))
        if proposed == 0:
            self.error = 0.0
            return
        # A step longer than was proposed shows by how much the preconditioner can fall short.
        self._blindness = max(self._blindness, step / proposed)
        if span := min(len(sizes) - 1, max(2, len(sizes) // 3)):
            self.rate = min(max((sizes[-1] / sizes[-1 - span]) ** (1 / span), FASTEST), SLOWEST)
        self.error = SAFETY * self._blindness * proposed * self.rate / (1 - self.rate)

    def gives_up(self, allowed: float) -> bool:
        """Whether reaching the allowed error would take too long."""
        if not (allowed > 0 and self.error < math.inf) or self.count >= self._patience:
            return True
        to_come = math.log(allowed / self.error) / math.log(self.rate)
        return self.count >= max(TRIAL, self._patience // 6) and to_come > self._patience
