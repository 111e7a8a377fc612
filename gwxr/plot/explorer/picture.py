"""The explorer's map, or the section of a model that has no map, on which a cell is picked."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn

from gwxr.plot import style, symbols
from gwxr.plot.choice import Positions
from gwxr.plot.explorer.cell import Cell
from gwxr.plot.maps import Map, MapOptions
from gwxr.plot.scene import Scene
from gwxr.plot.sections import Section, SectionOptions
from gwxr.plot.views import is_section
from gwxr.plot.window import Window


class Picture:
    """Shows one scene after another in the same figure, so that the user's zoom stays."""

    def __init__(self, picked: Callable[[Cell], None]) -> None:
        self._picked = picked
        self.view = pn.Column(css_classes=["picture"], margin=0)
        self._figure: hv.DynamicMap | None = None
        self._variable, self._again = "", hv.streams.Counter()

    def show(self, scene: Scene, variable: str, layer: int, row: int, cell: Cell | None) -> None:
        """Draw a layer, or a row of a model that is a section, with an outline around a cell."""
        layout = scene.layout
        self._scene, self._layer, self._row, self._cell = scene, layer, row, cell
        self._drawing: Map | Section
        if is_section(scene.layout):
            y = layout.coords["y"][row] if layout.axial else None
            options = SectionOptions(y=y, logx=layout.axial)
            self._drawing = Section(scene.ds, variable, options, {})
        else:
            self._drawing = Map(scene.ds, variable, MapOptions(), {"layer": layout.layers[layer]})
        # Drawn here, where a fault reaches the page; HoloViews would only log it.
        self._whole = self._drawing.draw(self._drawing.choice.start, self._outline)
        if self._figure is not None and variable == self._variable:
            self._again.event()
            return
        self._variable, self._again = variable, hv.streams.Counter()
        tap = hv.streams.Tap(subscribers=[self._tapped])
        streams = [self._again, tap, *[hv.streams.RangeXY()] * self._drawing.zooms]
        self._figure = hv.DynamicMap(self._draw, streams=streams)
        self.view[:] = [pn.pane.HoloViews(self._figure, backend="bokeh", linked_axes=False)]

    def _draw(self, counter: int, x: Any, y: Any, **ranges: Any) -> hv.Overlay:
        if not any(ranges.values()):
            return self._whole
        return self._drawing.draw(self._drawing.choice.start, self._outline, **ranges)

    def _outline(self, _: Positions, window: Window) -> list[Any]:
        corners, plan, aquifer = [], self._scene.layout.plan, self._scene.aquifer
        if (cell := self._cell) is not None:
            (left, right), (low, high) = plan.x_edges[cell[2] :][:2], plan.y_edges[cell[1] :][:2]
            if isinstance(self._drawing, Section):
                low, high = aquifer.bottom[cell], aquifer.bottom[cell] + aquifer.thickness[cell]
            corners = [max(left, window.x[0]) if window.logx else left, low, right, high]
        look: dict[str, Any] = {
            "fill_alpha": 0,
            "line_alpha": 1,
            "line_color": style.INK,
            "line_width": 2.5,
        }
        return [symbols.boxes(np.array(corners), self._drawing.axes, **look)]

    def _tapped(self, x: float | None, y: float | None) -> None:
        if x is None or y is None:
            return
        aquifer, layer = self._scene.aquifer, self._layer
        row, column = (int(at[0]) for at in aquifer.plan.locate(np.array([x]), np.array([y])))
        if isinstance(self._drawing, Section):
            row, at = self._row, (slice(None), self._row, column)
            holds = (aquifer.bottom[at] <= y) & (y < aquifer.bottom[at] + aquifer.thickness[at])
            layer = int(holds.argmax()) if holds.any() else -1
        if min(layer, row, column) >= 0:
            self._picked((layer, row, column))
