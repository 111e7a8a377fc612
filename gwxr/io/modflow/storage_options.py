"""STO's options that gwxr lacks, which make no difference while their cells stay full."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from gwxr.io.modflow.aquifer_input import Arrays, thickness
from gwxr.io.modflow.arrays import first_cell, grid_data
from gwxr.io.modflow.blocks import Block
from gwxr.io.modflow.clock import Clock
from gwxr.io.modflow.refusals import Refusals
from gwxr.io.modflow.trial import trial_heads

ROUNDING = 1e-9


def cells_that_must_stay_full(sto: Any, arrays: Arrays, clock: Clock, refusals: Refusals) -> Arrays:
    """Return, by option, the top of each cell that would store otherwise below it; else -inf."""
    if clock.steady.all():
        return {}
    active = arrays["IBOUND"] > 0
    converts = active & (grid_data(sto, "iconvert", active.shape, 0) != 0)
    cells = {"ICONVERT": converts != arrays["unconfined"]}
    if sto.ss_confined_only.get_data():
        cells["SS_CONFINED_ONLY"] = converts & (grid_data(sto, "ss", active.shape) > 0)
    top = arrays["bottom"] + thickness(arrays)
    return {
        name: np.where(flags, top, -np.inf)
        for name, flags in cells.items()
        if flags.any() and not refusals.ignores(name)
    }


def check_stay_full(
    ds: xr.Dataset, tops: Arrays, fixed: Iterable[Block], clock: Clock, refusals: Refusals
) -> None:
    """Solve the model, and refuse each option if one of its cells drains in a transient step."""
    if (heads := trial_heads(ds)) is None:
        for name in tops:
            refusals.add(name, "a trial run to see whether it matters has failed")
        return
    heads = heads[:, :, ::-1].reshape(len(heads), -1)
    stores = np.repeat(~clock.steady[:, None], heads.shape[1], axis=1)
    for block in fixed:
        stores[block.labels, block.cells] = False
    lowest = np.full(heads.shape[1], np.inf)
    for ends in (heads[:-1], heads[1:]):
        np.fmin(lowest, np.fmin.reduce(ends, where=stores[1:], initial=np.inf), out=lowest)
    for name, top in tops.items():
        if (drains := lowest.reshape(top.shape) < top - ROUNDING).any():
            cell = first_cell(drains)
            unlike = "unlike ICELLTYPE " * (name == "ICONVERT")
            refusals.add(name, f"{unlike}in cells that are not always full, such as {cell}")
