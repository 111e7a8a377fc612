"""The elements of a cross-section."""

from __future__ import annotations

from typing import Any

import holoviews as hv
import numpy as np

from gwxr.model.units import CONDUCTANCE, FLOW
from gwxr.plot import style, symbols
from gwxr.plot.contours import choose_levels, contour_lines
from gwxr.plot.map_parts import WIDE, walls
from gwxr.plot.slab import Slab
from gwxr.plot.surface import Surface
from gwxr.plot.window import Window, cells_within
from gwxr.plot.wording import number, unit_of
from gwxr.results.contours import trace
from gwxr.results.levels import water_table as find_water_table
from gwxr.results.stream_function import stream_function

Axes = list[hv.Dimension]
STRIP = 5  # pixels: the thickness of the sign for a river or a drain on its cell


def cells(
    slab: Slab, values: np.ndarray, window: Window, axes: Axes, *colours: Any
) -> hv.Rectangles:
    """Colour the cells, by a dimension and a scale."""
    shown = np.isfinite(values)
    corners = _on_axis(slab.corners(shown, slab.bottom, slab.top), window)
    return symbols.coloured_boxes(corners, values[shown], axes, *colours)


def pixels(slab: Slab, values: np.ndarray, window: Window, axes: Axes, *colours: Any) -> hv.Image:
    """Colour the pixels of the screen, for a section with too many cells to draw each."""
    (x, z), edges = window.lattice(1), slab.transect.edges
    image = np.full((z.size, x.size), np.nan)
    for column in np.flatnonzero((x >= edges[0]) & (x < edges[-1])):
        piece = np.searchsorted(edges, x[column], side="right") - 1
        if (layers := np.flatnonzero(slab.active[:, piece])[::-1]).size:
            layer = layers[np.searchsorted(slab.top[layers, piece], z).clip(max=layers.size - 1)]
            inside = (z >= slab.bottom[layer, piece]) & (z <= slab.top[layer, piece])
            image[inside, column] = values[layer[inside], piece]
    bounds = (window.x[0], window.y[0], window.x[1], window.y[1])
    return symbols.coloured_image(bounds, image, axes, *colours)


def unsaturated(slab: Slab, axes: Axes) -> list[Any]:
    """Fade the soil above the water table."""
    if slab.scene.aquifer.unconfined is None:
        return []
    corners = slab.corners(slab.wet_top < slab.top, slab.wet_top, slab.top)
    return [symbols.boxes(corners, axes, fill_color="white", fill_alpha=0.55)]


def boundaries(slab: Slab, window: Window, axes: Axes, but: str) -> list[Any]:
    """Draw fixed cells, a strip for each other boundary `but` one, and the barriers."""
    scene, parts = slab.scene, []
    strip = STRIP * (window.y[1] - window.y[0]) / window.height
    for name, levels in scene.boundaries.items():
        if name == but:
            continue
        level, top = slab.transect.take(levels), slab.top
        if name in ("river", "drain"):  # the others have a head, but no elevation
            top = np.minimum(np.maximum(level, slab.bottom + strip), top)
        bottom = slab.bottom if name == "fixed" else np.maximum(slab.bottom, top - strip)
        corners = _on_axis(slab.corners(~np.isnan(level), bottom, top), window)
        x, z = corners[:, ::2].clip(*window.x), corners[:, 1::2].clip(*window.y)
        across, up = (np.ptp(part, axis=1) for part in window.pixels(x, z))
        wide = across @ up > WIDE * window.width * window.height
        parts.append(symbols.boundary_cells(name, corners, axes, wide))
    if any(resistance is not None for resistance in scene.aquifer.resistance):
        sides = slab.corners(np.pad(slab.barriers, [(0, 0), (0, 1)]), slab.bottom, slab.top)
        ends = [sides[:, [2, 1, 2, 3]]]
        if (resistance := scene.aquifer.resistance[0]) is not None:
            lids = slab.active & (slab.transect.take(resistance) > 0)
            lids[0] = False
            ends.append(_on_axis(slab.corners(lids, slab.top, slab.top), window))
        parts.append(symbols.barriers(np.concatenate(ends), axes))
    return parts


