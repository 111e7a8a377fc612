"""The levels of contours, their lines and their labels."""

from __future__ import annotations

from typing import Any

import holoviews as hv
import numpy as np

from gwxr.errors import ModelError
from gwxr.plot.style import INK, styled
from gwxr.plot.window import Window
from gwxr.plot.wording import number
from gwxr.results.contours import Line, multiples, round_step

MOST_LEVELS = 200


def choose_levels(
    values: np.ndarray, given: Any, name: str = "contours", count: int = 16
) -> tuple[np.ndarray, float | None]:
    """Return the levels for True, False, an interval or a list, and their interval if any."""
    values = values[np.isfinite(values)]
    try:
        asked = np.asarray(False if given is None else given, float)
    except (TypeError, ValueError):
        asked = np.array(np.nan)
    automatic = isinstance(given, bool | np.bool_ | None)
    if not np.isfinite(asked).all() or asked.ndim > 1 or not (automatic or asked.ndim or asked > 0):
        raise ModelError(
            f"'{name}' is {given!r}. Give True, False, an interval above 0, or a list of levels."
        )
    if asked.ndim:
        return np.unique(asked), None
    if not asked or not values.size or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return np.empty(0), None
    low, high, step = values.min(), values.max(), float(asked)
    if automatic:
        # A deep cone around a well should not leave the rest of the map without lines.
        step = round_step(max(np.ptp(np.percentile(values, [1, 99])), (high - low) / 3), count)
    if (high - low) / step > MOST_LEVELS:
        raise ModelError(
            f"'{name}' of {step:g} would give {(high - low) / step:,.0f} lines. "
            f"Give an interval of at least {round_step(high - low, MOST_LEVELS):g}."
        )
    # A level at the very end would trace the rounding noise along a held boundary.
    slack = 1e-5 * (high - low)
    return multiples(step, low + slack, high - slack), step


def joined(lines: list[np.ndarray]) -> list[np.ndarray]:
    """Join lines by gaps into one, which is far quicker to draw than many."""
    gap = np.full((1, 2), np.nan)
    return [np.concatenate([part for line in lines for part in (line, gap)][:-1])] if lines else []


def contour_lines(lines: list[Line], axes: list[hv.Dimension], label: str, **options: Any) -> Any:
    """Draw lines, which keep their `level`."""
    paths = [
        {axes[0].name: path[:, 0], axes[1].name: path[:, 1], "level": level}
        for level in dict.fromkeys(level for level, _ in lines)
        for path in joined([line for own, line in lines if own == level])
    ]
    options = {"color": INK, "line_width": 0.8, "show_legend": True} | options
    return styled(hv.Path(paths, axes, "level", label=label), apply_ranges=False, **options)


class Labeller:
    """Places texts in a window so that none covers another."""

    def __init__(self, window: Window, axes: list[hv.Dimension]) -> None:
        self._window, self._axes = window, axes
        self._taken = self._written = np.empty((0, 2))

    def avoid(self, parts: list[Any]) -> None:
        """Keep later texts away from the texts, the points and the segments among some elements."""
        for part in parts:
            if not (len(part) and isinstance(part, hv.Labels | hv.Points | hv.Segments)):
                continue
            places = part.array(part.kdims)[:200].astype(float)
            if isinstance(part, hv.Segments):
                places = np.linspace(places[:, :2], places[:, 2:], 12).reshape(-1, 2)
            spots = np.column_stack(self._window.pixels(*places.T))
            spots = spots[np.isfinite(spots).all(axis=1)]
            self._taken = np.vstack([self._taken, spots])
            if isinstance(part, hv.Labels):
                self._written = np.vstack([self._written, spots])

    def along(self, lines: list[Line], colour: str = INK) -> Any:
        """Write the level on each line that has room, where the other texts are furthest."""
        window, rows = self._window, []
        for level, line in sorted(lines, key=lambda one: -len(one[1]))[:80]:
            path = np.column_stack(window.pixels(*line.T))
            run = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))
            spots = np.linspace(30, run[-1] - 30, 60) if run[-1] > 70 else np.empty(0)
            before, at, after = (
                np.column_stack([np.interp(spots + shift, run, axis) for axis in path.T])
                for shift in (-12, 0, 12)
            )
            inside = np.minimum(at, (window.width, window.height) - at).min(axis=1, initial=1e9)
            room = np.minimum(self._room(at), 90) + np.minimum(inside, 40)
            straight = np.hypot(*(after - before).T) > 22.5
            if not (free := (self._room(at) > 30) & (inside > 14) & straight).any():
                continue
            best = np.where(free, room - 10 * np.abs(spots / run[-1] - 0.5), -np.inf).argmax()
            dx, dy = after[best] - before[best]
            angle = (np.degrees(np.arctan2(dy, dx)) + 80) % 180 - 80
            rows.append((*window.world(*at[best]), number(level, 6), angle))
            self._taken = np.vstack([self._taken, at[best]])
        labels = hv.Labels(rows, self._axes, ["text", "angle"])
        return _texts(labels, text_color=colour, angle=hv.dim("angle"), background_fill_alpha=0.85)

    def beside(self, x: np.ndarray, y: np.ndarray, texts: list[str], rise: Any = 14) -> Any:
        """Write texts `rise` pixels above their points, or else below, as far as there is room."""
        rows, own = [], self._written
        spots = np.column_stack(self._window.pixels(x, y))[:40]
        for spot, text, up in zip(spots, texts, np.broadcast_to(rise, x.shape), strict=False):
            for shift in (up, -up):
                at = spot + np.array([0, shift])
                if text and (np.abs(own - at) > (7 * len(text) + 4, 13)).any(axis=1).all():
                    rows.append((*self._window.world(*at), text))
                    own = np.vstack([own, at])
                    break
        labels = hv.Labels(rows, self._axes, "text")
        return _texts(labels, text_color=INK, text_font_style="bold", background_fill_alpha=0.6)

    def _room(self, spots: np.ndarray) -> np.ndarray:
        apart = np.linalg.norm(spots[:, None] - self._taken, axis=2)
        return apart.min(axis=1, initial=np.inf)


def _texts(labels: hv.Labels, **options: Any) -> Any:
    shared = {"text_font_size": "8pt", "background_fill_color": "white", "border_radius": 3}
    return styled(labels, show_legend=False, apply_ranges=False, hooks=[_pad], **shared, **options)


def _pad(plot: Any, _: Any) -> None:
    plot.handles["glyph"].padding = {"x": 4, "y": 0}  # so that a minus sign stands free
