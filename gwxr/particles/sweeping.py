"""Turns paths that run side by side into the area between them. A place is the number x + iy."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gwxr._jit import kernel
from gwxr._optional import require

PIXELS, PIXELS_ACROSS = 1500, 400  # along the area, and the least across it
CRACK = 3.0  # pixels; a narrower gap is closed


def at_lengths(paths: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return the places at these distances along each path, or its end. Paths end in NaN."""
    places = np.empty((len(paths), lengths.size), complex)
    for place, path, along in zip(places, paths, distances(paths), strict=True):
        known = ~np.isnan(path)
        place[:] = np.interp(lengths, along[known], path[known]) if known.any() else np.nan
    return places


def distances(paths: np.ndarray) -> np.ndarray:
    """Return how far along its path each vertex is."""
    return np.nancumsum(np.abs(np.diff(paths, axis=1, prepend=paths[:, :1])), axis=1)


def swept(places: np.ndarray, close: np.ndarray) -> Any:
    """Return the polygon between each row of places and the next, wherever they are `close`."""
    shapely = require("shapely", "gis")
    # The image lies along the area, so that a long and narrow one keeps its width.
    middle = np.nanmean(places)
    along = np.exp(0.5j * np.angle(np.nansum((places - middle) ** 2)))
    turned = (places - middle) / along
    corner = complex(np.nanmin(turned.real), np.nanmin(turned.imag))
    turned -= corner
    length, width = np.nanmax(turned.real), np.nanmax(turned.imag)
    dx = max(length, width) / PIXELS
    dy = np.clip(width / PIXELS_ACROSS, 1e-4 * dx, dx)
    pixels = turned.real / dx + 1j * turned.imag / dy
    image = np.zeros((int(width / dy) + 2, int(length / dx) + 2), np.int8)
    _paint(image, pixels, close)

    rows, columns = np.nonzero(np.diff(image, axis=1, prepend=0, append=0))
    runs = shapely.box(columns[::2] - 0.5, rows[::2] - 0.5, columns[1::2] - 0.5, rows[::2] + 0.5)
    # Where the area is narrower than a pixel, its longest path holds it together.
    longest = pixels[distances(places)[:, -1].argmax()]
    spine = shapely.linestrings(longest.real, longest.imag).buffer(0.5, cap_style="flat")
    area = shapely.union_all(runs).simplify(1.0) | spine
    area = area.buffer(CRACK).buffer(-CRACK).simplify(0.2)

    def in_the_grid(xy: np.ndarray) -> np.ndarray:
        place = (xy @ [dx, 1j * dy] + corner) * along + middle
        return np.column_stack([place.real, place.imag])

    return shapely.transform(area, in_the_grid)


@kernel
def _paint(image: np.ndarray, places: np.ndarray, close: np.ndarray) -> None:
    """Triangles are painted one by one, so paths may fold over each other, as they do in depth."""
    for row in range(close.shape[0]):
        for at in range(close.shape[1] - 1):
            if close[row, at] and close[row, at + 1]:
                first, opposite = places[row, at], places[row + 1, at + 1]
                _triangle(image, first, places[row, at + 1], opposite)
                _triangle(image, first, places[row + 1, at], opposite)


@kernel(inline="always")
def _triangle(image: np.ndarray, a: complex, b: complex, c: complex) -> None:
    for y in range(math.ceil(min(a.imag, b.imag, c.imag)), int(max(a.imag, b.imag, c.imag)) + 1):
        west, east = math.inf, -math.inf
        for start, end in ((a, b), (b, c), (c, a)):
            if (start.imag <= y) != (end.imag <= y):
                x = start.real + (end.real - start.real) * (y - start.imag) / (end - start).imag
                west, east = min(west, x), max(east, x)
        if west <= east:
            for column in range(max(math.ceil(west), 0), int(east) + 1):
                image[y, column] = 1
