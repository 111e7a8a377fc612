"""`calibrate()`: from parameters and observations to a `Fit`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from gwxr.calibration.comparison import compare
from gwxr.calibration.estimates import NORMAL_95, cautions, estimates
from gwxr.calibration.fit import Fit
from gwxr.calibration.observations import Observations, read_observations, weights_of
from gwxr.calibration.search import Objective, Search
from gwxr.calibration.space import Build, Space, make_space
from gwxr.calibration.trials import FAILURES, Simulator, coarser_labels, one_member
from gwxr.errors import ModelError, warn
from gwxr.io.tables import TableOptions
from gwxr.linear import available_threads
from gwxr.model.model import Model
from gwxr.model.outputs import without_results
from gwxr.run.options import Options
from gwxr.run.progress import Progress
from gwxr.run.solve import prepare

# In standard errors: where a search aims to end, what still counts as converged, and a rough fit.
CLOSENESS = 0.05
CONVERGED = 0.2
ROUGHLY = 1.0
THINNING = 10
SHORT_STEP = 0.3  # strides
MOST_ENTRIES = 50_000_000  # of the Jacobian


def calibrate(
    ds: xr.Dataset,
    parameters: Any,
    source: Any,
    *,
    build: Build | None,
    zones: Any,
    weights: Mapping[str, float] | None,
    max_trials: int,
    options: Options,
    progress: bool | None,
    table_options: TableOptions,
) -> Fit:
    """Fit the parameters, and say what the observations cannot tell."""
    if (
        isinstance(max_trials, bool)
        or not isinstance(max_trials, int | np.integer)
        or max_trials < 1
    ):
        raise ModelError(f"'max_trials' is {max_trials!r}. It must be a whole number above 0.")
    given = one_member(ds) if build is None else None
    if given is not None:
        ds = without_results(ds, given, {}).compute()
    space = make_space(ds, given, parameters, build)
    first = space.model(space.column("initial"))
    model = one_member(first)
    _, job = prepare(first, options, "heads")
    observations = read_observations(source, first, model, zones, table_options, measured=True)
    weighting = weights_of(observations, weights)
    objective = _objective(space, observations, weighting)
    simulator = Simulator(space, observations, replace(job, threads=available_threads()))
    start = space.coordinates(space.column("initial"))
    with Progress(None, " trials", progress, "Calibrating") as bar:
        rough = None if build else _coarser(space, model)
        if rough is not None:
            start = _rough_fit(rough, simulator, objective, bar, start, max_trials)
        search = Search(simulator, objective, bar, CLOSENESS)
        best = search.run(start, max_trials)
    summary = estimates(space, objective, best, bool(np.isfinite(observations["std"]).all()))
    converged = search.has_arrived(best, CONVERGED)
    notes = [*cautions(space, objective, best, summary), *best.findings.warnings.values()]
    if not converged:
        notes.insert(0, _unfinished(search, max_trials))
    summary.attrs |= {
        "converged": int(converged),
        "trials": search.trials,
        "failed_trials": search.failed,
        "derivatives": "differences" if search.by_differences else "linearisation",
    }
    for note in notes:
        warn(note)
    values = summary["estimate"].values
    calibrated = space.model(values)
    if build is None:  # samples are drawn around the calibrated model, which a file holds
        pairs = zip(space.unknowns, values, strict=True)
        space = replace(space, ds=calibrated, unknowns=[one._replace(own=v) for one, v in pairs])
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


def _coarser(space: Space, model: Model) -> Space | None:
    """The same parameters in a model with far fewer time steps, if it can be made."""
    if model.layout.label_count < 4 * THINNING:
        return None
    kept, time = coarser_labels(model, THINNING), model.spelled["time"]
    timed = any(time in target.numbers.dims for target in space.targets)
    if timed or kept.mean() > 1 / 4:
        return None
    return replace(space, ds=space.ds.isel({time: kept}))


def _rough_fit(
    rough: Space,
    simulator: Simulator,
    objective: Objective,
    bar: Progress,
    start: np.ndarray,
    most: int,
) -> np.ndarray:
    """Go most of the way with longer time steps, and then correct for their error."""
    search = Search(replace(simulator, space=rough), objective, bar, ROUGHLY)
    try:
        near = search.run(start, most)
    except FAILURES:  # if that is the model's own fault, the real search says so
        return start
    if (simulated := simulator.values(near.at)) is None:
        return start
    step = search.best_step(near._replace(simulated=simulated))
    # A long step is beyond what the linearisation holds for.
    return near.at + step * rough.column("stride") * (np.abs(step).max() < SHORT_STEP)


def _unfinished(search: Search, most: int) -> str:
    if search.trials >= most:
        cause = f"It stopped at max_trials={most}. Raise that, or calibrate fit.model again."
    elif search.failed:
        cause = (
            f"The model could not be solved in {search.failed} trials toward a better fit. Solve "
            "it just beyond these estimates to see why."
        )
    else:
        cause = "No step lowers the misfit, as at a kink. Try other first guesses."
    return f"The fit has not converged, so the estimates are not the best ones. {cause}"
