"""The part of the world that a figure shows, and its size on the screen."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gwxr.errors import ModelError
from gwxr.plot.style import FIGURE, short_ticks, whole_ticks

Limits = tuple[float, float]


class Window(NamedTuple):
    """Ranges in the model's units, and a size in pixels."""

    x: Limits
    y: Limits
    width: int = 680
    height: int = 340
    logx: bool = False

    @classmethod
    def of_map(cls, x: Limits, y: Limits) -> Window:
        """Fit the ranges on the screen at equal scales, and widen one that would be a sliver."""
        scale = min(620 / (x[1] - x[0]), 480 / (y[1] - y[0]))
        width, height = (max(round(scale * (b - a)), n) for (a, b), n in ((x, 300), (y, 160)))
        x, y = (
            ((a + b - pixels / scale) / 2, (a + b + pixels / scale) / 2)
            for (a, b), pixels in ((x, width), (y, height))
        )
        return cls(x, y, width, height)

    def pixels(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the positions on the screen, from the lower left corner."""
        left, right = np.log(self.x) if self.logx else self.x
        x = np.log(np.maximum(x, 1e-300)) if self.logx else x
        return (
            (x - left) / (right - left) * self.width,
            (y - self.y[0]) / (self.y[1] - self.y[0]) * self.height,
        )

    def world(self, across: np.ndarray, up: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the positions of pixels."""
        left, right = np.log(self.x) if self.logx else self.x
        x = left + across / self.width * (right - left)
        return np.exp(x) if self.logx else x, self.y[0] + up / self.height * (self.y[1] - self.y[0])

    def lattice(self, spacing: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the x and the y of even squares of about `spacing` pixels."""
        across, up = (
            (np.arange(count := max(1, round(size / spacing))) + 0.5) * size / count
            for size in (self.width, self.height)
        )
        return self.world(across, up)

    def zoomed(self, x_range: Limits | None = None, y_range: Limits | None = None) -> Window:
        """Return the window after the user has moved it."""
        if x_range is None or y_range is None:
            return self
        # A figure that is hidden, or not yet laid out, reports ends that are None or NaN.
        if not (np.diff(np.array([x_range, y_range], float)) > 0).all():
            return self
        return self._replace(x=x_range, y=y_range)

    def options(self) -> dict[str, Any]:
        """The options of a figure that shows this window."""
        return FIGURE | {
            "xlim": self.x,
            "ylim": self.y,
            "frame_width": self.width,
            "frame_height": self.height,
            "logx": self.logx,
            "xformatter": short_ticks() if self.logx else whole_ticks(),
            "yformatter": whole_ticks(),
            "framewise": False,
            "legend_position": "bottom",
            "legend_cols": max(2, self.width // 110),
        }


def limits(name: str, given: Any, whole: np.ndarray) -> Limits:
    """Check a range that the user gave; by default it is that of `whole`."""
    first, last = float(np.nanmin(whole)), float(np.nanmax(whole))
    if given is None:
        return first, last
    try:
        low, high = (
            float(end if v is None else v) for v, end in zip(given, (first, last), strict=True)
        )
    except (TypeError, ValueError):
        low = high = np.nan
    if not (np.isfinite([low, high]).all() and low < high and low < last and high > first):
        raise ModelError(
            f"'{name}' is {given!r}. Give (low, high), with a part between {first:g} and {last:g}."
        )
    return low, high


def cells_within(edges: np.ndarray, ends: Limits) -> slice:
    """Return the cells that a range touches, and at least one."""
    start = int(np.clip(np.searchsorted(edges, ends[0], side="right") - 1, 0, edges.size - 2))
    return slice(start, int(np.clip(np.searchsorted(edges, ends[1]), start + 1, edges.size - 1)))


def thinned(centres: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the cells on both sides of each wanted position: no more than a screen can show."""
    after = np.searchsorted(centres, wanted)
    ends = [after[0] - 2, after[0] - 1, after[-1] + 1]
    close = np.arange(ends[0], ends[-1] + 1)
    chosen = close if close.size <= 2 * wanted.size else np.append(after, ends)
    return np.unique(np.clip(chosen, 0, centres.size - 1))
