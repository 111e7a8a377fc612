"""Tables of observations, read and checked as far as that needs no solved model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.errors import ModelError, listing, warn
from gwxr.io.gis.frame import read_frame
from gwxr.io.records import time_column
from gwxr.io.tables import Column, TableOptions, place, read_table, refuse_duplicates
from gwxr.io.tables.columns import check_options
from gwxr.model.layout import Layout
from gwxr.model.model import Model
from gwxr.model.units import FLOW, LENGTH, Units
from gwxr.results.zones import zone_numbers

QUANTITIES = {"head": LENGTH, "drawdown": LENGTH, "flow": FLOW}
MOST_FAULTS = 10


@dataclass(frozen=True, eq=False)
class Observations:
    """Rows of observations.

    Attributes
    ----------
    table
        With the columns name, quantity, measured, std, group, x, y, layer, z, term, zone, source
        and row; and time and time_has_unit if the model has time.
    local
        The x and y of each row on the grid, which differ from the map's if that is rotated.
    zones
        The labels of the zones, and the number of each cell's zone.
    """

    table: pd.DataFrame
    local: tuple[np.ndarray, np.ndarray]
    zones: tuple[np.ndarray, np.ndarray] | None

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, column: str) -> np.ndarray:
        return self._columns[column]

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        return {str(name): column.to_numpy() for name, column in self.table.items()}

    def faults(self, wrong: np.ndarray, text: str) -> list[str]:
        """Return a fault for the rows that are wrong, one for each table that has any."""
        faults = []
        for source, rows in self.table[wrong].groupby("source", sort=False) if wrong.any() else ():
            names = listing(repr(name) for name in rows["name"].unique())
            rows.attrs["source"] = source
            faults.append(f"{place(rows, rows['row'].tolist())} ({names}): {text}")
        return faults


def is_one_row(source: Any) -> bool:
    """Whether observations are given as a dict of single values."""
    return isinstance(source, dict) and all(np.ndim(value) == 0 for value in source.values())


def read_observations(
    source: Any, ds: xr.Dataset, model: Model, zones: Any, options: TableOptions, measured: bool
) -> Observations:
    """Read a table or a list of tables. Unless `measured`, rows need only say where and when."""
    sources = source if isinstance(source, list | tuple) else [source]
    frame = read_frame(ds)
    tables = [_rows(_read(one, model.layout, frame.crs, options), measured) for one in sources]
    if not tables:
        raise ModelError("There are no observations. Give a table with a head, drawdown or flow.")
    table = pd.concat(tables, ignore_index=True)
    if model.layout.timeline is None and "time" in table:
        times, selected = table.pop("time").dropna(), ds.variables.get(model.spelled.get("time"))
        if times.nunique() > 1 or (selected is not None and (times != selected.values[()]).any()):
            warn(
                "The model has no 'time' dimension, so each observation is held against it "
                'whatever its time. Keep the rows that fit it, and pass columns={"time": None}.'
            )
    elif model.layout.timeline is not None and "time" not in table:
        raise ModelError("The model has time, so the observations need a column 'time'. Add it.")
    x, y = table["x"].to_numpy(float), table["y"].to_numpy(float)
    observations = Observations(
        table,
        frame.to_model(x, y) if frame.is_local else (x, y),
        None if zones is None else zone_numbers(model, ds, zones),
    )
    if faults := _faults(observations, model.layout, frame.is_local):
        raise ModelError(faults)
    return _with_zone_labels(observations)


def _columns(layout: Layout) -> list[Column]:
    columns = [
        Column("name", "text", aliases=("point", "well", "id", "piezometer")),
        Column(
            "x",
            "number",
            LENGTH,
            aliases=("r", "radius", "distance") if layout.axial else ("easting",),
        ),
        Column("y", "number", LENGTH, aliases=("northing",)),
        Column("layer", "layer", labels=layout.layers.tolist()),
        Column("z", "number", LENGTH),
        time_column(layout),
        Column("head", "number", LENGTH, aliases=("heads",)),
        Column("drawdown", "number", LENGTH),
        Column("flow", "number", FLOW),
        Column("std", "number", None, aliases=("sd", "stdev", "std dev", "std error", "sigma")),
        *(Column(name, "text") for name in ("term", "zone", "group", "weight")),
    ]
    return [replace(column, required=False, blanks=True) for column in columns]


def _read(source: Any, layout: Layout, crs: Any, options: TableOptions) -> pd.DataFrame:
    if is_one_row(source):
        source = {name: [np.asarray(value)[()]] for name, value in source.items()}
    check_options(options, columns := _columns(layout))
    table = read_table(source, columns, layout.units, crs=crs, **options)
    if "weight" in table:
        warn(
            f"{table.attrs['source']} has a column 'weight', which has no effect. Give the error "
            "of each row as 'std', or pass over the column with columns={\"weight\": None}."
        )
    if "std" in table:
        _convert_std(table, layout.units)
    return table


def _convert_std(table: pd.DataFrame, units: Units) -> None:
    """Unless it states a unit, an error is in that of the measurement beside it."""
    stated = table.attrs["units"]
    for name, dimension in QUANTITIES.items():
        if name in table and (rows := table[name].notna() & table["std"].notna()).any():
            try:
                table.loc[rows, "std"] *= units.factor(stated["std"] or stated[name], dimension)
            except ModelError as error:
                raise ModelError(
                    f"{table.attrs['source']}, column 'std' of a {name}: {error}. Leave its unit "
                    "out, so that it has that of each row's measurement."
                ) from None


def _rows(table: pd.DataFrame, measured: bool) -> pd.DataFrame:
    """Give a table all columns, and one for the quantity of each row."""
    source = table.attrs["source"]
    values = table.reindex(columns=list(QUANTITIES)).to_numpy(float)
    counts = np.isfinite(values).sum(axis=1)
    if measured and not counts.any():
        raise ModelError(
            f"{source} has no values in a column 'head', 'drawdown' or 'flow'. Add one, or name "
            'it with columns={"head": "its header"}.'
        )
    if (counts > 1).any():
        raise ModelError(
            f"{place(table, table.index[counts > 1])}: a row takes one of 'head', 'drawdown' and "
            "'flow', not several. Keep one."
        )
    if measured and "name" in table:
        keys = list(table.columns)
        refuse_duplicates(table[counts > 0], keys, "Keep one, or give them different names.")
    rows = pd.DataFrame({"source": source, "row": table.index}, table.index)
    for name in ("x", "y", "z", "std"):
        rows[name] = table.get(name, np.nan)
    for name in ("name", "group", "term", "zone", "layer"):
        rows[name] = table[name].astype(object) if name in table else None
    if "time" in table:
        rows["time"], rows["time_has_unit"] = table["time"], bool(table.attrs["units"]["time"])
    kind = np.isfinite(values).argmax(axis=1)
    rows["measured"] = values[np.arange(len(rows)), kind]
    rows["quantity"] = np.array(list(QUANTITIES), object)[
        np.where((counts == 0) & rows["term"].notna(), 2, kind)
    ]
    rows["term"] = rows["term"].map(str.lower, na_action="ignore")
    rows["group"] = rows["group"].where(rows["group"].notna(), rows["quantity"])
    unnamed = rows["term"].where(rows["term"].notna(), "row " + rows["row"].astype(str))
    rows["name"] = rows["name"].where(rows["name"].notna(), unnamed)
    if measured and not counts.all():
        warn(f"{place(table, table.index[counts == 0])}: no measured value, so left out.")
        rows = rows[counts > 0]
    return rows


def _faults(observations: Observations, layout: Layout, rotated: bool) -> list[str]:
    given = observations.table.notna()
    flow = observations["quantity"] == "flow"
    std = observations["std"]
    rules = [
        (~flow & ~given["x"], "'x' is missing. Give the position."),
        (
            ~flow & ~given["y"] & (layout.shape[1] > 1 or rotated),
            "'y' is missing. Give the position.",
        ),
        (
            ~flow & ~given["layer"] & ~given["z"] & (layout.shape[0] > 1),
            "the model has several layers. Give 'layer', or the elevation 'z'.",
        ),
        (~flow & given["layer"] & given["z"], "both 'layer' and 'z' are given. Keep one."),
        (flow & ~given["term"], "a flow needs its budget 'term', such as 'river'."),
        (~flow & given["term"], "a 'term' goes with a 'flow', not with a head. Leave it blank."),
        (
            flow & given[["x", "layer", "z", *["y"] * (not layout.axial)]].any(axis=1),
            "a flow is that of a whole 'term' or of a 'zone', not of a position. Leave the "
            "position blank, and give a 'zone' and zones=... to confine it.",
        ),
        (flow & ~given["y"] & layout.separate_rows, "'y' is missing. Give the row."),
        (
            flow & given["zone"] & (observations.zones is None),
            "'zone' needs a map of the zones. Pass it as zones=...",
        ),
        (
            (observations["term"] == "exchange") & ~given["zone"],
            "'exchange' is the flow into a zone from the others. Give the 'zone'.",
        ),
        (~given.get("time", pd.Series(True, given.index)), "'time' is blank. Fill it in."),
        (
            flow & np.isin(observations["group"], observations["group"][~flow]),
            "this flow's 'group' also has heads, which have another unit. Give it its own.",
        ),
        (given["std"] & ~((std > 0) & (std < np.inf)), "'std' must be above 0."),
        (
            ~given["std"] & bool(given["std"].any()),
            "'std' is blank. Give it for all rows, or for none.",
        ),
    ]
    return [
        fault for wrong, text in rules for fault in observations.faults(np.asarray(wrong), text)
    ][:MOST_FAULTS]


def _with_zone_labels(observations: Observations) -> Observations:
    """Write each flow's zone as the map's label is written, and refuse those that it lacks."""
    if observations.zones is None:
        return observations
    labels = [str(label) for label in observations.zones[0]]
    zone = observations.table["zone"].map(
        lambda text: text if text in labels else text.removesuffix(".0"), na_action="ignore"
    )
    confined = zone.notna().to_numpy() & (observations["quantity"] == "flow")
    if not confined.any():
        raise ModelError(
            "zones=... confines the flows that name a 'zone', but no row does. Give the 'zone' of "
            "a flow; for a parameter in each zone, use Parameter(..., zones=...) instead."
        )
    unknown = confined & ~zone.isin(labels).to_numpy()
    text = f"'zone' is not one of the zones: {listing(labels, 20)}."
    if faults := observations.faults(unknown, text):
        raise ModelError(faults)
    return replace(observations, table=observations.table.assign(zone=zone))


def weights_of(observations: Observations, groups: Mapping[str, float] | None) -> np.ndarray:
    """Return what each squared residual is multiplied by: its group's weight over its variance."""
    names = list(dict.fromkeys(observations["group"]))
    if groups is not None and not isinstance(groups, Mapping):
        raise ModelError("'weights' must be a dict from the name of a group to its weight.")
    given = {str(name): weight for name, weight in (groups or {}).items()}
    for name, weight in given.items():
        if name not in names:
            raise ModelError(f"'weights' names '{name}', but the groups are {listing(names, 20)}.")
        if not isinstance(weight, int | float | np.number) or not 0 <= weight < np.inf:
            raise ModelError(
                f"The weight of '{name}' is {weight!r}. It must be a number from 0 up."
            )
    std = observations["std"]
    weights = np.array([given.get(name, 1.0) for name in observations["group"]], float)
    if not weights.any():
        raise ModelError("Every group has the weight 0. Give at least one a weight above 0.")
    is_flow = observations["quantity"] == "flow"
    by_default = ~np.isin(observations["group"], list(given))
    if np.isnan(std).all() and by_default[is_flow].any() and by_default[~is_flow].any():
        raise ModelError(
            "Heads and flows have different units, so nothing says how they count against each "
            "other. Add a column 'std' with the error of each, or weigh each group of flows, as "
            "with weights={'flow': ...}."
        )
    return weights / np.nan_to_num(std, nan=1.0) ** 2
