"""`result.gw.sample`: a variable, interpolated at the points of a table."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.errors import ModelError, warn
from gwxr.flow.aquifer import Aquifer
from gwxr.io import records
from gwxr.io.gis.frame import read_frame
from gwxr.io.gridded import pick_variable
from gwxr.io.left_out import extent, named
from gwxr.io.sites import read_sites
from gwxr.io.tables import Column, TableOptions, TableSource, place
from gwxr.model.findings import Findings
from gwxr.model.layout import Layout
from gwxr.model.model import Model
from gwxr.model.names import KNOWN
from gwxr.model.properties import Properties
from gwxr.model.reading import read_result
from gwxr.model.units import LENGTH
from gwxr.model.variables import VARIABLES
from gwxr.results.interpolation import point_stencils, time_weights
from gwxr.results.members import over_members
from gwxr.results.stored import Stored
from gwxr.run.lazy import Output

_GEOMETRY = ("top", "bottom", "IBOUND")
_BARRIERS = ("resistance_x", "resistance_y")


def sample(
    ds: xr.Dataset,
    points: TableSource,
    variable: str | xr.DataArray,
    crs: Any,
    options: TableOptions,
) -> xr.DataArray:
    """Return a variable at each row of a table."""
    array = pick_variable(ds, variable)
    selected = [dim for dim in ds.dims if dim in array.coords and not array[dim].dims]
    ds = ds.sel({dim: array[dim].values for dim in selected})
    declared = KNOWN.get(str(array.name).lower())
    # Heads vary smoothly. A property, a stress, a flow or a class belongs to its cell and step.
    is_class = array.dtype.kind != "f"
    smooth = declared in ("heads", "initial_head") or not (declared in VARIABLES or is_class)
    model = _as_heads(ds, array)
    layout, dims = model.layout, model.fields["heads"].dims
    table = read_sites(ds, layout, points, _columns(layout), crs, options)
    names = table["name"].to_numpy() if "name" in table else [f"row {row}" for row in table.index]
    levels = _levels(table, layout)
    by_level = "z" in levels and bool(levels["z"].notna().any())
    whole = {"top", "bottom"} <= model.fields.keys() and not layout.missing_layers
    geometry = by_level or (whole and declared != "heads")
    used = ["heads", *_BARRIERS, *_GEOMETRY * geometry, *("k", "kz", "resistance_z") * by_level]
    model = model.only(used if declared == "heads" else [*used, "IBOUND"])
    timed = "time" in dims
    if not timed:
        model = replace(model, layout=replace(layout, timeline=None))

    site = levels.groupby(list(levels), dropna=False, sort=False).ngroup().to_numpy()
    each_layer = "layer" not in levels and "layer" in dims and layout.shape[0] > 1
    row, column = layout.plan.locate(table["x"].to_numpy(), table["y"].to_numpy())
    inside = (row >= 0) & (column >= 0)
    sites = levels.drop_duplicates()
    sampler = _Sampler(sites, each_layer, geometry, smooth, pd.Series(names, site)[inside])
    times = {"time": layout.label_count} if timed else {}
    layers = {"layer": layout.shape[0]} if each_layer else {}
    outputs = {
        "value": Output(times | layers | {"point": len(sites)}),
        "lacking": Output(times | {"point": len(sites)}, bool),
    }
    if not inside.all():
        _warn(np.array(names)[~inside], f"outside the grid ({extent(ds, layout)})")
    made = over_members(model, replace(sampler, warns=model.is_chunked), outputs, by_time=True)
    if not model.is_chunked:
        sampler.report(made["lacking"].values)
    values = _at_rows(made["value"], site, table, layout, smooth, np.array(names))
    return _labelled(ds, model, values, table, array)


def _as_heads(ds: xr.Dataset, array: xr.DataArray) -> Model:
    """Read the model with `array` in the place of its heads, unconverted."""
    if array.dtype.kind not in "biuf":
        raise ModelError(
            f"'{array.name}' holds {array.dtype} values, which cannot be interpolated."
        )
    others = ds.drop_vars([name for name in ds.variables if str(name).lower() == "heads"])
    array = array.reset_coords(drop=True).copy(deep=False)
    array.attrs = {}
    return read_result(others.assign(heads=array))


def _columns(layout: Layout) -> list[Column]:
    return [
        Column("name", "text", required=False, aliases=("point", "well", "id")),
        Column("layer", "layer", required=False, blanks=True, labels=layout.layers.tolist()),
        Column("z", "number", LENGTH, required=False, blanks=True),
        records.time_column(layout),
    ]


def _levels(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Return x and y, and if either is given both the layer's position, or -1, and z."""
    levels = table[["x", "y"]]
    if "layer" not in table and "z" not in table:
        return levels
    layer = layout.layer_positions(table.get("layer", [None] * len(table)))
    levels = levels.assign(layer=layer, z=table.get("z", np.nan))
    if (wrong := (levels["layer"] < 0) == levels["z"].isna()).any():
        raise ModelError(
            f"{place(table, table.index[wrong])}: give either a layer or a z, and not both."
        )
    return levels


