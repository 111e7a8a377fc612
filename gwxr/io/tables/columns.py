"""What a caller asks of a table, and what a user can say about one."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeAlias, TypedDict

import pandas as pd
import xarray as xr

from gwxr._arguments import check_choice
from gwxr.errors import ModelError
from gwxr.model.units import NUMBER, Dimension

TableSource: TypeAlias = (
    str | os.PathLike[str] | pd.DataFrame | pd.Series | Mapping[str, Any] | xr.DataArray
)  # a Dataset is a Mapping, and a GeoDataFrame a DataFrame


@dataclass(frozen=True)
class Column:
    """A column that a caller wants from a table.

    Attributes
    ----------
    name : str
        Its name in the result, and its header unless the user maps another.
    kind : {"number", "text", "time", "layer"}
        What it holds; `read_table` says what each kind becomes.
    dimension : Dimension or None
        The physical dimension of a number. With None it may have any, and is not converted.
    required : bool
        If false, the table may lack the column, and then so does the result.
    blanks : bool
        Whether cells may be empty. They become NaN, NaT or None.
    aliases : tuple of str
        Other headers that are taken when none matches `name`.
    labels : sequence
        For a layer: the model's labels. Each cell must name one, and becomes that label.
    dates : bool, optional
        For a time: whether it must be a date (true), a duration (false), or may be either.
    zone : str
        For a time: the model's time zone, if any. Dates without one then give a warning.
    any_header : bool
        Whether to take the one column that is left over, when none matches by name.
    """

    name: str
    kind: Literal["number", "text", "time", "layer"] = "number"
    dimension: Dimension | None = NUMBER
    _: KW_ONLY
    required: bool = True
    blanks: bool = False
    aliases: tuple[str, ...] = ()
    labels: Sequence[Any] = ()
    dates: bool | None = None
    zone: str = ""
    any_header: bool = False


class TableOptions(TypedDict, total=False):
    """What a user can say about a table; a method takes ``**options: Unpack[TableOptions]``.

    Attributes
    ----------
    columns : mapping
        From gwxr's name of a column to the table's header: ``{"rate": "Q"}``. None
        passes over an optional column.
    units : mapping
        From gwxr's name of a column to its unit, in place of one in the header.
    dayfirst : bool
        Whether 03/04/2020 is in April.
    decimal : {".", ","}
        The decimal mark.
    encoding : str
        The encoding of a text file.
    sheet : str or int
        The sheet of a workbook or the layer of a GIS file, by name or by position from 0.
    """

    columns: Mapping[str, str | None]
    units: Mapping[str, str]
    dayfirst: bool
    decimal: Literal[".", ","]
    encoding: str
    sheet: str | int


def check_options(options: TableOptions, wanted: Sequence[Column]) -> None:
    """Refuse an option that would otherwise have no effect."""
    known, names = list(TableOptions.__annotations__), [column.name for column in wanted]
    for option in options:
        if option not in known:
            raise TypeError(f"Unknown option '{option}'; a table takes {', '.join(known)}.")
    check_choice("decimal", options.get("decimal"), None, ".", ",")
    if options.get("dayfirst") not in (None, True, False):
        raise ModelError(f"dayfirst={options['dayfirst']!r} must be True or False.")
    for option, mapping in ("columns", options.get("columns")), ("units", options.get("units")):
        if mapping is not None and not (isinstance(mapping, Mapping) and set(mapping) <= {*names}):
            raise ModelError(
                f"{option}={mapping!r} must be a dict whose keys are among: {', '.join(names)}."
            )
