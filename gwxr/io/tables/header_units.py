"""The units that a table states: in its headers, its attributes or a row of their own."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from gwxr.errors import ModelError
from gwxr.io.tables.cells import RawTable, is_blank
from gwxr.io.tables.columns import Column
from gwxr.io.tables.headers import split_unit
from gwxr.model.units import CONDUCTANCE, FLOW, LENGTH, SPEED, TIME, Dimension, Units

_BRACKETED = re.compile(r"\[(.*)\]|\((.*)\)")
_MEGA_VOLUME = re.compile(r"M(?i:m\W*[3³]|l|gal)")


def stated_units(
    raw: RawTable, found: Sequence[Column], positions: Mapping[str, int], given: Mapping[str, str]
) -> tuple[dict[str, str], bool]:
    """Return the unit of each column, or "", and whether the first row holds units."""
    below = _unit_row(raw, found, positions)
    units = {}
    for column in found:
        header = raw.headers[positions[column.name]]
        unit = raw.units.get(header) or split_unit(header)[1]
        other = below.get(column.name, "")
        where = f"{raw.source}, column '{header}'"
        remedy = f'Give the right one with units={{"{column.name}": "..."}}.'
        if column.name in given:
            unit = given[column.name]
        elif unit and other and unit.lower() != other.lower():
            raise ModelError(f"{where}: the row under the header says '{other}'. {remedy}")
        else:
            unit = unit or other
        if column.kind == "number" and re.match(r"Mm(?![a-z])|MM\W*[3³]", unit):
            raise ModelError(f"{where}: the M in '{unit}' may mean milli or million. {remedy}")
        units[column.name] = _recased(unit, TIME if column.kind == "time" else column.dimension)
    return units, bool(below)


def _recased(unit: str, dimension: Dimension | None) -> str:
    """Read ``M3/H`` as ``m3/h``, but leave ``ML/Day`` its megalitres."""
    lower = unit.lower()
    if _MEGA_VOLUME.match(unit):
        lower = "M" + lower[1:]
    return (
        lower if lower != unit and not _fits(unit, dimension) and _fits(lower, dimension) else unit
    )


def _unit_row(
    raw: RawTable, found: Sequence[Column], positions: Mapping[str, int]
) -> dict[str, str]:
    """Return the units in the first row, if it holds units and nothing else."""
    if not len(raw.rows):
        return {}
    units = {}
    for column in found:
        text = _unit_text(raw.columns[positions[column.name]][0])
        if not text:
            continue
        if column.kind in ("text", "layer") or not re.match(r"(?:1/)?[^\W\d]|%", text):
            return {}
        units[column.name] = text
    numbers = [column for column in found if column.kind == "number" and column.name in units]
    fitting = (_fits(units[column.name].lower(), column.dimension) for column in numbers)
    return units if any(fitting) else {}


def _unit_text(cell: Any) -> str:
    text = "" if is_blank(cell) else str(cell).strip()
    if bracketed := _BRACKETED.fullmatch(text):
        text = (bracketed[1] or bracketed[2] or "").strip()
    return "" if text.lower() in ("-", "–", "na", "n/a", "nan", "none", "null") else text


def _fits(unit: str, dimension: Dimension | None) -> bool:
    if dimension is None:
        return any(_fits(unit, one) for one in (LENGTH, SPEED, FLOW, CONDUCTANCE))
    try:
        Units().factor(unit, dimension)
    except ModelError:
        return False
    return True
