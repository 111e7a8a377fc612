"""Which method suits a grid, from a rough estimate of the seconds that each would take."""

from __future__ import annotations

import math
from typing import Literal

Method = Literal["direct", "multigrid"]

# Up to this width LAPACK uses no blocks, hence no BLAS threads, which would change the bits.
WIDEST_BAND = 64
# The multigrid must first be compiled or loaded, which is not worth it for less than this.
INSTANT_FACTOR = 0.25
INSTANT_RUN = 1.5


def choose_method(
    extents: tuple[int, ...], blocks: int, factorisations: int, solves: int
) -> Method:
    """Choose for `blocks` separate grids with these extents, and for the work expected in all."""
    short, middle, long = sorted((1, 1, *extents))[-3:]
    cells, band = blocks * math.prod(extents), short * middle
    if band <= WIDEST_BAND:
        factor, solve = cells * (4e-8 + 1.5e-10 * band**2), cells * (3e-8 + 2e-9 * band)
    else:
        factor, solve = 1.5e-6 * cells + 5e-9 * band**3 * long / middle * blocks, 2e-7 * cells
    direct = factorisations * factor + solves * solve
    multigrid = solves * (3e-4 + 2e-7 * cells)
    instant = factor <= INSTANT_FACTOR and direct <= INSTANT_RUN
    return "direct" if instant or direct <= multigrid else "multigrid"
