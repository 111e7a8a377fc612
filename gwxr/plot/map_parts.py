"""The elements of a map. A `layer` is a position, or None for all layers at once."""

from __future__ import annotations

from typing import Any

import holoviews as hv
import numpy as np

from gwxr._arguments import holds_text
from gwxr.flow.aquifer import Aquifer, Plan
from gwxr.model.units import SPEED
from gwxr.plot import style, symbols
from gwxr.plot.contours import Labeller, joined
from gwxr.plot.scene import Scene
from gwxr.plot.surface import Walls
from gwxr.plot.window import Window
from gwxr.plot.wording import flow_unit, label_text, number, plain, quantity, unit_of

ARROW_SPACING = 34  # pixels
MOST_CELLS = 40_000  # a larger grid is drawn as the pixels of the screen, again after each zoom
WIDE = 0.12  # a boundary that covers more of the area than this is hatched, as is any patch


def cells(
    plan: Plan,
    values: np.ndarray,
    window: Window,
    axes: list[hv.Dimension],
    dimension: hv.Dimension,
    scale: style.Scale,
) -> Any:
    """Colour the cells, at their true size."""
    widths = [np.diff(edges) for edges in (plan.x_edges, plan.y_edges)]
    if values.size > MOST_CELLS:
        row, column = plan.locate(*window.lattice(1))
        values = np.where((row[:, None] < 0) | (column < 0), np.nan, values[np.ix_(row, column)])
        bounds = (window.x[0], window.y[0], window.x[1], window.y[1])
    elif all(np.ptp(width) <= 1e-6 * width[0] for width in widths):
        bounds = (plan.x_edges[0], plan.y_edges[0], plan.x_edges[-1], plan.y_edges[-1])
    else:
        row, column = np.nonzero(np.isfinite(values))
        x, y = plan.x_edges, plan.y_edges
        corners = np.column_stack([x[column], y[row], x[column + 1], y[row + 1]])
        return symbols.coloured_boxes(corners, values[row, column], axes, dimension, scale)
    return symbols.coloured_image(bounds, values, axes, dimension, scale)


def seen(mask: np.ndarray, layer: int | None) -> np.ndarray:
    """Return the flags of a layer."""
    return np.asarray(mask.any(axis=0) if layer is None else mask[layer])


def walls(aquifer: Aquifer, layer: int | None) -> Walls:
    """Return the barriers of a layer."""
    along_y, along_x = (
        None if resistance is None else seen((resistance > 0) & aquifer.active, layer)
        for resistance in aquifer.resistance[1:]
    )
    return along_y, along_x


def boundaries(scene: Scene, layer: int | None, axes: list[hv.Dimension], but: str) -> list[Any]:
    """Draw the boundaries that lie in a layer, `but` for one, and the barriers."""
    plan, parts = scene.layout.plan, []
    area = plan.area[scene.aquifer.active.any(axis=0)].sum()
    for name, levels in scene.boundaries.items():
        if name == but:
            continue
        mask = seen(~np.isnan(levels), layer)
        corners = symbols.runs(mask, plan.x_edges, plan.y_edges)
        inner = (
            mask[1:-1, 1:-1] & mask[2:, 1:-1] & mask[:-2, 1:-1] & mask[1:-1, 2:] & mask[1:-1, :-2]
        )
        wide = plan.area[mask].sum() > WIDE * area or inner.sum() > mask.sum() / 4
        parts.append(symbols.boundary_cells(name, corners, axes, wide))
    x, y, ends = plan.x_edges, plan.y_edges, []
    for axis, wall in enumerate(walls(scene.aquifer, layer)):
        if wall is not None:
            j, i = np.nonzero(wall)
            ends.append(np.column_stack([x[i + axis], y[j + 1 - axis], x[i + 1], y[j + 1]]))
    return [*parts, symbols.barriers(np.concatenate(ends), axes)] if ends else parts


def wells(scene: Scene, layer: int | None, axes: list[hv.Dimension], names: Labeller) -> list[Any]:
    """Draw the wells: filled if they are open to the layer."""
    if (found := scene.wells) is None:
        return []
    _, first, owner = np.unique(found.owners, return_index=True, return_inverse=True)
    in_layer = (found.cells // scene.layout.plan.area.size == layer) | (layer is None)
    here, rates = np.bincount(owner, in_layer) > 0, np.bincount(owner, found.rates)
    x, y, labels = found.x[first], found.y[first], found.names[first]
    texts = np.array([label_text(label) for label in labels], object)
    about = ["name", quantity("rate", "rate", flow_unit(scene.layout))]
    colour = style.TERM_COLOURS["well"]
    parts = [
        style.styled(
            hv.Points((x[which], y[which], texts[which], rates[which]), axes, about, label=label),
            size=9 if x.size < 100 else 4,
            fill_color=fill,
            line_color=line,
            line_width=1.3,
            tools=["hover"],
            apply_ranges=False,
        )
        for label, which, fill, line in [
            ("well, other layer", ~here, "white", colour),
            ("well", here, colour, "white"),
        ]
    ]
    named = holds_text(labels) and x.size <= 40
    parts.append(names.beside(x, y, [plain(text) for text in texts] * named))
    names.avoid(parts)
    return parts


def flow_arrows(scene: Scene, layer: int | None, window: Window, axes: list[hv.Dimension]) -> Any:
    """Draw the specific discharge in a layer, or else in the uppermost one with any flow."""
    x, y = np.meshgrid(*window.lattice(ARROW_SPACING))
    row, column = scene.layout.plan.locate(x.ravel(), y.ravel())
    u, v = (part[:, row, column] for part in scene.discharge[:2])
    at = (np.hypot(u, v) > 0).argmax(axis=0) if layer is None else layer, np.arange(row.size)
    inside = np.where((row >= 0) & (column >= 0), 1.0, np.nan)
    unit = unit_of(SPEED, scene.layout.units)
    return _arrows(window, axes, x.ravel() + 1j * y.ravel(), u[at] * inside + 1j * v[at], unit)


def _arrows(
    window: Window, axes: list[hv.Dimension], places: np.ndarray, vectors: np.ndarray, unit: str
) -> hv.Path:
    """Draw complex vectors. Length grows with the root of the size, up to the legend's limit."""
    size = np.abs(vectors)
    keep = size > 1e-6 * np.nanmax(size, initial=0)
    lines, entry = [], "arrows"
    if keep.any():
        size, way = size[keep], vectors[keep] / size[keep]
        longest = float(f"{np.percentile(size, 90):.1g}")
        entry += f", longest ≥ {number(longest)} {unit}"
        length = np.sqrt(size / longest).clip(0.3, 1) * 0.62 * ARROW_SPACING
        across, up = window.pixels(places[keep].real, places[keep].imag)
        tip = across + 1j * up + way * length / 2
        barb = way * np.minimum(5.5, length / 2) * np.exp([[0.45j], [-0.45j]])
        path = np.column_stack([tip - way * length, tip, tip - barb[0], tip, tip - barb[1]])
        lines = list(np.stack(window.world(path.real, path.imag), axis=-1))
    look = {"color": style.INK, "alpha": 0.5, "line_width": 1, "apply_ranges": False}
    return style.styled(
        hv.Path(joined(lines), axes, label="arrows"), entry=entry, show_legend=True, **look
    )
