"""MODFLOW's pass-through cells, which may have a thickness, as gwxr's, which have none."""

from __future__ import annotations

import numpy as np

from gwxr.io.modflow.aquifer_input import Arrays, thickness
from gwxr.io.modflow.barriers import beside_barriers

# The resistance of a gap that must stay a cell, as a share of that of the cell above.
NEGLIGIBLE = 1e-7


def close_gaps(arrays: Arrays) -> Arrays:
    """Return an aquifer in which each IBOUND of -1 has been turned into 0 or 1.

    The thickness of pass-through cells goes to a confined neighbour, whose properties are
    scaled so that it conducts and stores as before. A cell that is unconfined or beside a barrier
    needs its own thickness, so between two of those the gap stays, as a cell that stores nothing
    and only conducts vertically.
    """
    domain = arrays["IBOUND"]
    if not (domain < 0).any():
        return arrays
    above, below = _nearest_cell(domain), len(domain) - 1 - _nearest_cell(domain[::-1])[::-1]

    def of(values: np.ndarray, layers: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values, layers, axis=0)

    passes = (domain < 0) & (of(domain, above) > 0) & (of(domain, below) > 0)
    before, bottom = thickness(arrays), arrays["bottom"]
    rigid = arrays["unconfined"] | beside_barriers(arrays)
    gap_top, gap_bottom = of(bottom, above), of(bottom + before, below)
    sliver = np.abs(gap_top - gap_bottom) <= NEGLIGIBLE * of(before, below)
    lower_grows = passes & (~of(rigid, below) | sliver)
    upper_grows = passes & ~lower_grows & ~of(rigid, above)
    stays = passes & ~lower_grows & ~upper_grows

    moved = np.where(lower_grows, gap_top, np.where(upper_grows, gap_bottom, bottom))
    np.copyto(moved[:-1], moved[1:], where=upper_grows[1:])
    closed = arrays | {"bottom": moved, "IBOUND": ((domain > 0) | passes).astype(np.int8)}
    after = thickness(closed)
    grown = (domain > 0) & (before > 0) & (after > 0)
    growth = np.where(grown, after, 1.0) / np.where(grown, before, 1.0)
    if stays.any() or (growth != 1).any():
        kz = arrays.get("kz", arrays["k"])
        open_kz = of(kz / np.where(before > 0, before, 1.0), above) * after / NEGLIGIBLE
        closed["kz"] = np.where(stays, open_kz, kz * growth)
        for name in arrays.keys() & {"k", "ky", "Ss"}:
            closed[name] = np.where(stays, 0.0, arrays[name] / growth)
    return closed


def _nearest_cell(domain: np.ndarray) -> np.ndarray:
    """The nearest layer at or above each cell that is not passed through; else the first."""
    layers = np.arange(len(domain))[:, None, None]
    return np.maximum.accumulate(np.where(domain >= 0, layers, 0), axis=0)
