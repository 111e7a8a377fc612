"""The options of a solve."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal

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
        rules = {
            "theta": (_is(self.theta, Real) and 0.5 <= self.theta <= 1, "a number from 0.5 to 1"),
            "substeps": (
                self.substeps == "auto" or _counts(self.substeps),
                "'auto' or a whole number above 0",
            ),
            "tolerance": (
                _is(self.tolerance, Real) and 0 < self.tolerance < 1e30,
                "a number above 0",
            ),
            "max_iterations": (_counts(self.max_iterations), "a whole number above 0"),
            "linear_solver": (
                self.linear_solver in ("auto", "direct", "multigrid"),
                "'auto', 'direct' or 'multigrid'",
            ),
            "on_failure": (self.on_failure in ("raise", "mask"), "'raise' or 'mask'"),
        }
        faults = [
            f"'{name}' is {getattr(self, name)!r}. It must be {wanted}."
            for name, (valid, wanted) in rules.items()
            if not valid
        ]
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


def _is(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _counts(value: Any) -> bool:
    return _is(value, Integral) and value > 0
