"""From any source to a DataFrame in the model's names and units."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from gwxr._arguments import holds_text
from gwxr.errors import ModelError, warn
from gwxr.io.no_data import warn_of_no_data_code
from gwxr.io.tables import labels, times
from gwxr.io.tables.cells import Cells, RawTable, is_blank, name_rows, objects
from gwxr.io.tables.columns import Column, TableOptions, TableSource, check_options
from gwxr.io.tables.decimals import NumberReader
from gwxr.io.tables.header_units import stated_units
from gwxr.io.tables.headers import Matcher, plain, split_unit
from gwxr.io.tables.points import from_points
from gwxr.io.tables.sources import open_table
from gwxr.model.timeline import taken_as_utc
from gwxr.model.units import Units

# These mean "no value" among numbers and dates, but any of them can be a name.
_MISSING = {"na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "-", "–", "—"}
_GUARDED = re.compile(r'="((?:[^"]|"")*)"')  # ="007" keeps a spreadsheet from making 7 of it


def read_table(
    source: TableSource,
    wanted: Sequence[Column],
    model_units: Units,
    layer_crs: Any = None,
    /,
    *,
    crs: Any = None,
    **options: Unpack[TableOptions],
) -> pd.DataFrame:
    """Read the wanted columns of a table, however it was saved.

    Parameters
    ----------
    source : path, DataFrame, GeoDataFrame, Series, Dataset, DataArray or dict
        A path is a workbook, a point layer or NetCDF by its suffix, and else delimited text.
        The geometry of a point layer gives the columns ``x`` and ``y``.
    wanted : sequence of Column
        The columns to read. All others are passed over.
    model_units : Units
        The units of the result, and of a column that states none.
    layer_crs : pyproj.CRS, optional
        The CRS of a point layer, in place of its own.
    crs : optional
        The model's CRS, as anything pyproj takes. A point layer is reprojected to it.
    **options
        The user's `TableOptions`.

    Returns
    -------
    pandas.DataFrame
        At least one row, in the order of the source, and the wanted columns that were found.
        The index is the row in the source, from 1; `place` words it for a message.
        ``attrs["units"]`` has the unit that each column stated, or "".

        - A number is ``float64`` in the model's units.
        - A text is ``str``, or None for a blank.
        - A layer is one of `Column.labels`. A blank is None, in a column of dtype ``object``.
        - A time is ``datetime64[us]`` without a zone (UTC if it had one), or for durations
          ``float64`` in the model's time unit. Dates of cftime keep year, month and day.

    Raises
    ------
    ModelError
        With the row and the remedy of every cell that is wrong or ambiguous.

    Examples
    --------
    >>> from gwxr.model.units import FLOW
    >>> wanted = [Column("name", "text"), Column("rate", "number", FLOW)]
    >>> log = {"Name": ["007"], "Q [m3/h]": [-2]}
    >>> read_table(log, wanted, Units(), columns={"rate": "Q"}).to_dict("index")
    {1: {'name': '007', 'rate': -48.0}}
    """
    check_options(options, wanted)
    matcher = Matcher(wanted, options.get("columns") or {})
    raw = open_table(source, matcher, options, partial(from_points, layer_crs, crs, model_units))
    positions = matcher.locate(raw)
    found = [column for column in wanted if column.name in positions]
    values = {column.name: _values(raw, positions, column) for column in found}
    units, has_unit_row = stated_units(raw, found, positions, options.get("units") or {})
    filled = _filled_rows(raw)
    filled[:1] &= not has_unit_row
    if not filled.any():
        raise ModelError(f"{raw.source} has no rows under its header.")

    numeric = [values[column.name] for column in found if column.kind in ("number", "time")]
    read_numbers = NumberReader(options.get("decimal"), numeric, raw.delimiter)
    rows = pd.Index(raw.rows[filled], name="row")
    table, faults = pd.DataFrame(index=rows), []
    for column in found:
        header, cells = raw.headers[positions[column.name]], values[column.name][filled]
        blank = _blanks(cells)
        if blank.any() and not column.blanks:
            faults.append(
                f"{raw.source}, {name_rows(rows[blank].to_numpy())}: column '{header}' is blank. "
                "Fill it in, or remove the row."
            )
        unit = units[column.name]
        present = Cells(raw.source, header, cells[~blank], rows[~blank].to_numpy())
        try:
            read = _read(present, column, unit, model_units, options.get("dayfirst"), read_numbers)
        except ModelError as error:
            faults += [_placed(fault, present, column) for fault in error.faults]
        else:
            table[column.name] = _with_blanks(read, blank, column, rows)
    if faults:
        raise ModelError(faults)
    table.attrs.update(source=raw.source, units=units, is_layer=raw.is_layer)
    return table


def _values(raw: RawTable, positions: dict[str, int], column: Column) -> np.ndarray:
    """Return a column's cells without their padding."""
    values = raw.columns[positions[column.name]]
    if not holds_text(values):
        return values
    if column.kind == "time":
        for position, header in enumerate(raw.headers):
            if plain(split_unit(header)[0]) == "date" and position not in positions.values():
                values = times.join_date(raw.columns[position], values)
    layers = {str(label).lower() for label in column.labels}
    missing = set() if column.kind == "text" else _MISSING - layers

    def trim(cell: str) -> str | None:
        cell = cell.strip()
        if guarded := _GUARDED.fullmatch(cell):
            cell = guarded[1].replace('""', '"')
        return None if cell.lower() in missing else cell

    return objects([trim(cell) if isinstance(cell, str) else cell for cell in values])


