"""A MODFLOW 6 simulation as a model."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from gwxr.io.modflow.aquifer_input import Arrays, read_aquifer
from gwxr.io.modflow.blocks import Block, BlockReader, is_array_package
from gwxr.io.modflow.clock import Clock, read_clock, time_labels
from gwxr.io.modflow.dry_cells import in_wet_cells, without_dry_cells
from gwxr.io.modflow.grid_input import read_grid
from gwxr.io.modflow.keywords import kind_of
from gwxr.io.modflow.loading import FlowModel, flopy_errors, load
from gwxr.io.modflow.names import PACKAGES, TIME_UNITS
from gwxr.io.modflow.pass_through import close_gaps
from gwxr.io.modflow.refusals import Refusals
from gwxr.io.modflow.storage_options import cells_that_must_stay_full, check_stay_full
from gwxr.io.modflow.stress_input import as_et_grids, as_points, as_recharge
from gwxr.model.variables import CELLS, VARIABLES

Read = list[tuple[Any, list[Block]]]


def from_modflow6(simulation: Any, *, ignore: str | Iterable[str] = ()) -> xr.Dataset:
    """Read a MODFLOW 6 simulation with one flow model on a DIS grid.

    IC, NPF, STO, CHD, WEL, RCH, EVT, GHB, DRN, RIV and HFB are read. Solver settings, output
    control and observations are passed over, and all else is refused by name. This needs the
    `modflow` extra, but not MODFLOW itself.

    Parameters
    ----------
    simulation : path or flopy.mf6.MFSimulation
        The folder that holds ``mfsim.nam``, that file, or a simulation in memory. Give a path if
        there are files, since only then can gwxr tell what FloPy has skipped in them.
    ignore : list of str
        Packages, options, exchanges and models to go on without, by the names that the refusal
        gives, such as ``["SFR", "XT3D"]``. The heads are then no longer MODFLOW's.

    Returns
    -------
    xarray.Dataset
        A model in the simulation's units. `time` holds the start and the end of every time step;
        a single steady step gives no `time`. Lists become points, except recharge.

    Raises
    ------
    ModelError
        If the simulation cannot be read, or uses something that gwxr does not model.
    """
    refusals = Refusals(ignore)
    model = load(simulation, refusals)
    try:
        with flopy_errors():
            clock = read_clock(model.tdis, model.one("sto"))
            arrays = read_aquifer(model, clock, refusals)
            read = [
                (package, BlockReader(package, clock, arrays["IBOUND"] > 0, refusals).blocks())
                for package in model.packages
                if kind_of(package) in PACKAGES
            ]
            full = cells_that_must_stay_full(model.one("sto"), arrays, clock, refusals)
        taper = _well_taper(read, arrays["unconfined"], refusals)
    finally:  # what is not modelled may be why the rest could not be read
        refusals.raise_any()

    domain = arrays["IBOUND"]
    fixed = [block for one, blocks in read if kind_of(one) == "chd" for block in blocks]
    if not model.is_newton and not refusals.ignores("REWET"):
        arrays["IBOUND"] = without_dry_cells(arrays, fixed)
    active = arrays["IBOUND"] > 0
    read = [(one, in_wet_cells(one, blocks, domain, active)) for one, blocks in read]
    ds = _with_aquifer(model, clock, close_gaps(arrays))
    for kind in PACKAGES:
        made = _boundary(kind, read, ds, active)
        ds = ds.assign_coords(made.coords).assign(made.data_vars)
    if "well_rate" in ds:
        ds["well_taper"] = taper
    for name, variable in ds.data_vars.items():
        variable.attrs["long_name"] = VARIABLES[str(name)].description
    if full:
        check_stay_full(ds, full, fixed, clock, refusals)
        refusals.raise_any()
    return ds


def _well_taper(read: Read, unconfined: np.ndarray, refusals: Refusals) -> float:
    """One taper holds for all wells, so the packages in which it matters must agree."""
    tapers, deciding = set(), set()
    for package, blocks in read:
        if kind_of(package) == "wel":
            given = package.auto_flow_reduce.get_data()
            taper = 0.0 if given is None else 0.1 if given <= 0 else min(float(given), 1.0)
            tapers.add(taper)
            if any((unconfined.flat[b.cells] & (b.values["well_rate"] < 0)).any() for b in blocks):
                deciding.add(taper)
    if len(deciding) > 1:
        refusals.add("AUTO_FLOW_REDUCE", "it differs between the WEL packages")
    return 0.0 if refusals.ignores("AUTO_FLOW_REDUCE") else max(deciding or tapers, default=0.0)


def _boundary(kind: str, read: Read, ds: xr.Dataset, active: np.ndarray) -> xr.Dataset:
    own = [(package, blocks) for package, blocks in read if kind_of(package) == kind and blocks]
    packages = [(str(package.package_name), blocks) for package, blocks in own]
    if not own:
        return xr.Dataset()
    if kind == "rch":
        return as_recharge(packages, ds, active)
    if all(is_array_package(package) for package, _ in own):
        return as_et_grids(packages, ds, active)
    return as_points(PACKAGES[kind].boundary, packages, ds)


def _with_aquifer(model: FlowModel, clock: Clock, arrays: Arrays) -> xr.Dataset:
    time_unit = TIME_UNITS.get(str(model.tdis.time_units.get_data()).lower())
    ds = read_grid(model.one("dis"), arrays.pop("top"), arrays.pop("bottom"), time_unit or "d")
    ds.coords["formulation"] = "newton" if model.is_newton else "standard"
    if clock.elapsed.size > 1:
        ds.coords["time"] = time_labels(clock, model.tdis.start_date_time.get_data(), time_unit)
        if clock.steady.any():
            ds["steady"] = "time", clock.steady
    if not arrays["unconfined"].any():
        del arrays["unconfined"]
    return ds.assign({name: (CELLS, values) for name, values in arrays.items()})
