"""Contour lines at round values, for figures and for GIS alike."""

from __future__ import annotations

from typing import Any

import contourpy
import numpy as np

Line = tuple[float, np.ndarray]


def round_step(span: float, count: int) -> float:
    """Return 1, 2 or 5 times a power of ten, which divides a span in at most `count` parts."""
    power = 10.0 ** np.floor(np.log10(span / count))
    return float(next(n * power for n in (1, 2, 5, 10) if n * power * count >= span * (1 - 1e-9)))


def multiples(step: float, low: float, high: float) -> np.ndarray:
    """Return the multiples of a step between two values, free of rounding noise."""
    counts = np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    return np.array([float(f"{count * step:.14g}") for count in counts]) + 0.0


def trace(x: np.ndarray, y: np.ndarray, values: np.ndarray, levels: np.ndarray) -> list[Line]:
    """Return each line with its level. NaN values are left out, with the area around them."""
    if min(values.shape) < 2 or not levels.size:
        return []
    generator = contourpy.contour_generator(
        x, y, np.ma.masked_invalid(values), line_type="Separate"
    )

    def lines_at(level: float) -> list[Any]:
        # Of the two sides of a level that cells are held at, one would trace their outline.
        shifts = (-1e-12, 1e-12) if np.count_nonzero(values == level) > 2 else (0.0,)
        each: Any = (generator.lines(level + shift * max(1.0, abs(level))) for shift in shifts)
        return min(each, key=lambda lines: sum(map(len, lines)))

    return [(level, line) for level in levels for line in lines_at(level)]
