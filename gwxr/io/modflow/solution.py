"""What MODFLOW needs to converge: the heads that it starts from, and its solver's settings."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from gwxr.flow.aquifer import Aquifer
from gwxr.flow.simulation import Problem
from gwxr.io.modflow.trial import trial_heads
from gwxr.model.model import Model

# The share of a cell's thickness that is as good as dry, but not dry to MODFLOW.
FILM = 1e-9


def starting_heads(ds: xr.Dataset, member: Model, problem: Problem, first: int) -> np.ndarray:
    """Return the start of a transient run, or a first guess that MODFLOW can converge from.

    Its standard formulation drops a cell for good if that starts dry or any iteration overshoots
    the bottom, and then reports other heads as converged. So if the `first` label that is solved
    is steady, it gets gwxr's solution as its guess.
    """
    heads, aquifer = problem.first_heads, problem.network.aquifer
    if aquifer.unconfined is None:
        return heads
    dry = aquifer.unconfined & (heads <= aquifer.bottom)
    standard = aquifer.formulation == "standard"
    if not problem.steady[first]:
        return np.where(dry & standard, aquifer.bottom + FILM * aquifer.thickness, heads)
    if standard:
        opening = ds.isel({member.spelled.get("time", "time"): [first]}, missing_dims="ignore")
        if (solved := trial_heads(opening)) is not None:
            return np.nan_to_num(solved[0])
    return np.where(dry, aquifer.bottom + aquifer.thickness, heads)


def newton_options(ds: xr.Dataset, aquifer: Aquifer) -> str | None:
    """Return the NEWTON option of the name file, if the model needs one.

    UNDER_RELAXATION speeds MODFLOW up many times by keeping heads above the base of their stack of
    cells. For the same reason it never converges if a head belongs at or below that.
    """
    if aquifer.unconfined is None or aquifer.formulation != "newton":
        return None
    base, linked = aquifer.bottom.copy(), aquifer.passable
    for layer in reversed(range(len(base) - 1)):
        np.copyto(base[layer], base[layer + 1], where=linked[layer + 1])
    heads = trial_heads(ds)
    floor = np.where(aquifer.unconfined, base + FILM * aquifer.thickness, -np.inf)
    return "NEWTON" if heads is not None and (heads <= floor).any() else "NEWTON UNDER_RELAXATION"


def solver_settings(problem: Problem, newton: bool, kinds: set[str]) -> dict[str, Any]:
    """Return IMS's options, which close far below what anyone would compare, in any units."""
    faces = np.concatenate([one[one > 0][::7] for one in problem.network.faces.conductance])
    typical = float(np.median(faces)) if faces.size else 1.0
    settings = {
        "print_option": "summary",
        "outer_dvclose": 1e-8,
        "outer_maximum": 1000,
        "inner_dvclose": 1e-10,
        "inner_maximum": 500,
        "rcloserecord": 1e-7 * typical,
        "linear_acceleration": "bicgstab" if newton else "cg",
    }
    if problem.network.aquifer.unconfined is not None or "evt" in kinds:
        settings |= {
            "under_relaxation": "dbd",
            "under_relaxation_theta": 0.9,
            "under_relaxation_kappa": 1e-4,
            "under_relaxation_gamma": 0.0,
            "under_relaxation_momentum": 0.0,
        }
    return settings
