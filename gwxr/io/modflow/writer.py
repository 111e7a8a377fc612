"""A model as a MODFLOW 6 simulation."""

from __future__ import annotations

import math
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gwxr._optional import require
from gwxr.errors import ModelError, listing, warn
from gwxr.flow.simulation import Problem
from gwxr.io.gis.frame import read_frame
from gwxr.io.modflow.aquifer_output import add_aquifer, by_layer
from gwxr.io.modflow.cells import Cells, equivalent_cells
from gwxr.io.modflow.keywords import ALLOWED
from gwxr.io.modflow.low_levels import with_levels_raised
from gwxr.io.modflow.names import CRS_SUFFIX, LENGTH_UNITS, TIME_UNITS
from gwxr.io.modflow.solution import newton_options, solver_settings, starting_heads
from gwxr.io.modflow.stress_output import (
    add_package,
    changes_by_package,
    has_long_lists,
    point_names,
)
from gwxr.model.crs import read_crs
from gwxr.model.findings import Findings, show
from gwxr.model.gaps import check_presence, presence
from gwxr.model.model import Model
from gwxr.model.problem import build_problem
from gwxr.model.properties import Properties
from gwxr.model.reading import read_model
from gwxr.model.units import Units

NAME = "model"
INPUTS = {*ALLOWED, "rcha", "evta", "ims", "oc"}
RESULTS = (f"{NAME}.hds", f"{NAME}.cbc", f"{NAME}.lst", f"{NAME}.dis.grb", "mfsim.lst")
CRS_FILE = f"{NAME}.dis{CRS_SUFFIX}"


def write_simulation(ds: xr.Dataset, folder: str | os.PathLike[str], overwrite: bool) -> Path:
    """Write a model into a folder, which is not touched until all files are ready."""
    folder = Path(folder).expanduser().resolve()
    if folder.exists() and not folder.is_dir():
        raise ModelError(f"{folder} is a file. Give a folder for the simulation.")
    ours = [path for path in folder.glob(f"{NAME}.*") if path.suffix[1:] in INPUTS]
    if not overwrite and (taken := [*folder.glob("mfsim.nam"), *ours]):
        raise ModelError(
            f"{folder} already holds a simulation ({listing((path.name for path in taken), 3)}). "
            "Choose another folder, or pass overwrite=True."
        )
    with tempfile.TemporaryDirectory() as scratch:
        simulation = build_simulation(ds, scratch)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            unfinished = tempfile.TemporaryDirectory(dir=folder, prefix=".unfinished")
        except OSError as error:
            raise ModelError(f"{folder} cannot be written: {error.strerror}.") from None
        with unfinished as place:
            simulation.set_sim_path(place)
            simulation.write_simulation(silent=True)
            if (crs := read_crs(ds)) is not None:
                Path(place, CRS_FILE).write_text(crs.to_wkt(), encoding="utf-8")
            for name in (*RESULTS, CRS_FILE):  # they would pass for those of the new model
                (folder / name).unlink(missing_ok=True)
            for path in Path(place).iterdir():
                path.replace(folder / path.name)
    return folder


def build_simulation(ds: xr.Dataset, folder: str | os.PathLike[str]) -> Any:
    """Return a model as a `flopy.mf6.MFSimulation` that has not been written yet."""
    mf6 = require("flopy.mf6", "modflow")
    member, problem = _checked(ds)
    aquifer = problem.network.aquifer
    cells = equivalent_cells(aquifer, problem.idle)
    _warn_of_differences(member, problem, cells)
    labels = range(0 if problem.steady[0] else 1, problem.steady.size)
    changes, rest = (
        changes_by_package(
            (with_levels_raised(problem.forcing(label), problem.network)[part] for label in labels),
            cells,
        )
        for part in (0, 1)
    )

    simulation = mf6.MFSimulation(
        sim_name=NAME,
        sim_ws=folder,
        verbosity_level=0,
        lazy_io=True,
        use_pandas=has_long_lists(changes),
    )
    _write_every_digit(simulation.simulation_data)
    _add_times(mf6, simulation, member, problem, labels)
    newton = newton_options(ds, aquifer)
    mf6.ModflowIms(simulation, **solver_settings(problem, bool(newton), {*changes, *rest}))
    gwf = mf6.ModflowGwf(simulation, modelname=NAME, save_flows=True, newtonoptions=newton)
    add_aquifer(mf6, gwf, cells, problem, labels, _position(ds, member))
    owners = np.searchsorted(cells.layers, np.arange(cells.shape[0]))
    mf6.ModflowGwfic(gwf, strt=by_layer(starting_heads(ds, member, problem, labels.start)[owners]))
    taper = Properties(member, Findings()).scalar("well_taper")
    for kind, periods in changes.items():
        reduces = kind == "wel" and aquifer.unconfined is not None and taper > 0
        options = {"auto_flow_reduce": taper} if reduces else {}
        add_package(mf6, gwf, kind, periods, cells, point_names(member, kind), **options)
    for kind, periods in rest.items():
        add_package(
            mf6, gwf, kind, periods, cells, None, pname=f"low_{kind}", filename=f"{NAME}.low.{kind}"
        )
    if rest:
        warn(
            "MODFLOW 6 refuses a boundary whose level is below the bottom of its unconfined cell. "
            f"Such levels are raised, and the packages in {NAME}.low.* make up the difference: "
            "the heads are the same, but the budget is split otherwise."
        )
    mf6.ModflowGwfoc(
        gwf,
        head_filerecord=RESULTS[0],
        budget_filerecord=RESULTS[1],
        saverecord=[("HEAD", "ALL"), ("BUDGET", "ALL")],
        printrecord=[("BUDGET", "ALL")],
    )
    return simulation


