"""DIS, IC, NPF, STO and HFB, as the variables of gwxr's aquifer."""

from __future__ import annotations

from typing import Any

import numpy as np

from gwxr.errors import warn
from gwxr.io.modflow.arrays import first_cell, grid_data
from gwxr.io.modflow.barriers import beside_barriers, read_barriers
from gwxr.io.modflow.clock import Clock
from gwxr.io.modflow.keywords import options_of
from gwxr.io.modflow.loading import FlowModel
from gwxr.io.modflow.refusals import Refusals

Arrays = dict[str, np.ndarray]


def read_aquifer(model: FlowModel, clock: Clock, refusals: Refusals) -> Arrays:
    """Return `top` and arrays on MODFLOW's (layer, row, column), with IDOMAIN as `IBOUND`."""
    dis, npf = model.one("dis"), model.one("npf")
    shape = dis.nlay.get_data(), dis.nrow.get_data(), dis.ncol.get_data()
    top, bottom = grid_data(dis, "top", shape[1:]), grid_data(dis, "botm", shape)
    domain = np.sign(grid_data(dis, "idomain", shape, 1)).astype(np.int8)
    active, k = domain > 0, grid_data(npf, "k", shape)
    arrays = {"top": top, "bottom": bottom, "IBOUND": domain, "k": k}
    for name, given in (("ky", "k22"), ("kz", "k33")):
        if getattr(npf, given).has_data():
            is_ratio = getattr(npf, f"{given}overk").get_data()
            arrays[name] = grid_data(npf, given, shape) * (k if is_ratio else 1.0)
    _refuse_angles(npf, active, refusals)
    kinds = grid_data(npf, "icelltype", shape, 0)
    if npf.thickstrt.get_data() and (kinds[active] < 0).any():
        refusals.add("THICKSTRT", f"in {npf.filename}")
    arrays["unconfined"] = (kinds != 0) & active
    arrays["initial_head"] = grid_data(model.one("ic"), "strt", shape)
    if (sto := model.one("sto")) is not None and sto.ss.has_data():
        arrays |= _storage(sto, arrays)
    arrays |= read_barriers(model.all("hfb"), clock, shape, refusals)
    # Without NEWTON, MODFLOW's HFB knows only the types 0 and 1, and drops the barrier for others.
    if not model.is_newton and (odd := (kinds > 1) & active & beside_barriers(arrays)).any():
        refusals.add("ICELLTYPE", f"above 1 beside a barrier, as in the cell {first_cell(odd)}")
    return arrays


def thickness(arrays: Arrays) -> np.ndarray:
    """Return the thickness of every cell."""
    return -np.diff(arrays["bottom"], axis=0, prepend=arrays["top"][None])


def _refuse_angles(npf: Any, active: np.ndarray, refusals: Refusals) -> None:
    """A rotated conductivity is what XT3D is for, so with that option the two go together."""
    for name in ("angle1", "angle2", "angle3"):
        if not (grid_data(npf, name, active.shape, 0) % 180)[active].any():
            continue
        if "XT3D" not in options_of(npf):
            refusals.add(name, f"a rotated conductivity in {npf.filename}")
        elif not refusals.ignores("XT3D"):
            refusals.add("XT3D", f"with the rotation of {name.upper()}")
        elif not refusals.ignores(name):
            warn(f"{name.upper()} is ignored with XT3D: the conductivity lies along the grid.")


def _storage(sto: Any, arrays: Arrays) -> Arrays:
    active, unconfined = arrays["IBOUND"] > 0, arrays["unconfined"]
    storage = {"Ss": grid_data(sto, "ss", active.shape)}
    if sto.storagecoefficient.get_data():
        storage["Ss"] /= np.where(active & (thickness(arrays) > 0), thickness(arrays), np.inf)
    if unconfined.any():
        storage["Sy"] = grid_data(sto, "sy", active.shape, 0.0)
    return storage
