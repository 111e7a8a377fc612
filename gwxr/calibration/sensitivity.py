"""`sensitivity()`: the derivatives of heads, flows or the misfit to the inputs of every cell."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from gwxr.calibration.comparison import observation_coords
from gwxr.calibration.derivatives import Derivatives, converted_field, plan_derivatives
from gwxr.calibration.observations import (
    QUANTITIES,
    Observations,
    is_one_row,
    read_observations,
    weights_of,
)
from gwxr.calibration.trials import Trial
from gwxr.errors import ModelError
from gwxr.flow.failures import SolveFailure
from gwxr.io.tables import TableOptions
from gwxr.linear import available_threads
from gwxr.model.model import Model
from gwxr.model.sizes import Sizes
from gwxr.model.units import NUMBER, Dimension
from gwxr.model.variables import INPUTS
from gwxr.results.members import over_members
from gwxr.run.failures import explain
from gwxr.run.lazy import Output
from gwxr.run.member import Job
from gwxr.run.memory import check_memory
from gwxr.run.options import Options
from gwxr.run.solve import prepare


def sensitivity(
    ds: xr.Dataset,
    source: Any,
    *,
    misfit: bool,
    zones: Any,
    weights: Mapping[str, float] | None,
    by_time: bool,
    options: Options,
    table_options: TableOptions,
) -> xr.Dataset:
    """Return the derivatives of each observation, or of the misfit to all of them."""
    if weights is not None and not misfit:
        raise ModelError("'weights' count only in the misfit. Drop them, or pass misfit=True.")
    model, job = prepare(ds, options, "heads")
    observations = read_observations(source, ds, model, zones, table_options, measured=misfit)
    rows = {} if misfit or is_one_row(source) else {"observation": len(observations)}
    plan = plan_derivatives(model, by_time)
    sizes = {name: rows | own for name, own in plan.items()} | {"value": rows}
    check_memory(model, sizes)
    threads = 1 if model.members else available_threads()
    weighting = weights_of(observations, weights) if misfit else None
    work = _Work(observations, weighting, replace(job, threads=threads), plan, bool(rows))
    made = over_members(model, work, {name: Output(own) for name, own in sizes.items()})
    result = xr.Dataset({name: model.labelled(variable) for name, variable in made.items()})
    dimensions = {QUANTITIES[quantity] for quantity in observations["quantity"]}
    unit = dimensions.pop() if len(dimensions) == 1 else None
    if misfit:
        squared = None if unit is None or weights else Dimension(2 * unit.length, 2 * unit.time)
        unit = NUMBER if np.isfinite(observations["std"]).all() else squared
    for name in sizes:
        result[name].attrs = _describe(model, name, "misfit" if misfit else "value", unit)
    result = model.restore(result, ds)
    if rows:
        names = observation_coords(observations, model)["name"]
        result = result.assign_coords(name=names)
    return result


@dataclass(frozen=True, eq=False)
class _Work:
    """Solves a member, and goes back through its run: once for the misfit, or once for each row."""

    observations: Observations
    weights: np.ndarray | None
    job: Job
    plan: dict[str, Sizes]
    stacked: bool

    def __call__(self, member: Model) -> dict[str, np.ndarray]:
        trial = Trial(member, self.observations, self.job)
        outcomes = [outcome._replace(flows=None) for outcome in trial.outcomes()]
        trial.findings.announce()
        adjoint = trial.adjoint(outcomes)
        count = len(self.observations)
        sums: Iterable[tuple[np.ndarray, Any]]
        if self.weights is None:
            sums = (((np.arange(count) == row) * 1.0, trial.values[row]) for row in range(count))
        else:
            excess = trial.values - self.observations["measured"]
            sums = [(2 * self.weights * excess, self.weights @ excess**2)]
        made = []
        for factors, value in sums:
            derivatives = Derivatives(member, trial, self.plan)
            try:
                made.append(derivatives.of(adjoint, outcomes, factors) | {"value": value})
            except SolveFailure as failure:
                raise explain(failure, member, trial.problem, outcomes[-1].label) from None
        if not self.stacked:
            return made[0]
        return {name: np.stack([one[name] for one in made]) for name in made[0]}


def _describe(model: Model, name: str, subject: str, unit: Dimension | None) -> dict[str, str]:
    """The `unit` is that of the subject; None if it has no single one."""
    units = model.layout.units
    if name == "value":
        text, per = f"simulated {subject}", NUMBER
    else:
        text = f"derivative of the {subject} to the {INPUTS[name].description}"
        per = INPUTS[name].unit or NUMBER
    if unit is None:
        return {"long_name": text}
    label = units.label(Dimension(unit.length - per.length, unit.time - per.time))
    if name != "value" and (field := converted_field(model, name)) is not None:
        label = f"{units.label(unit)} / ({field.variable.attrs.get('units', 's')})"
    return {"long_name": text, "units": label}
