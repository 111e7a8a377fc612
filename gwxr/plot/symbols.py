"""The signs that maps and sections share: coloured cells, boundaries and barriers."""

from __future__ import annotations

from functools import partial
from typing import Any

import holoviews as hv
import numpy as np

from gwxr.plot.style import TERM_COLOURS, Scale, styled
from gwxr.plot.wording import TERM_NAMES

MOST_BOXES = 20_000
_HATCHES = {"fixed": "/", "river": "-", "drain": "+", "ghb": "\\"}


def runs(mask: np.ndarray, x_edges: np.ndarray, y_edges: np.ndarray) -> np.ndarray:
    """Cover the flagged cells of a plan by boxes (left, bottom, right, top), one for each run.

    If there would be too many, neighbouring cells are merged first.
    """
    steps = np.diff(mask.astype(np.int8), axis=1, prepend=0, append=0)
    (row, start), (_, stop) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    if row.size <= MOST_BOXES:
        return np.column_stack([x_edges[start], y_edges[row], x_edges[stop], y_edges[row + 1]])
    for axis, size in enumerate(mask.shape):
        mask = np.logical_or.reduceat(mask, np.arange(0, size, 2), axis)
    return runs(mask, *(np.append(edges[:-1:2], edges[-1]) for edges in (x_edges, y_edges)))


def boxes(corners: np.ndarray, axes: list[hv.Dimension], label: str = "", **options: Any) -> Any:
    """Draw boxes of one colour."""
    element = hv.Rectangles(corners.reshape(-1, 4), [*axes, "x1", "y1"], label=label)
    options = {"line_alpha": 0, "show_legend": bool(label), "apply_ranges": False} | options
    return styled(element, **options)


def coloured_boxes(
    corners: np.ndarray,
    values: np.ndarray,
    axes: list[hv.Dimension],
    dimension: hv.Dimension,
    scale: Scale,
) -> Any:
    """Draw cells of any size. An outline of their own colour closes the seams between them."""
    return styled(
        hv.Rectangles((*corners.T, values), [*axes, "x1", "y1"], dimension),
        fill_color=hv.dim(dimension.name),
        line_color=hv.dim(dimension.name),
        line_width=0.7,
        hover_tooltips=_tooltips(axes, dimension, f"@{{{dimension.name}}}"),
        show_legend=False,
        **scale.options(dimension.pprint_label),
    )


def coloured_image(
    bounds: tuple[float, ...],
    values: np.ndarray,
    axes: list[hv.Dimension],
    dimension: hv.Dimension,
    scale: Scale,
) -> Any:
    """Draw even cells, whose rows ascend."""
    return styled(
        hv.Image(values[::-1], axes, dimension, bounds=bounds),
        hover_tooltips=_tooltips(axes, dimension, "@image"),
        **scale.options(dimension.pprint_label),
    )


def _tooltips(axes: list[hv.Dimension], dimension: hv.Dimension, field: str) -> list[Any]:
    places = zip(axes, ("$x{0.[00]}", "$y{0.[00]}"), strict=True)
    return [(dimension.pprint_label, field), *((axis.pprint_label, at) for axis, at in places)]


def boundary_cells(name: str, corners: np.ndarray, axes: list[hv.Dimension], wide: bool) -> Any:
    """Draw the cells of a boundary; if it is `wide`, hatched so that the rest shows through."""
    colour = TERM_COLOURS[name]
    return boxes(
        corners,
        axes,
        TERM_NAMES.get(name, name),
        fill_color=colour,
        fill_alpha=0.0 if wide else 0.75,
        line_color=colour,
        line_alpha=0.0 if wide else 0.85,  # the outline keeps a very thin cell visible
        line_width=0.6,
        hooks=[partial(_hatch, _HATCHES[name] if wide else None, colour)],
    )


def _hatch(pattern: str | None, colour: str, plot: Any, _: Any) -> None:
    plot.handles["glyph"].update(
        hatch_pattern=pattern,
        hatch_color=colour,
        hatch_alpha=0.5,
        hatch_scale=10,
        hatch_weight=0.6,
    )


def barriers(ends: np.ndarray, axes: list[hv.Dimension]) -> Any:
    """Draw the faces that have a resistance, from rows of (x0, y0, x1, y1)."""
    element = hv.Segments(
        ends[:: 1 + len(ends) // MOST_BOXES], [*axes, "x1", "y1"], label="barrier"
    )
    return styled(element, color="black", line_width=3, show_legend=True, apply_ranges=False)
