"""The options of a solve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from gwxr._arguments import broken_rules, is_count, is_number, one_of
from gwxr.errors import ModelError
from gwxr.linear.choice import Method, choose_method
from gwxr.model.model import Model
from gwxr.model.problem import AQUIFER_NAMES

NONLINEAR = ("unconfined", "river_stage", "drain_elevation", "et_surface")


@dataclass(frozen=True)
class Options:
    """Checked options; see `GroundwaterAccessor.solve` for their meaning."""

    theta: float = 1.0
    substeps: int | Literal["auto"] = 1
    tolerance: float = 1e-6
    max_iterations: int = 1000
    linear_solver: Literal["auto", "direct", "multigrid"] = "auto"
    on_failure: Literal["raise", "mask"] = "raise"

    def __post_init__(self) -> None:
        theta, tolerance, count = self.theta, self.tolerance, "a whole number above 0"
        rules = {
            "theta": (is_number(theta) and 0.5 <= theta <= 1, "a number from 0.5 to 1"),
            "substeps": (self.substeps == "auto" or is_count(self.substeps), f"'auto' or {count}"),
            "tolerance": (is_number(tolerance) and 0 < tolerance < 1e30, "a number above 0"),
            "max_iterations": (is_count(self.max_iterations), count),
            "linear_solver": one_of(self.linear_solver, "auto", "direct", "multigrid"),
            "on_failure": one_of(self.on_failure, "raise", "mask"),
        }
        faults = broken_rules(self, rules)
        if self.substeps == "auto" and self.theta != 1:
            faults.append("substeps='auto' has a scheme of its own. Leave 'theta' out.")
        if faults:
            raise ModelError(faults)

    def method(self, model: Model) -> Method:
        """Return the linear solver for a model: the one asked for, or the quickest."""
        if self.linear_solver != "auto":
            return self.linear_solver
        layout = model.layout
        layers, rows, columns = layout.shape
        steps, lengths = 1, 1
        if layout.timeline is not None:
            each = 30 if self.substeps == "auto" else self.substeps
            steps = layout.label_count * each
            lengths = len({f"{period:.9g}" for period in layout.timeline.periods[1:]})
            lengths = steps // 3 if self.substeps == "auto" else lengths
        solves = steps * model.member_count
        factorisations = lengths * model.only(AQUIFER_NAMES).member_count
        if any(name in model.fields for name in NONLINEAR):
            solves = factorisations = 6 * solves
        if layout.axial:
            return choose_method((layers, columns), rows, factorisations, solves)
        return choose_method(layout.shape, 1, factorisations, solves)
