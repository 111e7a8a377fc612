"""Numbers, with either decimal mark."""

from __future__ import annotations

import decimal
import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gwxr.io.tables.cells import Cells

_SIGNS = str.maketrans("−–\xa0\u202f\u2009’", "--   '")
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?"
        rf"|[1-9]\d{{0,2}}(?P<by>[{group} '])\d{{3}}(?:(?P=by)\d{{3}})*(?:[{mark}]\d*)?)"
    )
    for mark, group in (".,", ",.")
}


def as_number(text: str, mark: str) -> float:
    """Return the value of a text under a decimal mark, or NaN if it has none."""
    if not text.isascii():
        text = text.translate(_SIGNS)
    if not (match := _SPELLING[mark].fullmatch(text)):
        return math.nan
    if match["by"]:
        text = text.replace(match["by"], "")
    return float(text.replace(",", ".").lower().replace("d", "e"))


def is_number(cell: Any) -> bool:
    """Tell whether a cell is a number, or spells one."""
    if isinstance(cell, str):
        return not all(math.isnan(as_number(cell, mark)) for mark in _SPELLING)
    real = isinstance(cell, numbers.Real | decimal.Decimal)
    return real and not isinstance(cell, bool | np.timedelta64)


@dataclass
class NumberReader:
    """Reads the numbers of one table, whose columns settle each other's decimal mark."""

    given: str | None
    columns: Sequence[np.ndarray]
    delimiter: str | None

    def __call__(self, cells: Cells) -> np.ndarray:
        """Read finite numbers under the given mark, else the column's, else the table's."""
        values = cells.values if cells.values.dtype.kind in "iuf" else self._parse(cells)
        cells.refuse(~np.isfinite(values), "is not finite")
        return values.astype(float)

    def _parse(self, cells: Cells) -> np.ndarray:
        readings = _readings(cells.values)
        wrong = np.isnan(readings["."]) & np.isnan(readings[","])
        cells.refuse(wrong, "is not a number; write only the number, and its unit in the header")
        if self.given:
            reason = f'is not a number with decimal="{self.given}"'
            cells.refuse(np.isnan(readings[self.given]), reason)
            return readings[self.given]
        if own := _marks(readings):
            values = readings[min(own, key=lambda mark: np.isnan(readings[mark]).sum())]
            cells.refuse(np.isnan(values), "has another decimal mark than other rows; use one")
            return values
        doubtful = readings["."] != readings[","]
        if doubtful.any() and len(self._table_marks) == 1:
            return readings[self._table_marks[0]]
        if self.delimiter == ",":  # where a lone point separates no thousands
            doubtful &= np.array(["," in cell for cell in cells.values], dtype=bool)
        reason = 'has a mark that may be decimal or not; pass decimal="." or decimal=","'
        cells.refuse(doubtful, reason)
        return readings["."]

    @cached_property
    def _table_marks(self) -> list[str]:
        texts = (column for column in self.columns if column.dtype == object)
        return list({mark for column in texts for mark in _marks(_readings(column))})


def _readings(values: np.ndarray) -> dict[str, np.ndarray]:
    """Return the cells' values under each decimal mark."""

    def read(cell: Any, mark: str) -> float:
        if isinstance(cell, str):
            return as_number(cell, mark)
        return float(cell) if is_number(cell) else math.nan

    return {mark: np.array([read(cell, mark) for cell in values]) for mark in _SPELLING}


def _marks(readings: dict[str, np.ndarray]) -> list[str]:
    """Return the decimal marks that some cell can only be read with."""
    fails = {mark: np.isnan(values) for mark, values in readings.items()}
    return [mark for mark, other in (".,", ",.") if (fails[other] & ~fails[mark]).any()]
