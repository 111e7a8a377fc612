"""A variable against distance, along a row, a column or a line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gwxr.model.reading import read_result
from gwxr.plot import charts, style
from gwxr.plot.choice import Choice, Positions, row_names
from gwxr.plot.sections import SectionOptions
from gwxr.plot.subject import Subject
from gwxr.plot.surface import Surface
from gwxr.plot.transect import Course


def profile(
    ds: xr.Dataset, variable: Any, options: SectionOptions, selection: Mapping[str, Any]
) -> Any:
    """Draw a curve through the cells of each layer, and of each row of an axial model."""
    model = read_result(ds)
    layout, subject = model.layout, Subject.of(ds, model, variable)
    course = Course(layout, options.x, options.y, options.line)
    choice = Choice(model, course.axes | subject.axes, course.selection | dict(selection))
    choice.fix(subject.picked)
    choice.start |= course.start
    choice.name_rows(row_names(ds, model))
    apart = choice.take_over("layer") if layout.shape[0] <= len(style.SERIES) else {}
    if layout.axial and layout.shape[1] * len(apart.get("layer", [0])) <= charts.MOST_CURVES:
        apart = choice.take_over("y") | apart
    members = choice.take_over(*model.members)
    names, xlim = charts.member_names(members), course.range(options.xlim, options.logx)
    title = subject.title._replace(subject=subject.title.subject + course.words)

    def draw(positions: Positions) -> Any:
        when = {dim: at for dim, at in positions.items() if dim not in course.axes}
        part, series = subject.loaded(when), {}
        for name, place in zip(charts.member_names(apart), _each(apart), strict=True):
            transect, own = course.transect(positions | place), []
            for member in _each(members):
                at = {dim: i for dim, i in (place | member).items() if dim != "y"}
                values = part.values(at)
                values = np.where(subject.dry(when | at, values), np.nan, values)
                surface = Surface(layout.plan, np.broadcast_to(values[0], layout.plan.shape))
                # A line passes beside the centres, so the cells' own heads would make it jagged.
                own.append(
                    surface.at(*transect.position(transect.centres))
                    if subject.is_level and options.line is not None
                    else transect.take(surface.values)
                )
            seen = (transect.edges[1:] > xlim[0]) & (transect.edges[:-1] < xlim[1])
            series[name] = np.array(own)[:, seen]
        return charts.chart(
            charts.curves(
                transect.centres[seen], series, names, [course.dimension, subject.dimension]
            ),
            choice.title(title, positions) + charts.band_words(names),
            moves=bool(choice.free),
            logx=options.logx,
            xlim=xlim,
            **({} if options.logx else {"xformatter": style.whole_ticks()}),
            invert_yaxis=subject.name == "drawdown",
        )

    return choice.figure(draw)


def _each(axes: dict[str, np.ndarray]) -> list[Positions]:
    return [dict(zip(axes, at, strict=True)) for at in np.ndindex(*map(len, axes.values()))]
