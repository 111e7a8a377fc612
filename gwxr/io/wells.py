"""`ds.gw.add_wells`: wells, and their pumping logs, from a table."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from gwxr._arguments import check_choice
from gwxr.errors import ModelError, warn
from gwxr.io import records
from gwxr.io.joining import add_points
from gwxr.io.left_out import extent, named, report_left_out
from gwxr.io.records import Duplicates, Missing
from gwxr.io.sites import read_sites
from gwxr.io.tables import Column, TableOptions, TableSource, place
from gwxr.model.geometry import active_cells, cell_tops, over_all_members
from gwxr.model.layout import Layout
from gwxr.model.model import Model
from gwxr.model.reading import read_result
from gwxr.model.units import FLOW, LENGTH

_PLACING = ("x", "y", "layer", "top", "bottom")


def add_wells(
    ds: xr.Dataset,
    source: TableSource,
    extraction: Literal["negative", "positive"] | None,
    missing: Missing,
    duplicates: Duplicates,
    crs: Any,
    options: TableOptions,
) -> xr.Dataset:
    """Return the model with the wells of a table."""
    check_choice("extraction", extraction, None, "negative", "positive")
    records.check_remedies(missing, duplicates)
    model = read_result(ds)
    layout = model.layout
    table = read_sites(ds, layout, source, _columns(layout), crs, options, blanks=True)
    has_names = "name" in table
    if not has_names and "time" in table:
        raise ModelError(
            f"{table.attrs['source']} has times, so it needs a column 'name' that tells the wells "
            'apart. Add it, or name it with columns={"name": "its header"}.'
        )
    if not has_names:
        table["name"] = [f"row {row}" for row in table.index]
    wells = _placed(table, layout)
    rates = _rates(table, layout, wells.index, missing, duplicates)
    if extraction == "positive":
        rates = 0.0 - rates
    elif extraction is None and table["rate"].min() >= 0 and table["rate"].max() > 0:
        warn(
            f"{table.attrs['source']} has no negative rate, so all its wells inject. If they pump, "
            'pass extraction="positive"; if not, extraction="negative".'
        )

    row, column = layout.plan.locate(wells["x"].to_numpy(), wells["y"].to_numpy())
    inside = (row >= 0) & (column >= 0)
    kept = inside & _reach_active_cells(model, wells, row, column)
    reasons = {
        f"outside the grid ({extent(ds, layout)})": wells.index[~inside],
        "in inactive cells, or with a screen outside the layers": wells.index[inside & ~kept],
    }
    report_left_out(table.attrs["source"], "well", reasons, not kept.any())
    new = {f"well_{name}": xr.Variable("well", wells[name].to_numpy()[kept]) for name in wells}
    new["well_rate"] = rates.isel(well=kept)
    return add_points(ds, model, "well", new, wells.index.to_numpy()[kept] if has_names else None)


def _columns(layout: Layout) -> list[Column]:
    return [
        Column("name", "text", required=False, aliases=("well", "well name", "well id", "id")),
        Column("rate", "number", FLOW, blanks=True, aliases=("well rate",)),
        Column(
            "layer", "layer", required=False, blanks=True, labels=layout.layers.tolist(),
            aliases=("well layer",),
        ),
        *(
            Column(
                end, "number", LENGTH, required=False, blanks=True,
                aliases=(f"screen {end}", f"well {end}"),
            )
            for end in ("top", "bottom")
        ),
        records.time_column(layout),
    ]  # fmt: skip


def _placed(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Return each well's place, which a log needs to give only once. A layer is a position."""
    if ("top" in table) != ("bottom" in table):
        raise ModelError(
            f"{table.attrs['source']} has only one of the columns 'top' and 'bottom'. A screen "
            'needs both: add the other, or name it with columns={"bottom": "its header"}.'
        )
    if "layer" in table:
        positions = layout.layer_positions(table["layer"])
        table = table.assign(layer=np.where(positions < 0, np.nan, positions))
    groups = table.groupby("name", sort=False)[[name for name in _PLACING if name in table]]
    wells, faults = groups.first(), []

    def refuse(wrong: pd.Series, problem: str) -> None:
        if wrong.any():
            rows = table.index[table["name"] == wrong.idxmax()]
            faults.append(f"{place(table, rows)}: {named(wells.index[wrong], 'well')} {problem}.")

    refuse(wells[["x", "y"]].isna().any(axis=1), "without a usable x and y. Fill them in")
    refuse(
        (groups.nunique() > 1).any(axis=1),
        "whose position, layer or screen differs between rows. Give each its own name",
    )
    screened = pd.Series(False, wells.index)
    if "top" in wells:
        screened = wells["top"].notna()
        refuse(screened != wells["bottom"].notna(), "with half a screen. Give top and bottom")
        refuse(
            wells["top"] <= wells["bottom"],
            "whose top is not above the bottom. Give both as elevations, not as depths",
        )
    layered = wells["layer"].notna() if "layer" in wells else pd.Series(False, wells.index)
    if layout.shape[0] > 1 and ("layer" in wells or "top" in wells):
        refuse(~layered & ~screened, "with neither a layer nor a screen. Fill in one of them")
    refuse(
        layered & screened,
        'with both a layer and a screen. Keep one, as with columns={"layer": None}',
    )
    if faults:
        raise ModelError(faults)
    if layout.shape[0] > 1 and not (layered | screened).any():
        warn(
            f"{table.attrs['source']} has no column 'layer', nor 'top' and 'bottom', so its wells "
            "are in the uppermost active cells. Add one, or name it with columns=."
        )
    wells = wells.dropna(axis="columns", how="all")
    return wells.fillna({"layer": -1}).astype({"layer": int}) if "layer" in wells else wells


def _rates(
    table: pd.DataFrame, layout: Layout, names: pd.Index, missing: Missing, duplicates: Duplicates
) -> xr.Variable:
    source = table.attrs["source"]
    if "time" not in table:
        missing = None if missing == "hold" else missing  # there is no earlier rate
        table = records.settle(table, ["name"], "rate", missing, duplicates)
        return xr.Variable("well", table.set_index("name")["rate"][names].to_numpy())
    labels = records.needed_timeline(layout, source).elapsed
    table = records.settle(table, ["name", "time"], "rate", missing, duplicates)
    times = records.row_times(layout, table)
    logged, rates = table["rate"].fillna(0.0).to_numpy(), np.empty((labels.size, names.size))
    for name, rows in table.groupby("name").indices.items():
        off = min(times[rows[0]], 0.0) - 1 - labels[-1]  # a well is off before its first row
        weights = records.step_weights(np.append(off, times[rows]), labels, "after")
        rates[:, names.get_loc(name)] = weights @ np.append(0.0, logged[rows])
    if logged.any() and times.min() >= labels[-1]:
        warn(f"{source} starts after the model's last time, so no well pumps. Check its times.")
    return xr.Variable(("time", "well"), rates)


def _reach_active_cells(
    model: Model, wells: pd.DataFrame, row: np.ndarray, column: np.ndarray
) -> np.ndarray:
    reached = active_cells(model)[:, row, column]
    if "layer" in wells:
        layer = wells["layer"].to_numpy()
        reached = reached & ((layer < 0) | (layer == np.arange(len(reached))[:, None]))
    if "top" in wells:
        highest = over_all_members(model, cell_tops(model, "A screen"), "max")
        lowest = over_all_members(model, model.array("bottom"), "min")
        reached = reached & ~(wells["top"].to_numpy() <= lowest[:, row, column])
        reached = reached & ~(wells["bottom"].to_numpy() >= highest[:, row, column])
    return np.asarray(reached.any(axis=0))
