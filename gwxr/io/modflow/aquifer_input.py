"""DIS, IC, NPF, STO and HFB, as the variables of gwxr's aquifer."""

from __future__ import annotations

from typing import Any

import numpy as np

from gwxr.errors import ModelError, warn
from gwxr.io.modflow.blocks import cell_numbers
from gwxr.io.modflow.clock import Clock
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
    for hfb in model.all("hfb"):
        for name, resistance in _barriers(hfb, clock, shape, refusals).items():
            arrays[name] = arrays.get(name, 0.0) + resistance
    return arrays


def grid_data(
    package: Any, name: str, shape: tuple[int, ...], default: float | None = None
) -> np.ndarray:
    """Return a copy of one array of a package."""
    data = getattr(package, name)
    if data.has_data():
        return np.array(data.get_data(apply_mult=True), float).reshape(shape)
    if default is None:
        raise ModelError(f"{package.filename} lacks {name.upper()}. Add it.")
    return np.full(shape, default)


def thickness(arrays: Arrays) -> np.ndarray:
    """Return the thickness of every cell."""
    return -np.diff(arrays["bottom"], axis=0, prepend=arrays["top"][None])


def _refuse_angles(npf: Any, active: np.ndarray, refusals: Refusals) -> None:
    """A rotated conductivity is what XT3D is for, so with that option the two go together."""
    for name in ("angle1", "angle2", "angle3"):
        if not (grid_data(npf, name, active.shape, 0) % 180)[active].any():
            continue
        if not npf.xt3doptions.has_data():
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


def _barriers(hfb: Any, clock: Clock, shape: tuple[int, ...], refusals: Refusals) -> Arrays:
    """The resistance of the faces toward higher x and y. Barriers on one face add up."""
    found: np.ndarray | None = None
    for period in sorted({0, *clock.spans(hfb)}):
        resistance = np.zeros((2, *shape))
        rows = hfb.stress_period_data.get_data(period)
        if rows is not None and len(rows):
            place, anywhere = f"Period {period + 1} of {hfb.filename}", np.ones(shape, bool)
            cells = [cell_numbers(rows[side], anywhere, place) for side in ("cellid1", "cellid2")]
            low, high = (np.array(np.unravel_index(one, shape)) for one in np.sort(cells, axis=0))
            leakance = rows["hydchr"].astype(float)
            if (np.abs(high - low).sum(axis=0) != 1).any() or (high[0] != low[0]).any():
                refusals.add("HFB", f"a barrier in {hfb.filename} that is not on a side face")
            if (leakance < 0).any():
                refusals.add("HFB", f"a negative HYDCHR in {hfb.filename}")
            with np.errstate(divide="ignore"):
                # Rows run against y, so the face toward higher y is that of the later row.
                at = (high[1] - low[1] != 0).astype(int), low[0], high[1], low[2]
                np.add.at(resistance, at, 1 / np.abs(leakance))
        if found is not None and not np.array_equal(resistance, found):
            refusals.add("HFB", f"barriers in {hfb.filename} that change in time")
        found = resistance
    assert found is not None
    return {f"resistance_{axis}": one for axis, one in zip("xy", found, strict=True) if one.any()}
