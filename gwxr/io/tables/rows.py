"""Faults that a caller finds in a table after it is read."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import pandas as pd

from gwxr.errors import ModelError
from gwxr.io.tables.cells import name_rows

_MOST = 10


def place(table: pd.DataFrame, rows: int | Iterable[int]) -> str:
    """Return ``wells.csv, rows 3, 7`` for index labels of a table from `read_table`."""
    numbers = list(rows) if isinstance(rows, Iterable) else [rows]
    return f"{table.attrs.get('source', 'The table')}, {name_rows(numbers)}"


def refuse_duplicates(
    table: pd.DataFrame, keys: Sequence[str], remedy: str = "Keep one of them."
) -> None:
    """Raise a `ModelError` with the rows that agree in all `keys` that the table has."""
    keys = [key for key in keys if key in table]
    if not keys:
        return
    groups = table[table.duplicated(keys, keep=False)].groupby(keys, sort=False, dropna=False)
    faults: list[str] = []
    for values, group in groups:
        if len(faults) == _MOST:
            faults.append(f"{groups.ngroups - _MOST} more sets of rows repeat each other.")
            break
        shared = " and ".join(f"{key} '{value}'" for key, value in zip(keys, values, strict=True))
        faults.append(f"{place(table, group.index)} have the same {shared}. {remedy}")
    if faults:
        raise ModelError(faults)
