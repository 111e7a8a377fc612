"""A map of one variable, with contours, flow arrows and the boundaries."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from gwxr.errors import ModelError, warn
from gwxr.model.reading import read_result
from gwxr.model.units import LENGTH
from gwxr.model.variables import BOUNDARIES
from gwxr.plot import map_parts, style, symbols
from gwxr.plot.choice import Choice, Positions, model_axes, part_of
from gwxr.plot.contours import Labeller, choose_levels, contour_lines
from gwxr.plot.scene import DRAWN, Scene, has_flows
from gwxr.plot.subject import Subject
from gwxr.plot.surface import Surface, Walls
from gwxr.plot.window import Window, cells_within, limits
from gwxr.plot.wording import quantity, unit_of
from gwxr.results.contours import trace

MOST_SCANNED = 5_000_000  # values that are read to give all times and members one colour scale


@dataclass(frozen=True)
class MapOptions:
    """The options of `ds.gw.plot.map`."""

    contours: Any = True
    arrows: bool = True
    boundaries: bool = True
    xlim: Any = None
    ylim: Any = None


class Map:
    """Draws the pictures of a map, one for each layer, time and member."""

    def __init__(
        self, ds: xr.Dataset, variable: Any, options: MapOptions, selection: Mapping[str, Any]
    ) -> None:
        self._ds, self._options = ds, options
        self.model = model = read_result(ds)
        if model.layout.axial:
            raise ModelError("An axial model has no map. Use plot.section() or plot.profile().")
        self._subject = subject = Subject.of(ds, model, variable)
        self._contoured = subject if subject.is_level else None
        if not subject.is_level and "heads" in model.fields and options.contours is not False:
            self._contoured = Subject.of(ds, model, "heads")
        self._arrows = options.arrows and has_flows(model)
        self._boundaries = options.boundaries and "bottom" in model.fields
        self.title = subject.title._replace(backdrop="arrows" if self._arrows else "model")
        self.choice = Choice(model, self._widgets(selection), selection)
        self.choice.fix(subject.picked)
        self._plan = plan = model.layout.plan
        self.window = Window.of_map(
            limits("xlim", options.xlim, plan.x_edges), limits("ylim", options.ylim, plan.y_edges)
        )
        along = " along the grid" * ("rotation" in ds.coords)
        self.axes = [quantity(n, n + along, unit_of(LENGTH, model.layout.units)) for n in "xy"]
        self.zooms = plan.area.size > map_parts.MOST_CELLS
        self._scene = functools.lru_cache(1)(self._read)
        self._scales: dict[int | None, style.Scale] = {}
        self._warned: set[str] = set()

    def figure(self, extra: Callable[[Positions, Window], list[Any]] | None = None) -> Any:
        """Return the map, with the elements that `extra` gives on top of each picture."""
        return self.choice.figure(functools.partial(self.draw, extra=extra), zooms=self.zooms)

    def draw(self, positions: Positions, extra: Any = None, **ranges: Any) -> hv.Overlay:
        """Draw one picture."""
        subject, window, plan = self._subject, self.window.zoomed(**ranges), self._plan
        layer = positions.get("layer")
        scene = self._scene(tuple((dim, at) for dim, at in positions.items() if dim != "layer"))
        values, dry = self._values(subject.within(scene), positions)
        walls: Walls = None, None
        if self._offers(scene, "aquifer"):
            values = np.where(map_parts.seen(scene.aquifer.active, layer), values, np.nan)
            walls = map_parts.walls(scene.aquifer, layer)
        scale = self._scale(positions, values)
        parts = [map_parts.cells(plan, values, window, self.axes, subject.dimension, scale)]
        if subject.name == "heads" and "unconfined" in self.model.fields:
            corners = symbols.runs(dry, plan.x_edges, plan.y_edges)
            parts.append(symbols.boxes(corners, self.axes, "dry", fill_color=style.DRY))
        labeller, on_top = Labeller(window, self.axes), extra(positions, window) if extra else []
        labeller.avoid(on_top)
        if self._boundaries and self._offers(scene, "boundaries", "boundaries"):
            parts += map_parts.boundaries(scene, layer, self.axes, subject.term)
            on_top += map_parts.wells(scene, layer, self.axes, labeller)
        if self._arrows and self._offers(scene, "discharge", "arrows"):
            parts.append(map_parts.flow_arrows(scene, layer, window, self.axes))
        if self._contoured is not None and self._options.contours is not False:
            own = self._contoured is subject
            level = values if own else self._values(self._contoured.within(scene), positions)[0]
            parts += self._contours(self._contoured, level, walls, window, labeller)
        parts += on_top
        title = self.choice.title(self.title, positions)
        return style.framed(parts, title=title, data_aspect=1, **self.window.options())

    def _widgets(self, selection: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """The dimensions along which anything that is drawn varies."""
        model, subject = self.model, self._subject
        names = ["IBOUND", "top", "bottom", "resistance_x", "resistance_y"]
        if self._options.boundaries:
            names += [name for kind in (*DRAWN, "well") for name in BOUNDARIES[kind].names]
        if self._arrows or self._contoured not in (None, subject):
            names += ["heads"]
        used = {dim for name in names if name in model.fields for dim in model.fields[name].dims}
        used |= {*selection, *map(str.lower, selection), *subject.picked, *subject.axes}
        axes = {dim: labels for dim, labels in model_axes(model).items() if dim in used}
        if "layer" in {*map(str.lower, selection), *subject.picked, *subject.axes} or (
            self._contoured not in (None, subject)
        ):
            axes = {"layer": model.layout.layers} | axes
        return axes | {dim: labels for dim, labels in subject.axes.items() if dim not in axes}

    def _read(self, positions: tuple[tuple[str, int], ...]) -> Scene:
        return Scene(part_of(self._ds, self.model, dict(positions)), "That")

    def _offers(self, scene: Scene, part: str, option: str | None = None) -> bool:
        """A spread or a piece of a result can be drawn, though it is no longer a whole model."""
        try:
            getattr(scene, part)
        except ModelError as error:
            if option and option not in self._warned:
                self._warned.add(option)
                warn(
                    f"The map is drawn without {option}, since this Dataset is not a whole model. "
                    "Draw from the whole one, with map(array), map(layer=...) or map(xlim=...), "
                    f"or pass {option}=False. {error.faults[0]}"
                )
            return False
        return True

    def _values(self, subject: Subject, positions: Positions) -> tuple[np.ndarray, np.ndarray]:
        """The values on (y, x), and the dry cells, in which they are NaN."""
        values = subject.values(positions)
        dry = subject.dry(positions, values)
        values = np.where(dry, np.nan, values)
        shape = self._plan.shape
        return np.broadcast_to(values[0], shape), np.broadcast_to(dry[0], shape)

    def _in_view(self, values: np.ndarray, window: Window) -> np.ndarray:
        plan = self._plan
        return values[cells_within(plan.y_edges, window.y), cells_within(plan.x_edges, window.x)]

    def _scale(self, positions: Positions, values: np.ndarray) -> style.Scale:
        """One scale for all times and members of a layer, if they are at hand and not too many."""
        subject, layer = self._subject, positions.get("layer")
        held = ["layer", *(dim for dim in self.choice.free if dim not in subject.axes)]
        count = self.choice.count(*held)
        if count == 1 or count * max(values.size, 10_000) > MOST_SCANNED or subject.array.chunks:
            return subject.scale(self._in_view(values, self.window))
        if layer not in self._scales:
            each = (self._values(subject, one)[0] for one in self.choice.each(positions, *held))
            self._scales[layer] = subject.scale(
                np.array([self._in_view(v, self.window) for v in each])
            )
        return self._scales[layer]

    def _contours(
        self, subject: Subject, values: np.ndarray, walls: Walls, window: Window, labeller: Labeller
    ) -> list[Any]:
        levels, _ = choose_levels(self._in_view(values, window), self._options.contours)
        walls = (None, None) if self.zooms else walls  # a cell is then as thin as a barrier's line
        lines = trace(*Surface(self._plan, values, walls).mesh(window), levels)
        label = subject.dimension.pprint_label.removeprefix("hydraulic ")
        return [contour_lines(lines, self.axes, label), labeller.along(lines)]
