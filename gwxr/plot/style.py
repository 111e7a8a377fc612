"""The colours and the options that all figures share."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from bokeh import palettes
from bokeh.core.properties import value
from bokeh.models import BasicTickFormatter, CustomJSTicker, CustomJSTickFormatter

INK = "#22303c"
GREY = "#8a949c"
WATER = "#0b57c2"
DRY = "#d9cdb8"
IMPERVIOUS = "#4a4038"
TERM_COLOURS = {
    "storage": "#8a949c",
    "fixed": "#4b2e83",
    "well": "#d62828",
    "recharge": "#56b4e9",
    "river": "#0b57c2",
    "drain": "#1b7f3b",
    "ghb": "#e07b00",
    "et": "#b5a300",
    "exchange": "#c26a9a",
}
SERIES = ("#0b6fb8", "#d55e00", "#009e73", "#b8569a", "#e69f00", "#56b4e9", "#6b4c2a", "#555555")


def _ramp(*colours: str) -> list[str]:
    return list(palettes.interp_palette(colours, 256))


# All but the last are light enough for dark lines to show on them.
LEVELS = _ramp("#5b9bd0", "#86c5d8", "#b9e2cf", "#e9f3c4", "#fdeab0")
AMOUNTS = _ramp("#fffbe6", "#fde29a", "#f9b26b", "#ee7f5b", "#c9527a")
SOILS = _ramp("#94826e", "#bfa783", "#e3cd98", "#fbf0c4")
SIGNED = _ramp("#c8453c", "#f2ae8f", "#f7f7f7", "#9cc7e2", "#2f76b5")

FIGURE: dict[str, Any] = {
    "fontsize": {"title": "11pt", "labels": "10pt", "ticks": "9pt", "legend": "9pt"},
    "toolbar": "above",
    "active_tools": ["pan"],
    "shared_axes": False,
    "axiswise": True,
    "framewise": True,
}
CHART = FIGURE | {"frame_width": 600, "frame_height": 300, "show_grid": True}
LEGEND: dict[str, Any] = {"border_line_alpha": 0, "padding": 2, "spacing": 8, "margin": 4}

# Bokeh's own ticks bunch at the top of a logarithmic bar. These are found in the browser, so they
# follow a widget. A field that is all but uniform gets one tick, which suggests no range.
_LOG_TICKS = """
const {start: low, end: high} = cb_data
if (high < 1.01 * low) return [Number(Math.sqrt(low * high).toPrecision(4))]
const ticks = []
if (high < 8 * low) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 3))
  const step = power * [1, 2, 5].find(n => 8 * n * power > high - low)
  for (let n = Math.ceil(low / step); n * step <= high; n++) ticks.push(n * step)
} else {
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++)
    for (const n of high < 500 * low ? [1, 2, 5] : [1]) ticks.push(n * 10 ** power)
}
return ticks.filter(tick => low <= tick && tick <= high)
"""


class Scale(NamedTuple):
    """How values become colours."""

    palette: list[str]
    low: float
    high: float
    log: bool = False

    @classmethod
    def over(cls, values: np.ndarray, palette: list[str], log: bool = False) -> Scale:
        """Span the values. A logarithmic scale leaves out the zeros."""
        values = values[np.isfinite(values) & ((values > 0) | (not log))]
        low, high = (float(values.min()), float(values.max())) if values.size else (1.0 * log,) * 2
        if palette is SIGNED:
            high = max(-low, high)
            low = -high
        if high - low <= (1e-3 if log else 1e-9) * max(abs(low), abs(high), 1e-30):
            margin = abs(high) * (1e-3 if log else 0.1) or 1.0
            low, high = low - margin, high + margin
        return cls(palette, low, high, log)

    def options(self, label: str) -> dict[str, Any]:
        """The options of an element that is coloured by this scale."""
        bar = {"width": 14, "title_text_font_style": "normal", "title_standoff": 6}
        ticks = {"ticker": CustomJSTicker(major_code=_LOG_TICKS)} if self.log else {}
        lowest = {"min": IMPERVIOUS} if self.palette is SOILS else {}
        return {
            "cmap": self.palette,
            "clim": (self.low, self.high),
            "cnorm": "log" if self.log else "linear",
            "clipping_colors": {"NaN": "transparent"} | lowest,
            "colorbar": True,
            "clabel": label,
            "colorbar_opts": bar | ticks | {"formatter": short_ticks()},
        }


def whole_ticks() -> BasicTickFormatter:
    """Write map coordinates in full."""
    return BasicTickFormatter(use_scientific=False)


def short_ticks() -> CustomJSTickFormatter:
    """Write 0.01 and 100 rather than powers of ten, and 5e-5 without zeros."""
    return CustomJSTickFormatter(
        code="const n = Number(tick.toPrecision(10));"
        "return (n && (Math.abs(n) < 1e-4 || Math.abs(n) >= 1e8) ? n.toExponential() : String(n))"
        ".replace(/^-/, '−')"
    )


def _tidy(entry: str | None, plot: Any, element: Any) -> None:
    """A hook: upright axis labels, and no entry in the legend for an element that is empty."""
    figure, renderer = plot.state, plot.handles.get("glyph_renderer")
    figure.axis.axis_label_text_font_style = "normal"
    figure.toolbar.logo = None
    if figure.sizing_mode == "fixed" and figure.width is None:
        figure.sizing_mode = None  # Bokeh would warn, though the frame has a size
        # In a notebook a widget's update stretches the figure, and its colour bar is cut off.
        figure.styles = {"flex": "none"}
    for legend in figure.legend:
        legend.update(**LEGEND)
        for item in legend.items:
            if item.renderers == [renderer]:
                item.visible = len(element) > 0
                item.label = item.label if entry is None else value(entry)


def styled(element: Any, **options: Any) -> Any:
    """Set the options of an element. They are set on elements, since `*` drops an overlay's.

    The option `entry` is a text for the legend that differs between pictures. As a label, each
    would make HoloViews add a renderer, on top of all others.
    """
    hooks = [partial(_tidy, options.pop("entry", None)), *options.pop("hooks", ())]
    if isinstance(element, hv.Curve | hv.Path):
        options["line_join"] = "round"  # WebGL leaves specks at the bevels of a straight line
    return element.opts(backend="bokeh", hooks=hooks, **options)


def framed(parts: list[Any], **options: Any) -> Any:
    """Overlay the parts, in a figure with these options."""
    legend = {name: options.pop(name) for name in list(options) if name.startswith("legend_")}
    for part in parts:
        part.opts(backend="bokeh", framewise=options["framewise"], axiswise=True)
    accepted = hv.Store.registry["bokeh"][type(parts[0])].param
    parts[0].opts(backend="bokeh", **options, **{k: v for k, v in legend.items() if k in accepted})
    return hv.Overlay(parts).opts(backend="bokeh", shared_axes=False, **legend)
