"""The cells of an aquifer, as FloPy's DIS, NPF, STO and HFB."""

from __future__ import annotations

from typing import Any

import numpy as np

from gwxr.flow.simulation import Problem
from gwxr.io.modflow.cells import Cells


def add_aquifer(
    mf6: Any, gwf: Any, cells: Cells, problem: Problem, labels: range, position: dict[str, Any]
) -> None:
    """Add the packages to a FloPy model. `position` holds the options of DIS."""
    arrays = {name: by_layer(values) for name, values in cells.arrays.items()}
    layers, rows, columns = cells.shape
    mf6.ModflowGwfdis(
        gwf,
        nlay=layers,
        nrow=rows,
        ncol=columns,
        delr=_compact(cells.delr),
        delc=_compact(cells.delc[::-1]),
        top=_compact(cells.top[::-1]),
        botm=arrays["botm"],
        idomain=None if (cells.arrays["idomain"] == 1).all() else arrays["idomain"],
        **position,
    )
    unlike_k = [n for n in ("k22", "k33") if not np.array_equal(cells.arrays[n], cells.arrays["k"])]
    mf6.ModflowGwfnpf(gwf, **{name: arrays[name] for name in ("icelltype", "k", *unlike_k)})
    if "ss" in arrays:
        steady = problem.steady[labels.start :]
        turns = np.flatnonzero(np.append(True, steady[1:] != steady[:-1])).tolist()
        mf6.ModflowGwfsto(
            gwf,
            iconvert=arrays["icelltype"],
            ss=arrays["ss"],
            sy=arrays.get("sy", 0.0),
            steady_state={period: True for period in turns if steady[period]} or None,
            transient={period: True for period in turns if not steady[period]},
        )
    before, after, leakance = cells.barriers
    if leakance.size:
        faces = list(
            zip(cells.cellids(before), cells.cellids(after), leakance.tolist(), strict=True)
        )
        mf6.ModflowGwfhfb(gwf, maxhfb=leakance.size, stress_period_data={0: faces})


def by_layer(values: np.ndarray) -> Any:
    """Return an array as FloPy takes it: a layer at a time, with the northern row first."""
    layers = [_compact(plane[::-1]) for plane in values]
    return layers if len(layers) > 1 else layers[0]


def _compact(values: np.ndarray) -> Any:
    """One number for an array that holds no other, which FloPy writes as a constant."""
    first = values.flat[0]
    return first.item() if (values == first).all() else np.ascontiguousarray(values)