def _filled_rows(raw: RawTable) -> np.ndarray:
    """Flag the rows that hold more than blanks and dashes."""
    empty = np.arange(len(raw.rows))
    for column in raw.columns:
        cells = column[empty]
        ruled = [isinstance(cell, str) and not cell.strip("-–— []()") for cell in cells]
        empty = empty[_blanks(cells) | np.array(ruled, bool)]
    return ~np.isin(np.arange(len(raw.rows)), empty)


def _blanks(values: np.ndarray) -> np.ndarray:
    if holds_text(values):
        return np.fromiter(map(is_blank, values), dtype=bool, count=len(values))
    return pd.isna(values)


def _read(
    cells: Cells,
    column: Column,
    unit: str,
    units: Units,
    dayfirst: bool | None,
    read_numbers: Callable[[Cells], np.ndarray],
) -> np.ndarray:
    match column.kind:
        case "number":
            factor = 1.0 if column.dimension is None else units.factor(unit, column.dimension)
            numbers = read_numbers(cells)
            if column.name not in ("x", "y"):  # such a position is reported as outside the grid
                warn_of_no_data_code(numbers, f"{cells.source}, column '{cells.header}'")
            return numbers * factor
        case "text":
            return labels.read_text(cells)
        case "layer":
            return labels.read_layers(cells, column.labels)
        case "time":
            found = times.read_times(
                cells, unit, units, dates=column.dates, dayfirst=dayfirst, read_numbers=read_numbers
            )
            if column.zone and found.size and not times.states_zone(cells, unit):
                warn(taken_as_utc(f"{cells.source}: column '{cells.header}'", column.zone))
            return found


def _placed(fault: str, cells: Cells, column: Column) -> str:
    """Give the fault of a unit, which knows no table, its place and its remedy."""
    if fault.startswith(f"{cells.source}, row"):
        return fault
    return (
        f"{cells.source}, column '{cells.header}': {fault}. "
        f'Give the right one with units={{"{column.name}": "..."}}.'
    )


def _with_blanks(read: np.ndarray, blank: np.ndarray, column: Column, rows: pd.Index) -> pd.Series:
    values = np.full(len(blank), None, dtype=read.dtype)  # None becomes NaN or NaT
    values[~blank] = read
    series = pd.Series(values, index=rows, dtype=values.dtype)
    whole = all(isinstance(value, int | np.integer) for value in values)
    return series.astype(int) if column.kind == "layer" and whole else series