@dataclass(frozen=True)
class _Sampler:
    """Interpolates one member at each distinct place. A lazy one warns when it is computed."""

    sites: pd.DataFrame
    each_layer: bool
    geometry: bool
    smooth: bool
    names: pd.Series  # of the rows inside the grid, by site
    warns: bool = False

    def __call__(self, member: Model) -> dict[str, np.ndarray]:
        stored, layout = Stored(member, "Sampling at a z"), member.layout
        aquifer = stored.aquifer if self.geometry else _bare_aquifer(member)
        values, lacking, known = [], [], None
        for label in range(layout.label_count):
            cells = stored.at("heads", label)
            present = aquifer.active & ~np.isnan(cells)
            if known is None or not np.array_equal(present, known):
                known, stencils = present, self._stencils(replace(aquifer, active=present))
            found = np.array([one.apply(cells) for one in stencils])
            values.append(found if self.each_layer else found[0])
            lacking.append(np.isnan(found).all(axis=0) & present.any())
        if self.warns:
            self.report(np.array(lacking))
        labels = 0 if layout.timeline is None else slice(None)
        return {"value": np.array(values)[labels], "lacking": np.array(lacking)[labels]}

    def report(self, lacking: np.ndarray) -> None:
        ever = lacking.reshape(-1, len(self.sites))[:, self.names.index].any(axis=0)
        if (names := self.names.to_numpy()[ever]).size:
            _warn(names, "in inactive cells, or above or below the layers")

    def _stencils(self, aquifer: Aquifer) -> list[Any]:
        x, y = self.sites["x"].to_numpy(), self.sites["y"].to_numpy()
        z = np.full(x.size, np.nan)
        row, column = aquifer.plan.locate(x, y)
        if self.each_layer:
            layers = [np.full(x.size, layer) for layer in range(aquifer.shape[0])]
        elif "layer" in self.sites:
            layers, z = [self.sites["layer"].to_numpy()], self.sites["z"].to_numpy()
        else:
            layers = [aquifer.uppermost[row, column]]
        if not self.smooth:  # an infinite resistance keeps the cells apart
            apart = np.broadcast_to(np.inf, aquifer.shape)
            aquifer = replace(aquifer, resistance=(apart, apart, apart))
        return [point_stencils(aquifer, x, y, layer, z) for layer in layers]


def _bare_aquifer(member: Model) -> Aquifer:
    """Return cells with only IBOUND and barriers, which serves a selection of layers too."""
    shape, properties = member.layout.shape, Properties(member, Findings())
    one = np.broadcast_to(1.0, shape)
    x, y, ibound = (
        None if (values := properties.values(name)) is None else np.broadcast_to(values, shape)
        for name in (*_BARRIERS, "IBOUND")
    )
    active = one > 0 if ibound is None else np.nan_to_num(ibound) != 0
    return Aquifer(member.layout.plan, one, one, active, (one, one, one), (None, y, x))


def _at_rows(
    values: xr.Variable,
    site: np.ndarray,
    table: pd.DataFrame,
    layout: Layout,
    smooth: bool,
    names: np.ndarray,
) -> xr.Variable:
    """Give each row the value of its site, and of its time if it has one."""
    if "time" in table:
        times = records.row_times(layout, table)
    if "time" not in table or "time" not in values.dims or layout.timeline is None:
        return values.isel(point=site)
    end, weight = time_weights(layout.timeline.elapsed, times)
    if (beyond := np.isnan(weight)).any():
        _warn(names[beyond], f"at times outside the run ({place(table, table.index[beyond])})")
    later, earlier = (
        values.isel(point=xr.Variable("point", site), time=xr.Variable("point", label))
        for label in (end, np.maximum(end - 1, 0))
    )
    share = xr.Variable("point", weight)
    if smooth:
        later = later.where(share == 1, later * share + earlier * (1 - share))
    return later.where(share.notnull()).transpose(..., "point")


def _labelled(
    ds: xr.Dataset, model: Model, values: xr.Variable, table: pd.DataFrame, array: xr.DataArray
) -> xr.DataArray:
    made = model.labelled(values).rename(array.name)
    made.attrs = {key: array.attrs[key] for key in ("units", "long_name") if key in array.attrs}
    made = model.restore(made, ds)
    x, y = read_frame(ds).to_map(table["x"], table["y"])
    coords = {"x": x, "y": y} | {
        name: table[name].to_numpy() for name in ("layer", "z", "time") if name in table
    }
    if "name" in table:
        coords["point"] = table["name"].to_numpy(dtype=str)
    return made.assign_coords({name: ("point", values) for name, values in coords.items()})


def _warn(names: Any, where: str) -> None:
    warn(f"The sample is NaN for {named(names, 'point')} {where}.")
