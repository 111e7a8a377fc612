"""Excel workbooks."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from gwxr._optional import require
from gwxr.errors import ModelError, listing
from gwxr.io.tables.cells import RawTable, Record, is_blank, objects
from gwxr.io.tables.headers import SEARCHED_ROWS, Matcher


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

    def header_of(name: str) -> Sequence[Any]:
        start = list(islice(_records(values[name], formulas[name]), SEARCHED_ROWS))
        return start[matcher.find_header(start)[0]][1] if start else []

    required = {column.name for column in matcher.wanted if column.required}
    found = {name: set(matcher.candidates(header_of(name))) for name in names}
    fitting = [name for name in names if found[name] and required <= found[name]]
    name = choose_sheet(path, fitting, None) if fitting else max(names, key=lambda n: len(found[n]))
    records = list(_records(values[name], formulas[name]))
    return _table(f"{path.name}, sheet '{name}'", records, matcher)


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


def _records(values: Any, formulas: Any) -> Iterator[Record]:
    for worksheet in values, formulas:
        worksheet.reset_dimensions()  # some programs store a wrong size
    # Formulas take a second pass over the file, so it goes only as far as an empty cell needs.
    formula_rows = enumerate(formulas.iter_rows(), start=1)
    for row, cells in enumerate(values.iter_rows(), start=1):
        read = list(map(_value, cells))
        if empty := [i for i, cell in enumerate(cells) if _is_stored_empty(cell)]:
            written = next(written for number, written in formula_rows if number == row)
            for i in empty:
                if written[i].data_type == "f":  # never calculated, which is not a blank
                    read[i] = str(written[i].value)
        if not all(map(is_blank, read)):
            yield row, read


def _is_stored_empty(cell: Any) -> bool:
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "row")


def _value(cell: Any) -> Any:
    if type(cell.value) is int and set(cell.number_format or "") == {"0"}:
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
