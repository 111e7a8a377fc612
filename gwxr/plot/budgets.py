"""The water budget: as bars at one time, and stacked through time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from gwxr.model.model import Model
from gwxr.model.reading import read_result
from gwxr.plot import charts, style
from gwxr.plot.choice import Choice, Positions
from gwxr.plot.wording import TERM_NAMES, Title, flow_unit, number, quantity
from gwxr.results.budget import budget as find_budget


def budget(ds: xr.Dataset, zones: Any, selection: Mapping[str, Any]) -> Any:
    """Draw the budget of the model or of a zone."""
    model = read_result(ds)
    flows = find_budget(ds, zones)[["inflow", "outflow"]]
    respelled = {given: name for name, given in model.spelled.items() if given != name}
    flows = flows.rename({dim: respelled[dim] for dim in flows.dims if dim in respelled})
    axes = {str(dim): flows[dim].values for dim in flows.inflow.dims if dim != "term"}
    choice = Choice(model, axes, selection)
    through_time = choice.take_over("time")

    def draw(positions: Positions) -> Any:
        part = flows.isel(positions, missing_dims="ignore").compute()
        title = choice.title(Title("Water budget"), positions)
        return (_stacked if through_time else bars)(model, part, title)

    return choice.figure(draw)


def bars(model: Model, flows: xr.Dataset, title: str, width: int = 520) -> hv.Overlay:
    """Draw a bar for each term: outflow to the left and inflow to the right, with the totals."""
    terms = [str(term) for term in flows.term.values]
    inflow, outflow = np.nan_to_num(flows.inflow.values), np.nan_to_num(flows.outflow.values)
    names = [TERM_NAMES.get(term, term) for term in terms] + ["total"]
    colours = [style.TERM_COLOURS[term] for term in terms] + [style.INK]
    amounts = np.append([inflow, -outflow], [[inflow.sum()], [-outflow.sum()]], axis=1)
    place, reach = -np.arange(len(names)), np.abs(amounts).max() or 1.0
    axes = [quantity("flow", "flow", flow_unit(model.layout)), "row"]
    rows = [
        (min(q, 0), y - 0.33, max(q, 0), y + 0.33, colour, name, q)
        for side in amounts
        for q, y, colour, name in zip(side, place, colours, names, strict=True)
    ]
    boxes = hv.Rectangles(rows, [*axes, "x1", "y1"], ["colour", "term", "amount"])
    parts = [style.styled(boxes, color="colour", line_alpha=0, show_legend=False)]
    for side, sign, align in zip(amounts, (1, -1), ("left", "right"), strict=True):
        texts = [
            (q + sign * 0.02 * reach, y, number(abs(q)))
            for q, y in zip(side, place, strict=True)
            if abs(q) > 1e-9 * reach
        ]
        labels = hv.Labels(texts, axes, "text")
        parts.append(
            style.styled(labels, text_align=align, text_font_size="9pt", text_color=style.INK)
        )
    parts.append(style.styled(hv.VLine(0), color=style.INK, line_width=1))
    half = reach * width / (width - 130)  # which leaves room for the numbers
    return charts.chart(
        parts,
        title + ": no flows" * bool(flows.inflow.isnull().all()),
        frame_width=width,
        frame_height=30 * len(names) + 10,
        xlim=(-half, half),
        xticks=3 if width < 400 else None,
        ylim=(place[-1] - 0.6, 0.6),
        yticks=list(zip(place.tolist(), names, strict=True)),
        ylabel="",
        xlabel=f"← out   flow ({flow_unit(model.layout)})   in →",
        show_grid=False,
        show_legend=False,
    )


def _stacked(model: Model, flows: xr.Dataset, title: str) -> hv.Overlay:
    """A flow is the mean of the step that ends at its label, so it is drawn as that step."""
    time = charts.TimeAxis(model.layout, "A budget through time")
    x = np.repeat(time.labels, 2)[1:-1]
    amount = quantity("flow", "flow", flow_unit(model.layout))
    parts = []
    for name, sign in (("inflow", 1), ("outflow", -1)):
        steps = np.nan_to_num(flows[name].transpose("term", "time").values[:, 1:]) * sign
        levels = np.repeat(np.cumsum(np.pad(steps, [(1, 0), (0, 0)]), axis=0), 2, axis=1)
        for term, low, high in zip(flows.term.values, levels, levels[1:], strict=False):
            label = TERM_NAMES.get(term, term)
            area = hv.Area((x, low, high), time.dimension, [amount, "upper"], label=label)
            parts.append(
                style.styled(area, color=style.TERM_COLOURS[term], line_alpha=0, show_legend=True)
            )
    parts.append(style.styled(hv.HLine(0), color=style.INK, line_width=1))
    return charts.chart(parts, title, moves=True, ylabel=f"← out   flow ({amount.unit})   in →")