def _checked(ds: xr.Dataset) -> tuple[Model, Problem]:
    findings = Findings()
    model = read_model(ds, findings)
    if model is not None and model.member_count != 1:
        choice = ", ".join(f"{dim}=0" for dim in model.members)
        raise ModelError(
            f"A MODFLOW 6 simulation holds one model, but this Dataset has {model.member_count} "
            f"members along {listing(map(repr, model.members))}. Select one, as with "
            f"ds.isel({choice})."
        )
    member, problem = None, None
    if model is not None:
        member = next(model.each_member())[1].loaded(timed=False)
        check_presence(member, presence(member), findings)
        problem = build_problem(member, findings)
    findings.announce()
    assert member is not None
    assert problem is not None
    return member, problem


def _warn_of_differences(member: Model, problem: Problem, cells: Cells) -> None:
    aquifer = problem.network.aquifer
    if cells.shape != aquifer.shape:
        warn(
            "MODFLOW 6 has no 'resistance_z', and here no vertical conductivity can stand in for "
            "it, so it is written as thin layers. The model's own layers are MODFLOW's "
            f"{listing(cells.layers + 1, 100)}."
        )
    if member.layout.axial and aquifer.unconfined is not None and aquifer.formulation != "newton":
        warn(
            "With formulation='standard', a straight section only approximates unconfined rings, "
            "so MODFLOW's heads will differ a little. Use 'newton', or narrower rings."
        )


def _write_every_digit(settings: Any) -> None:
    settings.reg_format_str = settings.sci_format_str = "{:.16g}"
    settings.max_columns_of_data = 100


def _unit_name(names: dict[str, str], units: Units, dimension: str) -> str:
    size = {"length": "metres", "time": "seconds"}[dimension]
    for name, symbol in names.items():
        known = units._replace(**{dimension: symbol})
        if math.isclose(getattr(known, size), getattr(units, size), rel_tol=1e-5):
            return name
    warn(
        f"MODFLOW 6 has no name for the unit '{getattr(units, dimension)}', so the files call it "
        "unknown. Their numbers are in that unit."
    )
    return "unknown"


def _add_times(mf6: Any, simulation: Any, member: Model, problem: Problem, labels: range) -> None:
    """One period a label. A steady start takes no time, so that elapsed times stay the same."""
    timeline = member.layout.timeline
    lengths = [1.0] if timeline is None else np.nan_to_num(problem.periods[labels.start :]).tolist()
    unit, start = _unit_name(TIME_UNITS, member.layout.units, "time"), None
    if timeline is not None and timeline.has_dates and unit != "unknown":
        first = timeline.labels[0]
        start = show(first) if isinstance(first, np.datetime64) else first.isoformat()
    mf6.ModflowTdis(
        simulation,
        time_units=unit,
        start_date_time=start,
        nper=len(lengths),
        perioddata=[(length, 1, 1.0) for length in lengths],
    )


def _position(ds: xr.Dataset, member: Model) -> dict[str, Any]:
    """DIS's options: the unit, and where the lower left corner lies on the map."""
    plan = member.layout.plan
    frame = read_frame(ds)
    x, y = frame.to_map(plan.x_edges[0], plan.y_edges[0])
    return {
        "length_units": _unit_name(LENGTH_UNITS, member.layout.units, "length"),
        "xorigin": float(x),
        "yorigin": float(y),
        "angrot": frame.rotation or None,
    }
