"""Judges an iteration by its steps: how large the error still is, and whether to go on.

The error that is left is estimated as the sum of the steps that are still to come. The history
is a plain array, so that kernels can keep it without returning to Python.
"""

from __future__ import annotations

import math

import numpy as np

from gwxr._jit import kernel

# Places in a history. RATE is the recent factor by which one step cuts the error, FIRST the first
# step that it may be judged from, and OLD_RATE what it was before that.
COUNT, ERROR, RATE, BLINDNESS, FIRST, OLD_RATE, SIZES = range(7)
SAFETY = 2.0
FASTEST, SLOWEST = 0.2, 0.98
TRIAL = 8  # iterations before the rate is believed


def new_history(patience: int) -> np.ndarray:
    """Return the history of an iteration that may take so many steps."""
    return np.append([0, math.inf, 0.5, 1, 0, 0], np.zeros(patience))


def restart(history: np.ndarray) -> None:
    """Note a new residual. Its first step mends rounding, which says nothing about the rate."""
    history[..., FIRST], history[..., OLD_RATE] = history[..., COUNT] + 1, history[..., RATE]


@kernel(_nrt=False)
def record(history: np.ndarray, proposed: float, step: float) -> None:
    """Take in the largest magnitudes of the preconditioner's proposal and of the step."""
    last, sizes = int(history[COUNT]), history[SIZES:]
    history[COUNT] += 1
    sizes[last] = max(proposed, step)
    # A step longer than was proposed shows by how much the preconditioner can fall short.
    history[BLINDNESS] = max(history[BLINDNESS], step / proposed)
    wanted = max(2, (last + 1) // 3)
    span = min(last - int(history[FIRST]), wanted)
    if span > 0:
        rate = (sizes[last] / sizes[last - span]) ** (1 / span)
        history[RATE] = min(max(rate, FASTEST, history[OLD_RATE] if span < wanted else 0), SLOWEST)
    history[ERROR] = SAFETY * history[BLINDNESS] * proposed * history[RATE] / (1 - history[RATE])


@kernel(_nrt=False)
def gives_up(history: np.ndarray, allowed: float) -> bool:
    """Whether reaching the allowed error would take too long."""
    patience = history.size - SIZES
    if not (allowed > 0 and history[ERROR] < math.inf) or history[COUNT] >= patience:
        return True
    to_come = math.log(allowed / history[ERROR]) / math.log(history[RATE])
    judged = history[COUNT] >= max(history[FIRST] + TRIAL, patience // 4)
    return judged and history[COUNT] + to_come > patience
