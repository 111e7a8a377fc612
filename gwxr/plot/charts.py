"""What line charts share: a time axis, and curves with the band of an ensemble."""

from __future__ import annotations

from typing import Any

import holoviews as hv
import numpy as np

from gwxr._arguments import holds_text
from gwxr.errors import ModelError
from gwxr.model.layout import Layout
from gwxr.plot import style
from gwxr.plot.wording import label_text, plain, quantity

BAND = (5, 95)  # percentiles
MOST_APART = 4  # members that are drawn as a line each
MOST_CURVES = 24
_PADDING = 0.06
_DASHES = ("solid", "dashed", "dotted", "dashdot")


class TimeAxis:
    """Dates as dates, numbers as they are, and all else as the time since the start."""

    def __init__(self, layout: Layout, purpose: str, log: bool = False) -> None:
        if layout.timeline is None:
            raise ModelError(
                f"{purpose} needs a result with the dimension 'time'. For a steady one, use "
                "plot.profile() or plot.map()."
            )
        self._timeline = timeline = layout.timeline
        kind, unit = timeline.labels.dtype.kind, layout.units.time
        self._dates = kind == "M" and not log
        as_given = kind in "iuf" and timeline.factor == 1 and not log
        self._start = float(timeline.labels[0]) if as_given else 0.0
        since = f" since {label_text(timeline.labels[0])}" + " UTC" * bool(timeline.zone)
        from_zero = as_given or (kind in "iuf" and timeline.labels[0] == 0)
        label = "date" if self._dates else "time" + since * (not from_zero)
        self.dimension = quantity(
            "time", label, "UTC" * bool(timeline.zone) if self._dates else unit
        )
        self.labels = self.at(timeline.elapsed)

    def at(self, elapsed: np.ndarray) -> np.ndarray:
        """Return the places of times since the start."""
        return self._timeline.at(elapsed) if self._dates else self._start + elapsed


def curves(
    x: np.ndarray, series: dict[str, np.ndarray], members: list[str], axes: list[hv.Dimension]
) -> list[Any]:
    """Draw each series, on (member, x): a few members as lines, and more as a median in a band."""
    if len(series) > MOST_CURVES:
        raise ModelError(
            f"{len(series):,} curves are too many for one chart. Choose at most {MOST_CURVES}."
        )
    bands, lines = [], []
    for index, (name, values) in enumerate(series.items()):
        again = index // len(style.SERIES)  # how often the colours have run out
        if len(members) > MOST_APART:
            low, middle, high = _percentiles(values)
            band = hv.Area((x, low, high), axes[0], [axes[1], "upper"], label=plain(name))
            bands.append(
                style.styled(
                    band, color=colour_of(index), alpha=0.22, line_alpha=0, show_legend=True
                )
            )
            each = [(name, middle, colour_of(index), _DASHES[again])]
        elif len(series) == 1 and len(members) > 1:
            each = [(m, values[i], colour_of(i), "solid") for i, m in enumerate(members)]
        else:
            dashes = _DASHES[again:] + _DASHES[:again]
            each = [
                (", ".join(filter(None, [name, m])), values[i], colour_of(index), dashes[i])
                for i, m in enumerate(members)
            ]
        for label, y, colour, dash in each:
            curve = hv.Curve((x, y), *axes, label=plain(label))
            lines.append(style.styled(curve, color=colour, line_dash=dash, tools=["hover"]))
    return lines[:1] + bands + lines[1:]


def band_words(members: list[str]) -> str:
    """Say what `curves` shows of an ensemble, for a title."""
    many = len(members) > MOST_APART
    return f": median and {BAND[0]}–{BAND[1]}% of {len(members):,} members" * many


def member_names(members: dict[str, np.ndarray]) -> list[str]:
    """Name each member, in the order of a flattened array."""
    return [
        ", ".join(
            label_text(labels[i]) if holds_text(labels) else f"{dim} {label_text(labels[i])}"
            for (dim, labels), i in zip(members.items(), position, strict=True)
        )
        for position in np.ndindex(*(labels.size for labels in members.values()))
    ]


def colour_of(index: int) -> str:
    """Return the colour of the series with this number."""
    return style.SERIES[index % len(style.SERIES)]


def chart(parts: list[Any], title: str, *, moves: bool = False, **options: Any) -> hv.Overlay:
    """Overlay the parts of a chart, with the legend beside it.

    One that `moves` with a widget gets limits, since HoloViews would keep the first picture's.
    """
    if moves:
        ends = [part.range(dim) for part in parts for dim in part.vdims]
        span = style.Scale.over(np.array(ends, float), [])
        margin = _PADDING * (span.high - span.low)
        options["ylim"] = span.low - margin, span.high + margin
    ticks = {"yformatter": style.short_ticks()} if "yticks" not in options else {}
    ticks |= {"xformatter": style.short_ticks()} if options.get("logx") else {}
    shared = (
        style.CHART
        | {"legend_position": "right", "legend_offset": (10, 0), "padding": (0, _PADDING)}
        | ticks
    )
    return style.framed(parts, title=title, **shared | options)


def _percentiles(values: np.ndarray) -> np.ndarray:
    """Members that failed are left out."""
    known = np.isfinite(values).any(axis=0)
    found = np.full((3, values.shape[1]), np.nan)
    found[:, known] = np.nanpercentile(values[:, known], [BAND[0], 50, BAND[1]], axis=0)
    return found
