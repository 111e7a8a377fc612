"""A box and a slider for each knob."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import panel as pn

from gwxr.errors import ModelError
from gwxr.plot.explorer import text
from gwxr.plot.explorer.knobs import Knob, Knobs

WIDTH = 250


class Controls:
    """Calls `changed` whenever the user has set a value."""

    def __init__(self, knobs: Knobs, changed: Callable[[], None]) -> None:
        self._knobs, self._changed = knobs, changed
        self._boxes: dict[Knob, Any] = {}
        self._layers: dict[int, list[pn.Column]] = {}
        self._resetting = False
        self._of_layer = pn.Column(margin=0)
        self.view = pn.Column(text.heading("Conductivity"), self._of_layer, width=WIDTH + 20)
        self.view.extend([self._control(knob) for knob in knobs.of_all_layers()])
        for group, members in knobs.by_group().items():
            self.view.extend([text.heading(group), *map(self._control, members)] * bool(members))

    @property
    def values(self) -> dict[Knob, float]:
        if empty := [knob.label for knob, box in self._boxes.items() if box.value is None]:
            raise ModelError(f"'{empty[0]}' is empty. Give it a number.")
        return {knob: box.value for knob, box in self._boxes.items()}

    def show_layer(self, layer: int) -> None:
        """Show the conductivities of one layer. Those of the others keep their values."""
        if layer not in self._layers:
            self._layers[layer] = [self._control(knob) for knob in self._knobs.of_layer(layer)]
        self._of_layer[:] = self._layers[layer]

    def reset(self) -> None:
        """Put every value back, and then report one change."""
        self._resetting = True
        for knob, box in self._boxes.items():
            box.value = knob.start
        self._resetting = False
        self._changed()

    def _control(self, knob: Knob) -> pn.Column:
        box = self._boxes[knob] = pn.widgets.FloatInput(
            label=knob.label,
            value=knob.start,
            step=abs(knob.at(0.05) - knob.at(0)),
            width=WIDTH,
            margin=(4, 10, 0, 10),
        )
        slider = pn.widgets.FloatSlider(
            value=0,
            start=-1,
            end=1,
            step=0.01,
            show_value=False,
            tooltips=False,
            width=WIDTH,
            margin=(2, 10),
        )

        def typed(_: Any) -> None:
            if box.value is not None:
                slider.value = knob.slide(box.value)
            if not self._resetting:
                self._changed()

        box.param.watch(typed, "value")
        slider.param.watch(
            lambda moved: box.param.update(value=knob.at(moved.new)), "value_throttled"
        )
        return pn.Column(box, slider, margin=0)