def wells(slab: Slab, axes: Axes) -> list[Any]:
    """Draw the screen of each well in the section, or else the height of its cell."""
    if (found := slab.scene.wells) is None:
        return []
    transect, ends = slab.transect, []
    for entry in np.flatnonzero(np.isin(found.cells, slab.cells)):
        layer, piece = np.argwhere(slab.cells == found.cells[entry])[0]
        bottom = np.fmax(slab.bottom[layer, piece], found.bottom[entry])
        top = np.fmin(slab.top[layer, piece], found.top[entry])
        ends.append((transect.centres[piece], bottom, transect.centres[piece], top))
    element = hv.Segments(ends, [*axes, "x1", "y1"], label="well")
    colour = style.TERM_COLOURS["well"]
    return [style.styled(element, color=colour, line_width=4, show_legend=True, apply_ranges=False)]


def outline(slab: Slab, window: Window, axes: Axes) -> hv.Path:
    """Draw the top and the base of the active cells."""
    x = np.repeat(_edges(slab, window), 2)[1:-1]
    sides = np.fmax.reduce(slab.top), np.fmin.reduce(slab.bottom)
    element = hv.Path([np.column_stack([x, np.repeat(z, 2)]) for z in sides], axes)
    return style.styled(element, color="#6b5a45", line_width=1, apply_ranges=False)


def upper_head(slab: Slab) -> np.ndarray:
    """Return the head of the uppermost wet cell, in the middle of each piece."""
    scene = slab.scene
    level = scene.on_cells(find_water_table(scene.ds))[0]
    surface = Surface(scene.layout.plan, level, walls(scene.aquifer, None))
    return surface.at(*slab.transect.position(slab.transect.centres))


def water_table(slab: Slab, level: np.ndarray, axes: Axes) -> hv.Curve:
    """Draw the water table, or in a confined model the head at the top, dashed."""
    free = slab.scene.aquifer.unconfined is not None
    label = "water table" if free else "head at the top"
    return style.styled(
        hv.Curve((slab.transect.centres, level), axes[0], axes[1], label=label),
        color="#00a0dc",
        line_width=2,
        line_dash="solid" if free else "dashed",
        apply_ranges=False,
    )


def stream_lines(slab: Slab, window: Window, axes: Axes, given: Any) -> Any:
    """Draw stream lines, with the flow between two of them in the legend."""
    layout, edges = slab.scene.layout, slab.transect.edges
    z, values = _on_corners(slab)
    seen = cells_within(edges, window.x)
    levels, step = choose_levels(values[:, seen.start : seen.stop + 1], given, "stream_lines", 20)
    x = np.broadcast_to(_edges(slab, window), z.shape)
    unit = unit_of(FLOW if layout.axial else CONDUCTANCE, layout.units)
    entry = "stream lines" + (f", {number(step)} {unit} apart" if step else "")
    lines = trace(x, z, values, levels)
    return contour_lines(lines, axes, "stream lines", entry=entry, color=style.WATER, line_width=1)


def _on_corners(slab: Slab) -> tuple[np.ndarray, np.ndarray]:
    """The elevation and the stream function of the corners; in a flat model per unit width."""
    layout, psi = slab.scene.layout, stream_function(slab.scene.ds)
    along = next(dim for dim in ("x_edge", "y_edge") if dim in psi.dims)
    if layout.separate_rows:
        psi = psi.sel({slab.scene.model.spelled["y"]: layout.coords["y"][slab.transect.rows[0]]})
    psi = psi.sortby(along).transpose("layer_edge", along)
    width = np.ptp(layout.plan.y_edges if along == "x_edge" else layout.plan.x_edges)
    wet = np.pad(slab.transect.take(slab.scene.aquifer.passable, False), 1)
    touched = wet[1:, 1:] | wet[1:, :-1] | wet[:-1, 1:] | wet[:-1, :-1]
    values = psi.where(touched & psi.z.notnull()).values / (1.0 if layout.axial else width)
    return np.nan_to_num(psi.z.values), values


def _edges(slab: Slab, window: Window) -> np.ndarray:
    """The ends of the pieces; on a logarithmic axis none far to the left of the window."""
    return slab.transect.edges.clip(min=window.x[0] / 2 if window.logx else -np.inf)


def _on_axis(corners: np.ndarray, window: Window) -> np.ndarray:
    """A logarithmic axis has no place for the radius 0."""
    if window.logx:
        corners[:, 0] = np.where(corners[:, 0] > 0, corners[:, 0], corners[:, 2] / 100)
    return corners
