"""Solute transport: from the user's sources and properties to a Dataset along `time`."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from functools import partial
from math import inf
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr._arguments import bounded_count, check_count
from gwxr.errors import ModelError, listing
from gwxr.model.findings import show
from gwxr.model.model import Model
from gwxr.model.outputs import describe
from gwxr.model.sizes import cell_sizes
from gwxr.model.units import CONDUCTANCE, LENGTH, Dimension
from gwxr.model.variables import TERMS, Variable
from gwxr.particles.clock import Clock
from gwxr.particles.labelling import gather, on_grid, time_coordinate
from gwxr.particles.medium import well_labels
from gwxr.particles.requests import ask_room, prepared
from gwxr.particles.sources import point_sources
from gwxr.particles.threads import thread_count
from gwxr.particles.walking import Walk, simulate
from gwxr.results.arguments import with_arguments
from gwxr.results.flow_field import FIRST_WELL
from gwxr.results.stored import budget_terms
from gwxr.run.lazy import Output

MOST_PARTICLES = 10**8
MOST_STEPS = 10**6
_UNITS = {
    "longitudinal_dispersivity": LENGTH,
    "transverse_dispersivity": LENGTH,
    "vertical_dispersivity": LENGTH,
    "diffusion": CONDUCTANCE,
    "decay": Dimension(0, -1),
}
_MASSES = {
    "released": "mass that has entered the aquifer",
    "stored": "mass in the aquifer, dissolved and sorbed",
    "decayed": "mass that has decayed",
}


def random_walk(
    model: Model,
    ds: xr.Dataset,
    table: pd.DataFrame | None,
    times: Any,
    *,
    fields: Mapping[str, Any],
    retardation: Any,
    inflow: Mapping[str, Any] | None,
    particles: int,
    step: Any,
    seed: int | None,
    positions: bool,
) -> xr.Dataset:
    """Simulate the sources of a table from `read_table`, and those among the `fields`."""
    model = prepared(model, ds, retardation)
    terms = [term for term in budget_terms(model) if term != "storage"]
    inflows = _inflow_names(inflow, terms)
    if table is None and fields["initial_concentration"] is None and not inflows:
        raise ModelError(
            "There is no solute. Give 'sources', 'initial_concentration' or 'inflow_concentration'."
        )
    fields = {**fields, **{inflows[term]: value for term, value in (inflow or {}).items()}}
    rows = [Variable(name, name, _UNITS.get(name), limits=(0.0, inf)) for name in fields]
    model = with_arguments(model, ds, {row: fields[row.name] for row in rows})
    clock = Clock(model)
    if times is None and clock.timeline is not None:
        times = clock.timeline.labels
    elapsed = _read_times(clock, times)
    seed = secrets.randbits(31) if seed is None else seed
    check_count("seed", seed, 0)
    plan = Walk(
        points=point_sources(clock, table, elapsed[-1]),
        inflows=inflows,
        steps=clock.steps(0.0, elapsed[-1]),
        times=elapsed,
        count=bounded_count("particles", particles, MOST_PARTICLES),
        step=_read_step(clock, step, elapsed[-1]),
        seed=int(seed),
        keeps_positions=bool(positions),
        threads=thread_count(model),
    )
    time, cells = {"time": elapsed.size}, cell_sizes(model)
    outputs = dict.fromkeys(_MASSES, Output(time)) | {
        "concentration": Output(time | cells),
        "captured": Output(time | {"owner": FIRST_WELL + well_labels(model).size}),
    }
    if positions:
        outputs["walkers"] = Output(time | {"particle": plan.count, "axis": 4})
    each_time = np.prod(model.layout.shape) + 4 * plan.count * positions
    ask_room(
        10 * plan.count + elapsed.size * int(each_time), model, "particles, times or positions"
    )
    made = _dataset(model, gather(model, partial(simulate, plan), outputs), terms)
    labels = time_coordinate(clock, times, elapsed)
    return on_grid(made, model, ds).assign_coords(time=labels).assign_attrs(seed=plan.seed)


def _inflow_names(inflow: Mapping[str, Any] | None, terms: list[str]) -> dict[str, str]:
    if inflow is not None and not (isinstance(inflow, Mapping) and set(inflow) <= set(terms)):
        raise ModelError(
            "'inflow_concentration' must be a dict whose keys are among this model's boundaries: "
            f"{listing(map(repr, terms), 10)}."
        )
    return {term: f"inflow_concentration[{term}]" for term in inflow or {}}


def _read_times(clock: Clock, times: Any) -> np.ndarray:
    elapsed = clock.read([] if times is None else times, "times")
    if not elapsed.size:
        raise ModelError("Give 'times': the times at which the solute is to be reported.")
    if elapsed[0] < 0 or elapsed[-1] == 0 or (np.diff(elapsed) <= 0).any():
        start = show(clock.labels(np.zeros(1))[0])
        raise ModelError(f"'times' must increase, from the start at {start} or later.")
    return elapsed


def _read_step(clock: Clock, step: Any, duration: float) -> float | None:
    if step is None:
        return None
    length = clock.durations(step, "step")
    if length.size != 1 or not duration / MOST_STEPS <= length[0] < inf:
        raise ModelError(
            f"'step' is {show(step)}. Give one length of time, of at least "
            f"{show(duration / MOST_STEPS)}: a walk has at most {MOST_STEPS:,} steps."
        )
    return float(length[0])


def _dataset(model: Model, made: dict[str, xr.DataArray], terms: list[str]) -> xr.Dataset:
    owners = made["captured"]
    wells = owners.isel(owner=slice(FIRST_WELL, None)).rename(owner="well")
    captured = owners.isel(owner=[TERMS.index(term) for term in terms]).rename(owner="boundary")
    captured = captured.assign_coords(boundary=np.array(terms, object))
    captured = captured + (captured.boundary == "well") * wells.sum("well")
    gone = made["stored"] + made["decayed"] + captured.sum("boundary")
    variables = {
        "concentration": (made["concentration"], "dissolved mass per volume of water"),
        **{f"mass_{name}": (made[name], words) for name, words in _MASSES.items()},
        "mass_captured": (captured, "mass that each boundary has taken"),
        "mass_error": (made["released"] - gone, "released mass that is not accounted for"),
    }
    if wells.sizes["well"]:
        wells = wells.assign_coords(well=well_labels(model))
        variables["well_mass"] = wells, "mass that each well has taken"
    result = xr.Dataset(
        {name: one.assign_attrs(long_name=words) for name, (one, words) in variables.items()}
    )
    for axis, name in enumerate(["x", "y", "z", "mass"] if "walkers" in made else []):
        attrs = describe(
            f"{name} of the particle", LENGTH if axis < 3 else None, model.layout.units
        )
        result[f"particle_{name}"] = made["walkers"].isel(axis=axis).assign_attrs(attrs)
    return result
