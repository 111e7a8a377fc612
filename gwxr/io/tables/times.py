"""Time columns, which hold dates or durations."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gwxr.errors import ModelError
from gwxr.io.tables.cells import CellError, Cells, is_blank, objects
from gwxr.io.tables.dates import has_zone, read_dates
from gwxr.io.tables.decimals import is_number
from gwxr.model.units import TIME, Units

_CLOCK = re.compile(r"(?:(-?\d+) days?,? \+?)?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_QUANTITY = re.compile(r"([-+.,\d]+)\s*([A-Za-z]+)")
_COMPACT_DATE = re.compile(r"(?:1[89]|2[01])\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{4}|\d{6})?(?:\.0)?")
_DATE_FORMAT = re.compile(r"(?i)utc|gmt|iso.*|date|local.*|.*(?:yy|jj|aaaa).*")
_ZONE = re.compile(r"(?i)(?:utc|gmt)\s*[+-]\d\d?(?::?\d\d)?")
_NAMED_ZONE = re.compile(r"[A-Z]{1,3}[SDE]T|ME[S]?Z|[A-Z][a-z]+/[A-Z]\w+")


def read_times(
    cells: Cells,
    unit: str,
    units: Units,
    *,
    dates: bool | None,
    dayfirst: bool | None,
    read_numbers: Callable[[Cells], np.ndarray],
) -> np.ndarray:
    """Read dates as ``datetime64[us]``, or durations as floats in the model's time unit."""
    if not len(cells.values):
        return np.empty(0, "datetime64[us]" if dates else float)
    step, _, origin = unit.partition(" since ")
    first = cells.values[0]
    if is_number(first) and origin:
        start = read_dates(replace(cells, values=objects([origin])), dayfirst)
        microseconds = read_numbers(cells) * Units("m", "s").factor(step, TIME) * 1e6
        times = start + microseconds.round().astype("timedelta64[us]")
    elif is_number(first) and not _are_compact_dates(cells, unit, dates):
        times = read_numbers(cells) * units.factor(unit, TIME)
    elif _is_duration(first):
        times = _seconds(cells, unit, read_numbers) / units.seconds
    else:
        times = read_dates(_with_zone(cells, unit), _order(unit) if dayfirst is None else dayfirst)

    if dates and times.dtype.kind != "M":
        remedy = 'write dates, or give a unit such as "days since 1899-12-30" (Excel\'s) in units='
        raise ModelError(cells.fault([0], f"is not a date, as the model's times are; {remedy}"))
    if dates is False and times.dtype.kind == "M":
        raise ModelError(cells.fault([0], "is a date, but the model has none; write elapsed times"))
    return times


def states_zone(cells: Cells, unit: str) -> bool:
    """Whether a column that was read as dates has a time zone, in its header or its cells."""
    if re.match("(?i)utc|gmt", unit):
        return True
    return has_zone(unit.partition(" since ")[2] or cells.values[0])


def join_date(dates: np.ndarray, clocks: np.ndarray) -> np.ndarray:
    """Join a column of dates to one that holds only the times of day."""

    def join(date: Any, clock: Any) -> Any:
        if not re.match(r"\s*\d\d?:\d\d", str(clock)):
            return clock
        day = re.sub(r"[T ]00:00:00[.0]*$", "", str(date))
        return None if is_blank(date) else f"{day} {clock}"

    return objects(list(map(join, dates, clocks)))


def _is_duration(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_CLOCK.fullmatch(cell) or _QUANTITY.fullmatch(cell))
    return isinstance(cell, dt.timedelta | np.timedelta64 | dt.time)


def _are_compact_dates(cells: Cells, unit: str, dates: bool | None) -> bool:
    """Tell 20200403 from a number of days."""
    if unit:
        return bool(_DATE_FORMAT.fullmatch(unit) or _ZONE.fullmatch(unit))
    return dates is not False and all(_COMPACT_DATE.fullmatch(str(v)) for v in cells.values)


def _order(unit: str) -> bool | None:
    """Return the dayfirst that a header states, as in ``date [dd-mm-yyyy]``."""
    order = re.match(r"(?i)(?:(dd?|tt|jj)\W?mm?|mm?\W?dd?)\W?(?:yy|jj|aa)", unit)
    return bool(order[1]) if order else None


def _with_zone(cells: Cells, unit: str) -> Cells:
    """Give dates the offset that their header states, as in ``time [UTC+1]``."""
    if _NAMED_ZONE.fullmatch(unit):  # loggers write CET both with and without summer time
        raise ModelError(f"'{unit}' is no fixed offset such as 'UTC+1', nor 'local' (as written)")
    if not _ZONE.fullmatch(unit):
        return cells
    texts = cells.map(str)
    zoned = [f"{text}{'' if ':' in text else ' 00:00'} {unit}" for text in texts]
    return replace(cells, values=objects(zoned))


def _seconds(cells: Cells, unit: str, read_numbers: Callable[[Cells], np.ndarray]) -> np.ndarray:
    if cells.values.dtype.kind == "m":
        return cells.values / np.timedelta64(1, "s")

    def split(cell: Any) -> tuple[Any, float]:
        """Return an amount, and the seconds in its unit."""
        if isinstance(cell, dt.timedelta):
            return cell.total_seconds(), 1.0
        if isinstance(cell, np.timedelta64):
            return cell / np.timedelta64(1, "s"), 1.0
        if quantity := _QUANTITY.fullmatch(str(cell)):
            try:
                return quantity[1], Units("m", "s").factor(quantity[2], TIME)
            except ModelError:
                raise CellError("has no unit of time, such as s, min, h or d") from None
        if not (clock := _CLOCK.fullmatch(str(cell))):
            raise CellError("is not a duration like the first row's, such as 90 min or 1:30:00")
        days, hours, minutes, seconds = (float(n.replace(",", ".")) for n in clock.groups("0"))
        if clock[4] is None and unit.lower() not in ("h:mm", "hh:mm"):
            if unit.lower() not in ("m:ss", "mm:ss"):
                raise CellError('may be in hours or minutes; give "hh:mm" or "mm:ss" in units=')
            hours, minutes, seconds = 0, hours, minutes
        return 86400 * days + 3600 * hours + 60 * minutes + seconds, 1.0

    amounts, factors = zip(*cells.map(split), strict=True)
    return read_numbers(replace(cells, values=objects(amounts))) * factors
