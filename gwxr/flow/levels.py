"""Groups of cells whose level nothing holds at their present heads.

Below all of its drains, a group has a singular Jacobian. Moving it up or down as a whole, until
its inflow and outflow match, brings it to where something holds it, or shows that nothing can.
"""

from __future__ import annotations

import numpy as np

from gwxr.flow.equations import Equations
from gwxr.flow.failures import NoBalance

FAR = 2.0**40
BISECTIONS = 100
ROUNDING = 1e-13


def loose_groups(equations: Equations, leak: np.ndarray) -> np.ndarray | None:
    """Flag the groups that have no fixed cell and no leak; None if there are none."""
    network = equations.network
    loose = network.groups_without(equations.forcing.fixed_cells)
    if loose.any():
        loose[network.groups[0][leak > 0]] = False
    return loose if loose.any() else None


def level(equations: Equations, heads: np.ndarray, loose: np.ndarray) -> np.ndarray:
    """Shift each loose group to the level at which it balances as a whole."""
    numbers = equations.network.groups[0]

    def sources(shift: np.ndarray) -> np.ndarray:
        return equations.add_sources(np.zeros(heads.shape), heads + shift[numbers])

    def net(shift: np.ndarray) -> np.ndarray:
        return np.bincount(numbers.ravel(), sources(shift).ravel(), loose.size)

    low, high = -FAR * loose, FAR * loose
    at_present = sources(0 * low)
    noise = ROUNDING * np.bincount(numbers.ravel(), np.abs(at_present).ravel(), loose.size)
    most, least = net(low), net(high)
    for sign, best in ((-1, most), (1, least)):
        for group in np.flatnonzero(loose & (sign * best > noise)):
            cell = np.where(numbers == group, sign * at_present, -np.inf).argmax()
            raise NoBalance(heads, int(cell), float(best[group]))

    # Where a range of levels balances, take the end of it at which something takes hold.
    held_above = least < -noise
    for _ in range(BISECTIONS):
        middle = np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2)
        too_low = net(middle) > np.where(held_above, -noise - np.finfo(float).tiny, noise)
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        if (high - low < 1e-10 * (1 + np.abs(middle))).all():
            break
    return heads + np.where(held_above, high, low)[numbers]
