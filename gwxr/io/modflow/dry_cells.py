"""The cells that start dry, which MODFLOW's standard formulation never wets again."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from gwxr.errors import ModelError, warn
from gwxr.io.modflow.aquifer_input import Arrays
from gwxr.io.modflow.arrays import first_cell
from gwxr.io.modflow.blocks import Block
from gwxr.io.modflow.keywords import kind_of
from gwxr.io.modflow.names import PACKAGES


def without_dry_cells(arrays: Arrays, fixed: Iterable[Block]) -> np.ndarray:
    """Return IDOMAIN with 0 in those cells. A fixed head in the first period keeps a cell wet."""
    dry = arrays["unconfined"] & (arrays["initial_head"] <= arrays["bottom"])
    ever_fixed = np.zeros_like(dry)
    for block in fixed:
        ever_fixed.flat[block.cells] = True
        dry.flat[block.cells] &= block.labels.start > 0
    if (revived := dry & ever_fixed).any():
        raise ModelError(
            f"The cell {first_cell(revived)} starts dry, so MODFLOW leaves it out until CHD lists "
            "it, but in gwxr a cell is active at all times or none. Raise its STRT, or use NEWTON."
        )
    if dry.any():
        warn(
            f"Without NEWTON, MODFLOW leaves out the cells that start dry ({dry.sum():,}, such as "
            f"{first_cell(dry)}), so their 'IBOUND' is 0."
        )
    return np.where(dry, 0, arrays["IBOUND"]).astype(np.int8)


def in_wet_cells(
    package: Any, blocks: list[Block], domain: np.ndarray, wet: np.ndarray
) -> list[Block]:
    """Switch off the entries in inactive cells. Areal ones sink through cells that are dry."""
    if wet.all():
        return blocks
    target = np.where(wet, np.arange(wet.size).reshape(wet.shape), -1)
    if PACKAGES[kind_of(package)].is_areal and not package.fixed_cell.get_data():
        for layer in reversed(range(len(wet) - 1)):
            np.copyto(target[layer], target[layer + 1], where=~wet[layer] & (domain[layer] != 0))
        target[domain <= 0] = -1
    return [block._replace(cells=target.ravel()[block.cells]) for block in blocks]
