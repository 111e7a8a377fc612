"""A cross-section: the layers at their true depth, heads, the water table and stream lines."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.reading import read_result
from gwxr.model.units import LENGTH
from gwxr.plot import section_parts, style
from gwxr.plot.choice import Choice, Positions, model_axes, part_of, row_names
from gwxr.plot.contours import Labeller, choose_levels, contour_lines
from gwxr.plot.map_parts import MOST_CELLS
from gwxr.plot.scene import Scene, has_flows
from gwxr.plot.slab import Slab
from gwxr.plot.subject import Subject
from gwxr.plot.transect import Course
from gwxr.plot.window import Window, limits, thinned
from gwxr.plot.wording import Title, quantity, unit_of
from gwxr.results.contours import trace


@dataclass(frozen=True)
class SectionOptions:
    """The options of `ds.gw.plot.section`."""

    x: Any = None
    y: Any = None
    line: Any = None
    contours: Any = True
    stream_lines: Any = None
    boundaries: bool = True
    logx: bool = False
    xlim: Any = None
    zlim: Any = None


class Section:
    """Draws the pictures of a section, one for each time and member."""

    def __init__(
        self, ds: xr.Dataset, variable: Any, options: SectionOptions, selection: Mapping[str, Any]
    ) -> None:
        self._ds, self._options = ds, options
        self.model = model = read_result(ds)
        self.course = course = Course(model.layout, options.x, options.y, options.line)
        self._subject = subject = Subject.of(ds, model, "k" if variable is None else variable)
        subject.require_all("layer")
        self.title = Title("Cross-section" + course.words, subject.title.dims, "model")
        axes = course.axes | model_axes(model) | subject.axes
        axes.pop("layer", None)
        self.choice = Choice(model, axes, course.selection | dict(selection))
        self.choice.fix({dim: label for dim, label in subject.picked.items() if dim != "layer"})
        self.choice.start |= course.start
        self.choice.name_rows(row_names(ds, model))
        self._range = course.range(options.xlim, options.logx)
        self._length = unit_of(LENGTH, model.layout.units)
        self.axes = [course.dimension, quantity("z", "elevation", self._length)]
        self._streams = options.stream_lines
        if self._streams is None:
            self._streams = course.is_whole_flow and has_flows(model)
        elif self._streams is not False and not course.is_whole_flow:
            raise ModelError(
                "Stream lines exist only in a model of one row, or an axial one: elsewhere water "
                "crosses the section. Leave 'stream_lines' out, and draw paths from ds.gw.track."
            )
        pieces = course.transect(self.choice.start).rows.size
        self.zooms = pieces * model.layout.shape[0] > MOST_CELLS
        self._scene = functools.lru_cache(1)(self._read)

    def figure(self, extra: Callable[[Positions, Window], list[Any]] | None = None) -> Any:
        """Return the section, with the elements that `extra` gives on top of each picture."""
        return self.choice.figure(functools.partial(self.draw, extra=extra), zooms=self.zooms)

    def draw(self, positions: Positions, extra: Any = None, **ranges: Any) -> hv.Overlay:
        """Draw one picture."""
        options, subject, axes = self._options, self._subject, self.axes
        when = {dim: at for dim, at in positions.items() if dim not in self.course.axes}
        scene = self._scene(tuple(when.items()))
        slab = Slab(scene, self.course.transect(positions))
        level = section_parts.upper_head(slab) if scene.has("heads") else None
        whole = self._window(slab, level)
        window = whole.zoomed(**ranges)
        values = np.broadcast_to(subject.within(scene).values(when), scene.layout.shape)
        values = slab.transect.take(values)
        values = np.where(
            slab.wet if subject.stored and subject.name == "heads" else slab.active, values, np.nan
        )
        scale = subject.scale(values)
        colour = section_parts.pixels if self.zooms else section_parts.cells
        parts = [colour(slab, values, window, axes, subject.dimension, scale)]
        parts += section_parts.unsaturated(slab, axes) if scene.has("heads") else []
        parts.append(section_parts.outline(slab, window, axes))
        on_top = extra(positions, window) if extra else []
        if options.boundaries:
            parts += section_parts.boundaries(slab, window, axes, subject.term)
            on_top += section_parts.wells(slab, axes)  # stream lines and paths crowd there
        labeller = Labeller(window, axes)
        labeller.avoid(on_top)
        if level is not None:
            if self._streams is not False:
                parts.append(section_parts.stream_lines(slab, window, axes, self._streams))
            if options.contours is not False:
                parts += self._contours(slab, window, labeller)
            parts.append(section_parts.water_table(slab, level, axes))
        parts += on_top
        title = self.choice.title(self.title, positions)
        moves = any(dim in self.choice.free for dim in self.course.axes) and not self.zooms
        return style.framed(parts, title=title, **whole.options() | {"framewise": moves})

    def _read(self, positions: tuple[tuple[str, int], ...]) -> Scene:
        return Scene(part_of(self._ds, self.model, dict(positions)), "A section")

    def _window(self, slab: Slab, level: np.ndarray | None) -> Window:
        """Show all layers, and the uppermost head unless it lies far from them."""
        low, high = (np.nanmin(slab.bottom), np.nanmax(slab.top)) if slab.active.any() else (0, 1)
        span = high - low
        if level is not None:
            high = np.max(level, where=level < high + span, initial=high)
        z = limits("zlim", self._options.zlim, np.array([low, high + 0.04 * span]))
        return Window(self._range, z, logx=self._options.logx)

    def _contours(self, slab: Slab, window: Window, labeller: Labeller) -> list[Any]:
        x, z, heads = slab.head_mesh(thinned(slab.transect.centres, window.lattice(3)[0]))
        seen = (x >= window.x[0]) & (x <= window.x[1]) & (z >= window.y[0]) & (z <= window.y[1])
        levels, _ = choose_levels(heads[seen], self._options.contours, count=20)
        lines = trace(x, z, heads, levels)
        return [contour_lines(lines, self.axes, f"head ({self._length})"), labeller.along(lines)]
