"""HFB, as the resistance of side faces."""

from __future__ import annotations

from typing import Any

import numpy as np

from gwxr.io.modflow.arrays import cell_numbers, list_rows
from gwxr.io.modflow.clock import Clock
from gwxr.io.modflow.refusals import Refusals

NAMES = ("resistance_x", "resistance_y")


def read_barriers(
    packages: list[Any], clock: Clock, shape: tuple[int, ...], refusals: Refusals
) -> dict[str, np.ndarray]:
    """Return the resistance of the faces toward higher x and y. Barriers on one face add up."""
    total = np.zeros((2, *shape))
    for hfb in packages:
        first = _resistance(hfb, 0, shape, refusals)
        later = (_resistance(hfb, at, shape, refusals) for at in clock.spans(hfb) if at > 0)
        if not all(np.array_equal(one, first) for one in later):
            refusals.add("HFB", f"barriers in {hfb.filename} that change in time")
        total += first
    return {name: one for name, one in zip(NAMES, total, strict=True) if one.any()}


def beside_barriers(arrays: dict[str, np.ndarray]) -> np.ndarray:
    """Flag the cells on either side of a barrier."""
    beside = np.zeros(arrays["bottom"].shape, bool)
    for name, axis, step in zip(NAMES, (2, 1), (1, -1), strict=True):
        if name in arrays:
            beside |= (arrays[name] > 0) | np.roll(arrays[name] > 0, step, axis)
    return beside


def _resistance(hfb: Any, period: int, shape: tuple[int, ...], refusals: Refusals) -> np.ndarray:
    resistance = np.zeros((2, *shape))
    if (rows := list_rows(hfb, period)) is None:
        return resistance
    place, anywhere = f"Period {period + 1} of {hfb.filename}", np.ones(shape, bool)
    cells = [cell_numbers(rows[side], anywhere, place) for side in ("cellid1", "cellid2")]
    low, high = (np.array(np.unravel_index(one, shape)) for one in np.sort(cells, axis=0))
    leakance = rows["hydchr"].astype(float)
    if (np.abs(high - low).sum(axis=0) != 1).any() or (high[0] != low[0]).any():
        refusals.add("HFB", f"a barrier in {hfb.filename} that is not on a side face")
    if (leakance < 0).any():
        refusals.add("HFB", f"a negative HYDCHR in {hfb.filename}")
    # Rows run against y, so the face toward higher y is that of the later row.
    at = (high[1] != low[1]).astype(int), low[0], high[1], low[2]
    with np.errstate(divide="ignore"):
        np.add.at(resistance, at, 1 / np.abs(leakance))
    return resistance
