"""`calibrate()`: from parameters and observations to a `Fit`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from gwxr._arguments import check_count
from gwxr.calibration.binding import make_space
from gwxr.calibration.comparison import compare
from gwxr.calibration.estimates import NORMAL_95, cautions, estimates
from gwxr.calibration.fit import Fit
from gwxr.calibration.observations import Observations, read_observations, weights_of
from gwxr.calibration.search import Objective
from gwxr.calibration.space import Build, Space
from gwxr.calibration.strategy import Strategy, with_longer_steps
from gwxr.calibration.trials import Simulator, one_member
from gwxr.errors import ModelError, warn
from gwxr.io.tables import TableOptions
from gwxr.linear import available_threads
from gwxr.model.outputs import without_results
from gwxr.run.options import NONLINEAR, Options
from gwxr.run.progress import Progress
from gwxr.run.solve import prepare

MOST_ENTRIES = 50_000_000  # of the Jacobian
RESTARTS = 2  # in a model whose kinks can hold up a search


def calibrate(
    ds: xr.Dataset,
    parameters: Any,
    source: Any,
    *,
    build: Build | None,
    zones: Any,
    weights: Mapping[str, float] | None,
    max_trials: int,
    restarts: int | None,
    options: Options,
    progress: bool | None,
    table_options: TableOptions,
) -> Fit:
    """Fit the parameters, and say what the observations cannot tell."""
    check_count("max_trials", max_trials, 1)
    check_count("restarts", restarts or 0, 0)
    if build is None:  # every trial would read a chunked model anew
        ds = without_results(ds, one_member(ds), {}).compute()
    space = make_space(ds, None if build else one_member(ds), parameters, build)
    first = space.model(space.column("initial"))
    model = one_member(first)
    _, job = prepare(first, options, "heads")
    observations = read_observations(source, first, model, zones, table_options, measured=True)
    weighting = weights_of(observations, weights)
    objective = _objective(space, observations, weighting)
    simulator = Simulator(space, observations, replace(job, threads=available_threads()))
    if restarts is None:
        restarts = RESTARTS if model.fields.keys() & NONLINEAR else 0
    with Progress(None, " trials", progress, "Calibrating") as bar:
        strategy = Strategy(simulator, objective, with_longer_steps(space, model), max_trials, bar)
        best, facts, notes = strategy.run(restarts)
    known_errors = bool(np.isfinite(observations["std"]).all())
    summary = estimates(space, objective, best, known_errors).assign_attrs(facts)
    notes += cautions(space, objective, best, summary, known_errors)
    notes += best.findings.warnings.values()
    for note in notes:
        warn(note)
    values = summary["estimate"].values
    space = space.moved_to(values)  # so that a file needs only the calibrated model to draw samples
    calibrated = without_results(space.model(values), model, {}) if build else space.ds
    residuals = compare(observations, xr.DataArray(best.simulated, dims="observation"), model)
    residuals["weight"] = "observation", weighting, {"long_name": "weight of the squared residual"}
    return Fit(calibrated, residuals, summary, notes, space)


def _objective(space: Space, observations: Observations, weights: np.ndarray) -> Objective:
    low, high = (space.coordinates(space.column(f"prior_{end}")) for end in ("low", "high"))
    if np.isfinite(low).any() and np.isnan(observations["std"]).any():
        raise ModelError(
            "A prior is weighed against the errors of the observations, which are not given. "
            "Add a column 'std' to the table."
        )
    if len(observations) * low.size > MOST_ENTRIES:
        raise ModelError(
            f"{len(observations):,} observations times {low.size:,} parameters is more than "
            f"{MOST_ENTRIES:,}. Thin out the series, or use fewer zones."
        )
    spread = (high - low) / (2 * NORMAL_95)
    return Objective(observations["measured"], weights**0.5, (low + high) / 2, spread)
