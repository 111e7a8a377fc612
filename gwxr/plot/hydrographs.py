"""Heads or drawdown through time at points, with the measurements there."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from gwxr.errors import ModelError
from gwxr.io import records
from gwxr.io.sample import sample
from gwxr.io.sites import read_sites
from gwxr.io.tables import Column, TableOptions
from gwxr.model.layout import Layout
from gwxr.model.model import Model
from gwxr.model.reading import read_result
from gwxr.model.units import LENGTH
from gwxr.plot import charts, style
from gwxr.plot.choice import Choice, Positions, row_names
from gwxr.plot.subject import Subject
from gwxr.plot.wording import Title, label_text, plain

_MEASURED = {"heads": "head", "water_table": "head", "drawdown": "drawdown"}
PLACE = ("x", "y", "layer", "z")
_READING = {"crs", *TableOptions.__annotations__}


def hydrograph(
    ds: xr.Dataset, points: Any, variable: Any, logx: bool, given: Mapping[str, Any]
) -> Any:
    """Draw a curve for each point. `given` holds a position, table options and members."""
    model = read_result(ds)
    layout, time = model.layout, charts.TimeAxis(model.layout, "A hydrograph", logx)
    subject = Subject.of(ds, model, variable)
    if "time" not in subject.axes:
        raise ModelError(f"'{subject.name}' does not vary in time, so it has no hydrograph.")
    table = _read(ds, model, points, _MEASURED.get(subject.name), given)
    sites = table.drop_duplicates("name")
    place = sites[[column for column in ("name", *PLACE) if column in sites]]
    values = sample(ds, place, subject.in_dataset, "local", {})
    values = values.rename(
        {d: str(d).lower() for d in values.dims if str(d).lower() in ("time", "layer")}
    )

    axes = {dim: labels for dim, labels in subject.axes.items() if dim not in ("time", "layer")}
    choice = Choice(model, axes, {k: v for k, v in given.items() if k not in {*PLACE, *_READING}})
    choice.fix(subject.picked)
    members = choice.take_over(*model.members)
    names, shown = charts.member_names(members), time.labels > 0 if logx else slice(None)
    dimensions = [time.dimension, subject.dimension]
    title = Title(subject.title.subject + f" at {sites['name'].iloc[0]}" * (len(sites) == 1))

    def draw(positions: Positions) -> Any:
        part = values.isel(positions, missing_dims="ignore").compute()
        series: dict[str, np.ndarray] = {}
        colours = {}
        for number, name in enumerate(sites["name"]):
            one = part.isel(point=number)
            colours[name] = len(series)
            for suffix, curve in _layers(one).items():
                each = curve.transpose(*members, "time").values.reshape(len(names), -1)
                series[", ".join(filter(None, [name * (len(sites) > 1), suffix]))] = each[:, shown]
        parts = charts.curves(time.labels[shown], series, names, dimensions)
        if "measured" in table:
            for name, rows in table.dropna(subset="measured").groupby("name", sort=False):
                elapsed = records.row_times(layout, rows)
                dots = np.asarray(time.at(elapsed)), rows["measured"].to_numpy()
                dots = (dots[0][elapsed > 0], dots[1][elapsed > 0]) if logx else dots
                label = f"{name!s}, measured" if len(sites) > 1 else "measured"
                parts.append(_measurements(dots, dimensions, label, colours[name]))
        words = choice.title(title, positions) + charts.band_words(names)
        downward = subject.name == "drawdown"
        return charts.chart(parts, words, moves=bool(choice.free), logx=logx, invert_yaxis=downward)

    return choice.figure(draw)


def _layers(values: xr.DataArray) -> dict[str, xr.DataArray]:
    """A point without a level has a curve in each layer that is active there."""
    if "layer" not in values.dims:
        return {"": values}
    each = {
        f"layer {label_text(one.layer.values[()])}": one for one in values.transpose("layer", ...)
    }
    return {suffix: one for suffix, one in each.items() if one.notnull().any()} or each


def _measurements(dots: Any, axes: list[hv.Dimension], label: str, number: int) -> hv.Scatter:
    return style.styled(
        hv.Scatter(dots, *axes, label=plain(label)),
        size=5,
        fill_color="white",
        line_color=charts.colour_of(number),
        line_width=1.3,
        tools=["hover"],
    )


def _read(
    ds: xr.Dataset, model: Model, points: Any, measured: str | None, given: Mapping[str, Any]
) -> pd.DataFrame:
    """Return the places, each with a name, and what was `measured` if the table has it."""
    layout = model.layout
    place = {name: given[name] for name in PLACE if given.get(name) is not None}
    if (points is None) == (not place):
        raise ModelError(
            "Say where, in one way: as hydrograph(x=..., y=..., layer=...), or as a table with "
            "those columns."
        )
    options: Any = {name: value for name, value in given.items() if name in _READING}
    if points is None:
        points = _as_table(place)
        if layout.separate_rows and "y" not in place:
            points = points.merge(pd.Series(layout.plan.y, name="y"), how="cross")
        options.setdefault("crs", "local")
    columns = [
        Column("name", "text", required=False, aliases=("point", "well", "id")),
        Column("layer", "layer", required=False, blanks=True, labels=layout.layers.tolist()),
        Column("z", "number", LENGTH, required=False, blanks=True),
        records.time_column(layout),
        *([Column(measured, "number", LENGTH, required=False, blanks=True)] if measured else []),
    ]
    table = read_sites(ds, layout, points, columns, options.pop("crs", None), options)
    table = table.rename(columns={measured: "measured"})
    if "measured" in table and "time" not in table:
        raise ModelError(
            f"{table.attrs['source']} has '{measured}' but no 'time'. Add that column."
        )
    where = [name for name in PLACE if name in table]
    if "name" not in table:
        rows = row_names(ds, model)
        table["name"] = [_name(layout, rows, one) for one in table[where].to_dict("records")]
    distinct = table.drop_duplicates(["name", *where])["name"]
    if distinct.duplicated().any():
        raise ModelError(
            f"{table.attrs['source']} has '{distinct[distinct.duplicated()].iloc[0]}' at more than "
            "one place. Give each place a name of its own."
        )
    return table


def _as_table(place: dict[str, Any]) -> pd.DataFrame:
    try:
        columns = np.broadcast_arrays(*map(np.atleast_1d, place.values()))
        return pd.DataFrame(dict(zip(place, columns, strict=True)))
    except ValueError:
        raise ModelError(
            "The lists of x, y, layer and z differ in length. Give one each a point."
        ) from None


def _name(layout: Layout, rows: list[str], place: dict[Any, Any]) -> str:
    words = {"x": "r = " if layout.axial else "x = ", "y": "y = ", "z": "z = ", "layer": "layer "}
    needless = ("y",) * (layout.shape[1] == 1)
    parts = {
        name: words[name] + label_text(value)
        for name, value in place.items()
        if name not in needless and not pd.isna(value)
    }
    at = np.array([place["y"]])
    if rows and (row := layout.plan.locate(at, at)[0][0]) >= 0:
        parts["y"] = rows[row]
    return ", ".join(parts.values())
