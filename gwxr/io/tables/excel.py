"""Excel workbooks."""

from __future__ import annotations

import io
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from gwxr._optional import require
from gwxr.errors import ModelError, listing
from gwxr.io.tables.cells import RawTable, Record, is_blank, objects
from gwxr.io.tables.headers import Matcher


def read_excel(path: Path, matcher: Matcher, sheet: str | int | None) -> RawTable:
    """Read the given sheet, or else the only one that has the wanted columns."""
    openpyxl = require("openpyxl", "gis")
    data = path.read_bytes()
    try:
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=stored)
            for stored in (True, False)
        )
    except Exception as error:  # zip, XML and openpyxl errors share no base class
        raise ModelError(f"{path.name} is not a readable workbook; save it as .xlsx.") from error
    names = [worksheet.title for worksheet in values.worksheets]
    if sheet is not None:
        names = [choose_sheet(path, names, sheet)]
    sheets = {name: _records(values[name], formulas[name]) for name in names}
    required = {column.name for column in matcher.wanted if column.required}
    tables = [_table(f"{path.name}, sheet '{n}'", rows, matcher) for n, rows in sheets.items()]
    found = [set(matcher.candidates(table.headers)) for table in tables]
    fitting = [name for name, has in zip(names, found, strict=True) if has and required <= has]
    if fitting:
        return tables[names.index(choose_sheet(path, fitting, None))]
    return tables[found.index(max(found, key=len))]


def choose_sheet(path: Path, names: Sequence[str], sheet: str | int | None) -> str:
    """Return the name of the sheet or layer that is meant."""
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    matches = [name for name in names if sheet is None or str(sheet).casefold() == name.casefold()]
    if len(matches) == 1:
        return matches[0]
    problem = "does not have exactly one table" if sheet is None else f"has no sheet {sheet!r}"
    raise ModelError(
        f"{path.name} {problem}. Choose with sheet=, from: {listing(map(repr, names), most=20)}."
    )


def _records(values: Any, formulas: Any) -> list[Record]:
    for worksheet in values, formulas:
        worksheet.reset_dimensions()  # some programs store a wrong size
    pairs = enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), start=1)
    records = [(row, list(map(_value, *pair))) for row, pair in pairs]
    return [(row, cells) for row, cells in records if not all(map(is_blank, cells))]


def _value(cell: Any, formula: Any) -> Any:
    if cell.value is None and formula.data_type == "f" and cell.data_type == "n":
        return str(formula.value)  # never calculated, which must not pass for a blank
    if type(cell.value) is int and set(cell.number_format) == {"0"}:
        return f"{cell.value:0{len(cell.number_format)}d}"  # shown as 007
    return cell.value


def _table(source: str, records: list[Record], matcher: Matcher) -> RawTable:
    records = records[matcher.find_header(records)[0] :]
    columns = list(zip_longest(*(cells for _, cells in records)))
    return RawTable(
        source,
        ["" if column[0] is None else str(column[0]).strip() for column in columns],
        [objects(column[1:]) for column in columns],
        np.array([row for row, _ in records[1:]], dtype=int),
    )
