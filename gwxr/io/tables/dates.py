"""Dates, in any spelling that leaves no doubt."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any, NamedTuple

import numpy as np

from gwxr.errors import ModelError
from gwxr.io.tables.cells import CellError, Cells

_MONTHS = (  # English, Dutch and German; any start of three letters or more is taken
    "january januari januar",
    "february februari februar",
    "march maart mrt märz mrz",
    "april",
    "may mei mai",
    "june juni",
    "july juli",
    "august augustus",
    "september",
    "october oktober",
    "november",
    "december dezember",
)
_MONTH = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)(?:[t ]?(\d\d)(\d\d)(\d\d)?)?(?!\d)")
_CLOCK = re.compile(
    r"(?:t|,?\s+(?:at\s+)?)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*"
    r"(z|utc|gmt)?\s*(?:([+-])(\d\d?):?([0-5]\d)?)?$"
)
_NOT_A_DATE = "is not a date that can be read; write it as 2020-04-03 or 2020-04-03 14:30"


class _Moment(NamedTuple):
    """A date whose day and month may yet have to be told apart."""

    readings: dict[bool, np.datetime64]  # under each value of dayfirst that gives a date
    zoned: bool = False


def read_dates(cells: Cells, dayfirst: bool | None) -> np.ndarray:
    """Read dates to the microsecond, in UTC if they have a time zone."""
    if cells.values.dtype.kind == "M":
        return cells.values.astype("datetime64[us]")
    moments = cells.map(_moment)
    zoned = np.array([moment.zoned for moment in moments])
    if zoned.any() and not zoned.all():
        reason = "has no time zone, while other rows do; give all rows one, or none"
        raise ModelError(cells.fault(np.flatnonzero(~zoned), reason))

    readings = [moment.readings for moment in moments]
    reason = f"is not a date with dayfirst={dayfirst}"
    if dayfirst is None:
        dayfirst = next((min(found) for found in readings if len(found) == 1), None)
        reason = "has day and month in another order than an earlier row; use one throughout"
    if dayfirst is None:
        if doubtful := [i for i, found in enumerate(readings) if found[True] != found[False]]:
            reason = "may start with the day or the month; pass dayfirst=True or dayfirst=False"
            raise ModelError(cells.fault(doubtful, reason))
    elif wrong := [i for i, found in enumerate(readings) if dayfirst not in found]:
        raise ModelError(cells.fault(wrong, reason))
    return np.array([found[bool(dayfirst)] for found in readings], dtype="datetime64[us]")


def _moment(cell: Any) -> _Moment:
    if isinstance(cell, np.datetime64):
        return _Moment(dict.fromkeys((True, False), cell.astype("datetime64[us]")))
    if isinstance(cell, dt.date) or hasattr(cell, "calendar"):  # the latter is cftime
        return _parse(cell.isoformat())
    return _parse(str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell))


def _parse(text: str) -> _Moment:
    text = _WEEKDAY.sub("", " ".join(text.lower().split()))
    if compact := _COMPACT.match(text):
        year, month, day, hour, minute, second = compact.groups()
        time = f" {hour}:{minute}:{second or '00'}" if hour else ""
        text = f"{year}-{month}-{day}{time}{text[compact.end() :]}"
    clock = _CLOCK.search(text)
    since_midnight = _since_midnight(clock) if clock else np.timedelta64(0, "us")
    readings = {}
    for dayfirst, (y, m, d) in _fields(text[: clock.start()] if clock else text).items():
        first = np.datetime64((y - 1970) * 12 + m - 1, "M")
        date = first + np.timedelta64(d - 1, "D")
        if 1 <= m <= 12 and date.astype("datetime64[M]") == first:
            readings[dayfirst] = date + since_midnight
    if not readings:
        raise CellError("is not a day of the calendar")
    return _Moment(readings, zoned=bool(clock and (clock[5] or clock[6])))


def _since_midnight(clock: re.Match[str]) -> np.timedelta64:
    """Return the time of day, less the zone's offset from UTC."""
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if (hour, minute, second) > (24, 0, 0) or max(minute, second) >= 60 or (clock[4] and hour > 12):
        raise CellError("has a time of day that does not exist")
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "p")
    if clock[6]:
        minute -= int(f"{clock[6]}1") * (60 * int(clock[7]) + int(clock[8] or 0))
    return np.timedelta64(round((3600 * hour + 60 * minute + second) * 1e6), "us")


def _fields(text: str) -> dict[bool, tuple[int, int, int]]:
    """Return year, month and day, under each value of dayfirst."""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b(?: of)?", "", text)
    parts = re.findall(r"\d+|[^\d\s,./年月日-]+", text)
    months = [_MONTH[part] for part in parts if part in _MONTH]
    digits = [part for part in parts if re.fullmatch(r"\d{1,5}", part)]
    if len(parts) != 3 or len(digits) + len(months) != 3 or len(months) > 1:
        raise CellError(_NOT_A_DATE)
    values = [int(part) for part in digits]
    if len(digits[0]) >= 4:
        year = -values[0] if text.startswith("-") else values[0]
        return dict.fromkeys((True, False), (year, months[0] if months else values[1], values[-1]))
    if len(digits[-1]) < 4:
        raise CellError("does not say its century; write the year with four digits")
    if months:
        return dict.fromkeys((True, False), (values[-1], months[0], values[0]))
    first, second, year = values
    return {True: (year, second, first), False: (year, first, second)}
