"""A table before its cells are understood, and the report of those that cannot be."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from gwxr.errors import ModelError, listing

T = TypeVar("T")
Record = tuple[int, Sequence[Any]]  # a row's number, and its cells


@dataclass
class RawTable:
    """Headers and cells, as any source gives them."""

    source: str
    headers: list[str]
    columns: list[np.ndarray]
    rows: np.ndarray
    units: dict[str, str] = field(default_factory=dict)  # by header, from attributes
    delimiter: str | None = None
    is_layer: bool = False  # whether x and y come from a geometry


class CellError(ValueError):
    """What is wrong with a cell, worded to follow its value."""


@dataclass
class Cells:
    """The filled cells of one column."""

    source: str
    header: str
    values: np.ndarray
    rows: np.ndarray

    def map(self, read: Callable[[Any], T]) -> list[T]:
        """Read every cell, and report all that raise `CellError`, one fault for each reason."""
        results: list[T] = []
        failed: dict[str, list[int]] = {}
        for position, value in enumerate(self.values):
            try:
                results.append(read(value))
            except CellError as error:
                failed.setdefault(str(error), []).append(position)
        if failed:
            raise ModelError(self.fault(where, why) for why, where in failed.items())
        return results

    def refuse(self, wrong: np.ndarray, reason: str) -> None:
        """Report the cells where `wrong` is true, if there are any."""
        if wrong.any():
            raise ModelError(self.fault(np.flatnonzero(wrong), reason))

    def fault(self, positions: Sequence[int] | np.ndarray, reason: str) -> str:
        """Word a fault that some cells share."""
        first, *others = positions
        also = f" The same goes for {name_rows(self.rows[others])}." if others else ""
        value = f"'{self.values[first]!s:.60}' in column '{self.header}'"
        return f"{self.source}, row {self.rows[first]}: {value} {reason}.{also}"


def name_rows(rows: Sequence[int] | np.ndarray) -> str:
    """Return ``row 3`` or ``rows 3, 4``."""
    return f"row{'s' if len(rows) > 1 else ''} {listing(rows)}"


def is_blank(cell: Any) -> bool:
    """Tell whether a cell is empty or missing."""
    return not cell.strip() if isinstance(cell, str) else cell is None or pd.isna(cell) is True


def objects(cells: Sequence[Any]) -> np.ndarray:
    """Make an array of cells without letting NumPy find a common type for them."""
    return np.fromiter(cells, dtype=object, count=len(cells))
