"""Resistance between layers, for which MODFLOW 6 has no input."""

from __future__ import annotations

import numpy as np

from gwxr.flow.aquifer import Aquifer


def resistance_above(aquifer: Aquifer) -> np.ndarray | None:
    """Return the extra resistance between each cell and the active one above; None if none."""
    if (given := aquifer.resistance[0]) is None:
        return None
    total, linked = np.zeros(aquifer.shape), _linked(aquifer)
    for layer in range(1, len(total)):
        total[layer] = np.fmax(given[layer], 0.0)
        if aquifer.pinched is not None:
            total[layer] += np.where(aquifer.pinched[layer - 1], total[layer - 1], 0.0)
    total = np.where(linked, np.minimum(total, 1e100), 0.0)
    return total if total.any() else None


def folded_conductivity(aquifer: Aquifer, on_top: np.ndarray) -> np.ndarray | None:
    """Return a vertical conductivity that includes the resistance; None if there is none.

    The two half cells at each face must add up to its whole resistance. That leaves one number
    free in each stack of cells, whose range is narrowed on the way down and chosen at the base.
    """
    kz, active, linked = aquifer.conductivity[0], aquifer.active, _linked(aquifer)
    with np.errstate(all="ignore"):
        half = aquifer.thickness / kz / 2
        whole, chosen = np.zeros(aquifer.shape), np.zeros(aquifer.shape)
        low, high, above = np.zeros((3, *aquifer.shape[1:]))
        for layer, here in enumerate(active):
            link, own = linked[layer], half[layer]
            whole[layer] = above + on_top[layer] + own
            least = np.where(link, np.maximum(whole[layer] - high, 0.0), 0.0)
            most = np.where(link, whole[layer] - low, np.inf)
            if (link & (most - least <= 1e-6 * whole[layer])).any():
                return None
            chosen[layer] = np.where((least < own) & (own < most), own, (least + most) / 2)
            low, high, above = np.where(here, (least, most, own), (low, high, above))
        demanded = np.full(aquifer.shape[1:], np.nan)
        for layer in reversed(range(len(active))):
            np.copyto(chosen[layer], demanded, where=~np.isnan(demanded))
            rest = np.where(linked[layer], whole[layer] - chosen[layer], np.nan)
            demanded = np.where(active[layer], rest, demanded)
        changed = on_top.any(axis=0) & active & (kz > 0)
        return np.where(changed, aquifer.thickness / chosen / 2, kz)


def _linked(aquifer: Aquifer) -> np.ndarray:
    """Flag the cells that exchange water with a cell above."""
    conducts = aquifer.active & (aquifer.conductivity[0] > 0)
    reached = conducts.copy()
    if aquifer.pinched is not None:
        for layer in range(1, len(reached)):
            reached[layer] |= aquifer.pinched[layer] & reached[layer - 1]
    conducts[0] = False
    conducts[1:] &= reached[:-1]
    return conducts
