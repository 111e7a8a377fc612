"""FloPy's arrays and lists, as the numbers that MODFLOW takes from them."""

from __future__ import annotations

from typing import Any

import numpy as np

from gwxr.errors import ModelError


def array_data(data: Any, *key: float) -> Any:
    """Return an array times its FACTOR, the name of its series, or None.

    `key` is the period or the time, if the array has one.
    """
    scaled = data.get_data(*key, apply_mult=True)
    if scaled is None or isinstance(scaled, str) or np.all(scaled):
        return scaled
    # FloPy multiplies by a FACTOR of 0, which MODFLOW takes for no factor.
    return np.where(np.equal(scaled, 0), data.get_data(*key, apply_mult=False), scaled)


def grid_data(
    package: Any, name: str, shape: tuple[int, ...], default: float | None = None
) -> np.ndarray:
    """Return a copy of one array of a package's GRIDDATA."""
    data = getattr(package, name)
    if data.has_data():
        return np.array(array_data(data), float).reshape(shape)
    if default is None:
        raise ModelError(f"{package.filename} lacks {name.upper()}. Add it.")
    return np.full(shape, default)


def list_rows(package: Any, period: int) -> Any:
    """Return the records of a PERIOD block, or None if it has none."""
    rows = package.stress_period_data.get_data(period)
    # An empty external file comes as one record without a cell.
    return None if rows is None or not len(rows) or rows[0][0] is None else rows


def cell_numbers(ids: Any, active: np.ndarray, place: str) -> np.ndarray:
    """Return the flat number of each cellid, which must be that of an active cell."""
    index = np.array(list(ids), int).reshape(-1, 3)
    cells = np.ravel_multi_index(tuple(index.T), active.shape, mode="clip")
    outside = ((index < 0) | (index >= active.shape)).any(axis=1)
    if (wrong := outside | ~active.ravel()[cells]).any():
        raise ModelError(
            f"{place} lists the cell {tuple((index[wrong.argmax()] + 1).tolist())}, which is "
            "outside the grid or not in IDOMAIN. MODFLOW refuses that too: remove the line."
        )
    return np.asarray(cells)


def first_cell(flags: np.ndarray) -> tuple[int, ...]:
    """Return the first flagged cell as MODFLOW names it, counting from 1."""
    return tuple((np.argwhere(flags)[0] + 1).tolist())
