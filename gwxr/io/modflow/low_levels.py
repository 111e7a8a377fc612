"""Boundaries below the bottom of their unconfined cell, which MODFLOW 6 refuses as they are.

Such a level is raised to the bottom. What that changes is a constant flow and a flow that fades
over the distance raised, and these are given back as recharge and evapotranspiration.
"""

from __future__ import annotations

import numpy as np

from gwxr.flow.boundaries import LAWS, Forcing, Stress
from gwxr.flow.network import Network
from gwxr.model.variables import VARIABLES

# A fixed head becomes a ghb, with this many times the conductance of the faces of its cell.
FIRM = 1e7


def with_levels_raised(forcing: Forcing, network: Network) -> tuple[Forcing, Forcing]:
    """Return a forcing that MODFLOW accepts, and a second one that makes up the difference.

    The second has the same boundaries at every label, be they empty, so that each is switched off.
    """
    aquifer, parts = network.aquifer, list[tuple[str, np.ndarray, tuple[np.ndarray, ...]]]()

    def floor(cells: np.ndarray) -> np.ndarray:
        if aquifer.unconfined is None:
            return np.full(cells.size, -np.inf)
        at = np.unravel_index(cells, aquifer.shape)
        return np.where(aquifer.unconfined[at], aquifer.bottom[at], -np.inf)

    stresses: dict[str, Stress] = dict(forcing.stresses)
    for name, stress in forcing.stresses.items():
        if f"{name}_conductance" not in VARIABLES:
            continue
        bottom = floor(stress.cells)
        *levels, conductance = stress.values
        raised = [np.maximum(level, bottom) for level in levels]
        stresses[name] = stress._replace(values=(*raised, conductance))
        low = levels[-1] < bottom
        cells, conductance = stress.cells[low], conductance[low]
        upper, lower = ((raised[at] - levels[at])[low] for at in (0, -1))
        if name != "ghb":
            parts.append(("et", cells, (bottom[low], conductance * lower, lower)))
        if name != "drain":
            parts.append(("recharge", cells, (conductance * (lower * (name == "river") - upper),)))
    held, heads = forcing.fixed_cells, forcing.fixed_heads
    low = heads < (bottom := floor(held))
    conductance = FIRM * _conductance_around(network, held[low])
    parts.append(("ghb", held[low], (bottom[low], conductance)))
    parts.append(("recharge", held[low], (conductance * (heads - bottom)[low],)))

    rest = {}
    for name in dict.fromkeys(name for name, _, _ in parts):
        own = [(cells, *values) for kind, cells, values in parts if kind == name]
        cells, *values = map(np.concatenate, zip(*own, strict=True))
        rest[name] = Stress(LAWS[name], cells, tuple(values), cells)
    return Forcing(held[~low], heads[~low], stresses), Forcing(held[:0], heads[:0], rest)


def _conductance_around(network: Network, cells: np.ndarray) -> np.ndarray:
    total = np.zeros(cells.size)
    for axis, step in network.faces.steps.items():
        across = network.faces.conductance[axis].ravel()
        total += across[cells] + across[cells - step]
    return np.where(total > 0, total, 1.0)
