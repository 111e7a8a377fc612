"""The blocks of stress packages, as the variables of gwxr's boundaries."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.io.modflow.blocks import Block
from gwxr.model.variables import CELLS

Packages = list[tuple[str, list[Block]]]
Pieces = Iterable[tuple[slice, np.ndarray]]


def as_points(boundary: str, packages: Packages, ds: xr.Dataset) -> xr.Dataset:
    """Return a boundary as points. An entry is the same point in every period that lists it."""
    blocks = [(number, block) for number, (_, own) in enumerate(packages) for block in own]
    entries = pd.concat(
        pd.DataFrame(
            {
                "package": number,
                "cell": block.cells,
                "name": "" if block.names is None else block.names,
                "block": at,
            }
        )
        for at, (number, block) in enumerate(blocks)
    )
    entries["repeat"] = entries.groupby(["block", "cell", "name"]).cumcount().to_numpy()
    identity = ["package", "cell", "name", "repeat"]
    numbers = entries.groupby(identity, sort=False).ngroup().to_numpy()
    own = np.split(numbers, np.cumsum([block.cells.size for _, block in blocks])[:-1])
    points = entries.iloc[np.unique(numbers, return_index=True)[1]]

    made, count = xr.Dataset(), ds.sizes.get("time", 1)
    for name in blocks[0][1].values:
        varies = any(
            block.labels != slice(0, count) or len(block.values[name]) > 1 for _, block in blocks
        )
        table = np.full(
            (count if varies else 1, len(points)), 0.0 if boundary == "well" else np.nan
        )
        for (_, block), columns in zip(blocks, own, strict=True):
            table[block.labels, columns] = block.values[name]
        made[name] = _timeless_if_constant(xr.Variable(("time", boundary), table))
    cells = points["cell"].to_numpy()
    index = np.unravel_index(np.maximum(cells, 0), [ds.sizes[dim] for dim in CELLS])
    for dim, at in zip(CELLS, index, strict=True):
        made[f"{boundary}_{dim}"] = boundary, ds[dim].values[at]
    origin = np.array([name for name, _ in packages])[points["package"]]
    made = made.assign_coords(_point_labels(boundary, points["name"].to_numpy(str), origin))
    return made.isel({boundary: cells >= 0}) if (cells >= 0).any() else xr.Dataset()


def _point_labels(boundary: str, names: np.ndarray, origin: np.ndarray) -> dict[str, Any]:
    """Numbers, or else the boundnames made unique, with the names as they were given."""
    coords: dict[str, Any] = {boundary: np.arange(1, names.size + 1)}
    if (origin != origin[0]).any():
        coords[f"{boundary}_package"] = boundary, origin
    if (names != "").any():
        labels, taken, seen = [], set(names), Counter[str]()
        for name, package in zip(names, origin, strict=True):
            label = stem = name or package
            seen[stem] += 1
            if seen[stem] > 1 or not name:
                while (label := f"{stem}_{seen[stem]}") in taken:
                    seen[stem] += 1
                taken.add(label)
            labels.append(label)
        coords |= {boundary: labels, f"{boundary}_boundname": (boundary, names)}
    return coords


def as_recharge(packages: Packages, ds: xr.Dataset, active: np.ndarray) -> xr.Dataset:
    """Return the sum of the packages on the grid, with no more dimensions than it needs."""
    blocks = [block for _, own in packages for block in own]
    wetted = np.zeros(active.shape, bool)
    for block in blocks:
        flows = (block.cells >= 0) & block.values["recharge"].any(axis=0)
        wetted.flat[block.cells[flows]] = True
    layered = wetted.sum(axis=0).max() > 1
    matters = active if layered else active.any(axis=0)
    count = ds.sizes.get("time", 1)
    edges = {0, count, *(edge for one in blocks for edge in (one.labels.start, one.labels.stop))}

    def total(labels: slice) -> np.ndarray:
        present = [one for one in blocks if one.labels.start <= labels.start < one.labels.stop]
        rates = [_during(one, labels) for one in present]
        sums = np.zeros((max(map(len, rates), default=1), matters.size))
        for block, rate in zip(present, rates, strict=True):
            acts = block.cells >= 0
            rate = np.broadcast_to(rate, (len(sums), acts.size))[:, acts]
            np.add.at(sums.T, block.cells[acts] % matters.size, rate.T)
        # One number would stand for the uppermost cells alone.
        return sums if layered else _uniform_as_one(sums, matters.ravel())

    spans = [slice(*pair) for pair in pairwise(sorted(edges))]
    made = xr.Dataset({"recharge": _on_grid(((s, total(s)) for s in spans), count, matters.shape)})
    layer = np.where(wetted.any(axis=0), wetted.argmax(axis=0), active.argmax(axis=0))
    if not layered and (layer != active.argmax(axis=0)).any():
        made["recharge_layer"] = CELLS[1:], layer + 1
    return made


def _during(block: Block, labels: slice) -> np.ndarray:
    rate, first = block.values["recharge"], block.labels.start
    return rate if len(rate) == 1 else rate[labels.start - first : labels.stop - first]


def as_et_grids(packages: Packages, ds: xr.Dataset, active: np.ndarray) -> xr.Dataset:
    """Return array packages on the grid, stacked along `et` if there are several."""
    count, plane, grids = ds.sizes.get("time", 1), active.shape[1:], []
    columns, uppermost = active.any(axis=0).ravel(), active.argmax(axis=0).ravel()
    for _, blocks in packages:
        pieces: dict[str, list[tuple[slice, np.ndarray]]] = {}
        for block in blocks:
            acts = block.cells >= 0
            layer = np.where(acts, block.cells // acts.size, uppermost)[None] + 1.0
            for name, values in (block.values | {"et_layer": layer}).items():
                if name == "et_rate" and (columns & ~acts).any():
                    values = values * acts
                pieces.setdefault(name, []).append((block.labels, _uniform_as_one(values, columns)))
        grids.append({name: _on_grid(own, count, plane) for name, own in pieces.items()})
    if len(grids) == 1:
        return xr.Dataset(grids[0])
    stacks = {name: xr.broadcast(*(xr.DataArray(g[name]) for g in grids)) for name in grids[0]}
    made = xr.Dataset({name: xr.concat(parts, "et") for name, parts in stacks.items()})
    return made.assign_coords(et=[name for name, _ in packages])


def _uniform_as_one(values: np.ndarray, matters: np.ndarray) -> np.ndarray:
    """Reduce values on (label, cell) to one column if they are the same wherever it matters."""
    if values.shape[1] == 1:
        return values
    first = values[:, [matters.argmax()]]
    return first if ((values == first) | ~matters).all() else values


def _on_grid(pieces: Pieces, count: int, shape: tuple[int, ...]) -> xr.Variable:
    """Join pieces on (label, cell) along time. Labels that none of them has are NaN."""
    pieces = list(pieces)
    first = pieces[0][1][:1]
    constant = pieces[0][0].start == 0 and all((values == first).all() for _, values in pieces)
    table = np.full((1 if constant else count, max(v.shape[1] for _, v in pieces)), np.nan)
    for labels, values in [(slice(None), first)] if constant else pieces:
        table[labels] = values
    shape = shape if table.shape[1] > 1 else ()
    dims = ("time", *CELLS[len(CELLS) - len(shape) :])
    return _timeless_if_constant(xr.Variable(dims, table.reshape(-1, *shape)))


def _timeless_if_constant(variable: xr.Variable) -> xr.Variable:
    first = variable.isel(time=0)
    return first.copy() if (variable == first).all() else variable
