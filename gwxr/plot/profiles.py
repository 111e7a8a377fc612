"""A variable against distance, along a row, a column or a line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gwxr.model.reading import read_result
from gwxr.plot import charts, style
from gwxr.plot.choice import Choice, Positions
from gwxr.plot.sections import SectionOptions
from gwxr.plot.subject import Subject
from gwxr.plot.transect import Course
from gwxr.plot.wording import label_text


def profile(
    ds: xr.Dataset, variable: Any, options: SectionOptions, selection: Mapping[str, Any]
) -> Any:
    """Draw a curve for each layer, through the values of the cells."""
    model = read_result(ds)
    layout, subject = model.layout, Subject.of(ds, model, variable)
    course = Course(layout, options.x, options.y, options.line)
    axes = course.axes | subject.axes
    picked = {dim: label for dim, label in subject.picked.items() if dim in axes}
    choice = Choice(model, axes, picked | course.selection | dict(selection))
    choice.start |= course.start
    layers = choice.take_over("layer") if layout.shape[0] <= len(style.SERIES) else {}
    members = choice.take_over(*model.members)
    names, xlim = charts.member_names(members), course.range(options.xlim, options.logx)

    def draw(positions: Positions) -> Any:
        transect = course.transect(positions)
        when = {dim: at for dim, at in positions.items() if dim not in course.axes}
        part = subject.loaded(when)

        def along(at: Positions) -> np.ndarray:
            values = part.values(at)
            values = np.where(subject.dry(when | at, values), np.nan, values)
            return transect.take(np.broadcast_to(values[0], layout.plan.shape))

        each = [
            dict(zip(members, at, strict=True)) for at in np.ndindex(*map(len, members.values()))
        ]
        seen = (transect.edges[1:] > xlim[0]) & (transect.edges[:-1] < xlim[1])
        wanted = {
            f"layer {label_text(v)}": {"layer": i} for i, v in enumerate(layers.get("layer", []))
        }
        series = {
            name: np.array([along(layer | member)[seen] for member in each])
            for name, layer in (wanted or {"": {}}).items()
        }
        return charts.chart(
            charts.curves(
                transect.centres[seen], series, names, [course.dimension, subject.dimension]
            ),
            choice.title(subject.title + course.words, positions) + charts.band_words(names),
            logx=options.logx,
            xlim=xlim,
            **({} if options.logx else {"xformatter": style.whole_ticks()}),
            invert_yaxis=subject.name == "drawdown",
        )

    return choice.figure(draw)
