"""Turns a failed solve into an error that names the time and the cell."""

from __future__ import annotations

import numpy as np
import xarray as xr

from gwxr.errors import ConvergenceError, ModelError
from gwxr.flow.failures import FellDry, NoBalance, OutOfReach, Runaway, SolveFailure
from gwxr.flow.simulation import Problem
from gwxr.model.findings import show
from gwxr.model.model import Model
from gwxr.model.outputs import describe
from gwxr.model.units import FLOW, LENGTH
from gwxr.model.variables import CELLS


class DryCellError(ModelError, ConvergenceError):
    """A cell fell dry under the standard formulation: a failed solve, and the model's fault."""


def explain(failure: SolveFailure, member: Model, problem: Problem, label: int) -> ConvergenceError:
    """Return the error for a failure at a label."""
    layout, aquifer = member.layout, problem.network.aquifer
    place = layout.place(failure.cell)
    when = "" if layout.timeline is None else f" at time={show(layout.timeline.labels[label])}"
    amount = f"{abs(failure.imbalance):.4g} {layout.units.label(FLOW)}"
    sought = "steady state" if problem.steady[label] else "solution"
    no_solution = f"No {sought} exists{when}"
    if isinstance(failure, FellDry):
        text = (
            f"The cell at {place} falls dry{when}, which the 'standard' formulation cannot follow. "
            "Use ds.assign_coords(formulation='newton')."
        )
    elif isinstance(failure, NoBalance) and failure.imbalance < 0:
        text = (
            f"{no_solution}: the wells and other sinks around {place} take {amount} more than can "
            "ever come in. Pump less, or add a boundary that can supply the water."
        )
    elif isinstance(failure, NoBalance):
        text = (
            f"{no_solution}: the cells around {place} gain {amount} more than can ever go out. "
            "Add a boundary that can take the water."
        )
    elif isinstance(failure, OutOfReach):
        text = (
            f"The heads could not be solved to the tolerance{when}; the cell at {place} is "
            f"{amount} out of balance. The conductances differ by more than double precision can "
            "hold: look for extreme values of 'k' or of a resistance, or raise 'tolerance'."
        )
    elif isinstance(failure, Runaway):
        text = (
            f"No {sought} was found{when}: the head at {place} falls without end, as it does when "
            "more is taken than can reach a cell. Take less there, or leave 'well_taper' above 0."
        )
    else:
        text = (
            f"The heads did not converge{when}: the cell at {place} is still {amount} out of "
            "balance. Look at the inputs there and at this error's 'heads', or raise "
            "'max_iterations'."
        )
    error = (DryCellError if isinstance(failure, FellDry) else ConvergenceError)(
        member.prefix + text
    )
    heads = member.labelled(xr.Variable(CELLS, np.where(aquifer.active, failure.heads, np.nan)))
    error.heads = (
        heads.isel(layout.flips)
        .assign_attrs(describe("hydraulic head", LENGTH, layout.units))
        .rename("heads")
    )
    error.time = None if layout.timeline is None else layout.timeline.labels[label]
    error.cell, error.imbalance = layout.cell_labels(failure.cell), failure.imbalance
    return error
