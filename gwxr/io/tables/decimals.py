"""Numbers, with either decimal mark."""

from __future__ import annotations

import decimal
import functools
import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from gwxr.errors import ModelError
from gwxr.io.tables.cells import CellError, Cells

_SIGNS = str.maketrans("−–\xa0\u202f\u2009’", "--   '")
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<by>[{group} '])\d{{3}}(?:(?P=by)\d{{3}})*)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


@functools.lru_cache(maxsize=4096)
def readings(text: str) -> dict[str, float]:
    """Return the value of a text under each decimal mark that makes it a number."""
    text = text.translate(_SIGNS).strip()
    values = {}
    for mark, spelling in _SPELLING.items():
        match = spelling.fullmatch(text)
        if match and not (match["by"] and "e" in text.lower()):  # 1.234e5 has no thousands
            digits = text.replace(match["by"], "") if match["by"] else text
            values[mark] = float(digits.replace(mark, ".").lower().replace("d", "e"))
    return values


def marks_in(values: np.ndarray) -> set[str]:
    """Return the decimal marks that some cell can only be read with."""
    texts = {value for value in values if isinstance(value, str)} if values.dtype == object else ()
    return {mark for found in map(readings, texts) if len(found) == 1 for mark in found}


def table_mark(columns: Iterable[np.ndarray]) -> str | None:
    """Return the decimal mark that a whole table agrees on, if it shows one."""
    marks = {mark for column in columns for mark in marks_in(column)}
    return marks.pop() if len(marks) == 1 else None


def read_numbers(cells: Cells, given: str | None, usual: str | None, by_comma: bool) -> np.ndarray:
    """Read finite numbers.

    The decimal mark is the `given` one, else the column's own, else the table's `usual` one.
    In a file that is delimited `by_comma`, a lone point is no thousands separator.
    """
    own = marks_in(cells.values)
    mark = given or (min(own) if len(own) == 1 else None) or (None if own else usual)

    def read(cell: Any) -> float:
        if isinstance(cell, bool | np.timedelta64):
            raise CellError("is not a number")
        if isinstance(cell, numbers.Real | decimal.Decimal):
            return float(cell)
        values = readings(cell) if isinstance(cell, str) else {}
        if not values:
            raise CellError("is not a number; write only the number, and its unit in the header")
        if mark in values:
            return values[mark]
        if given:
            raise CellError(f'is not a number with decimal="{given}"')
        if len(values) == 2 and values["."] == values[","]:
            return values["."]
        if len(own) == 2:
            raise CellError("is in a column that mixes decimal marks; use one throughout")
        if by_comma and "," not in cell:
            return values["."]
        raise CellError('has a mark that may be decimal or not; pass decimal="." or decimal=","')

    values = cells.values if cells.values.dtype.kind in "iuf" else np.array(cells.map(read))
    if not np.isfinite(values).all():
        raise ModelError(cells.fault(np.flatnonzero(~np.isfinite(values)), "is not finite"))
    return values.astype(float)
