"""A MODFLOW 6 simulation as a model."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from gwxr.errors import ModelError, warn
from gwxr.io.modflow.aquifer_input import Arrays, grid_data, read_aquifer
from gwxr.io.modflow.blocks import Block, BlockReader, is_array_package
from gwxr.io.modflow.clock import Clock, read_clock, time_labels
from gwxr.io.modflow.keywords import kind_of
from gwxr.io.modflow.loading import FlowModel, flopy_errors, load
from gwxr.io.modflow.names import LENGTH_UNITS, PACKAGES, TIME_UNITS
from gwxr.io.modflow.pass_through import close_gaps
from gwxr.io.modflow.refusals import Refusals
from gwxr.io.modflow.storage_options import cells_that_must_stay_full, check_stay_full
from gwxr.io.modflow.stress_input import as_et_grids, as_points, as_recharge
from gwxr.model.crs import NAME, grid_mapping
from gwxr.model.grid import grid
from gwxr.model.units import Units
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
        The folder that holds ``mfsim.nam``, that file, or a simulation in memory.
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

    newton = model.gwf.name_file.newtonoptions.has_data()
    domain = arrays["IBOUND"]
    if not newton and not refusals.ignores("REWET"):
        arrays["IBOUND"] = np.where(_dry_for_ever(arrays, read), 0, domain).astype(np.int8)
    read = [(one, _acting(one, blocks, domain, arrays["IBOUND"])) for one, blocks in read]
    active = arrays["IBOUND"] > 0
    ds = _with_aquifer(model, clock, close_gaps(arrays))
    ds.coords["formulation"] = "newton" if newton else "standard"
    for kind in PACKAGES:
        made = _boundary(kind, read, ds, active)
        ds = ds.assign_coords(made.coords).assign(made.data_vars)
    if "well_rate" in ds:
        ds["well_taper"] = taper
    for name, variable in ds.data_vars.items():
        variable.attrs["long_name"] = VARIABLES[str(name)].description
    if full:
        fixed = (block for one, blocks in read if kind_of(one) == "chd" for block in blocks)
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


def _dry_for_ever(arrays: Arrays, read: Read) -> np.ndarray:
    """The cells that start dry, which MODFLOW's standard formulation never wets again."""
    dry = arrays["unconfined"] & (arrays["initial_head"] <= arrays["bottom"])
    for package, blocks in read:
        for block in blocks if kind_of(package) == "chd" else ():
            dry.flat[block.cells] = False
    if dry.any():
        warn(
            f"Without NEWTON, MODFLOW leaves out the cells that start dry ({dry.sum():,}, such as "
            f"{tuple((np.argwhere(dry)[0] + 1).tolist())}), so their 'IBOUND' is 0."
        )
    return dry


def _acting(package: Any, blocks: list[Block], domain: np.ndarray, wet: np.ndarray) -> list[Block]:
    """Switch off the entries in inactive cells. Areal ones sink through cells that are dry."""
    if (wet > 0).all():
        return blocks
    target = np.where(wet > 0, np.arange(wet.size).reshape(wet.shape), -1)
    if PACKAGES[kind_of(package)].is_areal and not package.fixed_cell.get_data():
        for layer in reversed(range(len(wet) - 1)):
            passes = (wet[layer] <= 0) & (domain[layer] != 0)
            np.copyto(target[layer], target[layer + 1], where=passes)
        target[domain <= 0] = -1
    return [block._replace(cells=target.ravel()[block.cells]) for block in blocks]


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
    ds = _grid(model, arrays.pop("top"), arrays.pop("bottom"), time_unit or "d")
    if clock.elapsed.size > 1:
        ds.coords["time"] = time_labels(clock, model.tdis.start_date_time.get_data(), time_unit)
        if clock.steady.any():
            ds["steady"] = "time", clock.steady
    if not arrays["unconfined"].any():
        del arrays["unconfined"]
    return ds.assign({name: (CELLS, values) for name, values in arrays.items()})


def _grid(model: FlowModel, top: np.ndarray, bottom: np.ndarray, time_unit: str) -> xr.Dataset:
    dis = model.one("dis")
    x, y, angle = (float(one.get_data() or 0) for one in (dis.xorigin, dis.yorigin, dis.angrot))
    delc, delr = grid_data(dis, "delc", top.shape[:1]), grid_data(dis, "delr", top.shape[1:])
    x_edges, y_edges = (np.append(0.0, np.cumsum(widths)) for widths in (delr, delc[::-1]))
    if not (delr > 0).all() or not (delc > 0).all():
        raise ModelError(f"DELR and DELC in {dis.filename} must be above 0. Correct them.")
    units = Units(LENGTH_UNITS.get(str(dis.length_units.get_data()).lower(), "m"), time_unit)
    rotated = angle % 360 != 0
    ds = grid(
        x_edges + (0 if rotated else x),
        y_edges + (0 if rotated else y),
        top=top,
        bottom=bottom,
        length_unit=units.length,
        time_unit=units.time,
    )
    if rotated:
        ds = ds.assign_coords(x_origin=x, y_origin=y, rotation=angle)
    if hasattr(dis, "crs") and (crs := dis.crs.get_data()) is not None:
        try:
            ds.coords[NAME] = grid_mapping(_crs_text(crs), units)
        except ModelError as error:
            warn(f"The CRS in {dis.filename} is left out. {error}")
    return ds


def _crs_text(given: Any) -> str:
    """FloPy holds the option as text, or as the words of its line."""
    words = [given] if isinstance(given, str) else [str(word) for word in given[0]]
    return " ".join(word for word in words if word.upper() != "CRS").strip("'\"")
