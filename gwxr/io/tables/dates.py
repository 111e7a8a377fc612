"""Dates, in any spelling that leaves no doubt."""

from __future__ import annotations

import datetime as dt
import functools
import re
from typing import Any

import numpy as np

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
_CLOCK_START = re.compile(r"(?:t|,? (?:at )?)(?=\d\d?:\d\d)")
_CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt)? ?(?:([+-])(0?\d|1[0-4]):?([0-5]\d)?)?"
)
_DAY = 86_400_000_000  # microseconds
_NO_DAY = np.iinfo(np.int64).min
_NOT_A_DATE = "is not a date that can be read; write it as 2020-04-03 or 2020-04-03 14:30"


def read_dates(cells: Cells, dayfirst: bool | None) -> np.ndarray:
    """Read dates to the microsecond, in UTC if they have a time zone."""
    if cells.values.dtype.kind == "M":
        return cells.values.astype("datetime64[us]")
    by_day, by_month, since_midnight, zoned = np.array(cells.map(_moment), dtype=np.int64).T
    if zoned.any():
        cells.refuse(zoned == 0, "has no time zone, while other rows do; give all one, or none")

    reason = f"is not a date with dayfirst={dayfirst}"
    if dayfirst is None:
        telling = np.flatnonzero((by_day == _NO_DAY) | (by_month == _NO_DAY))
        if telling.size:
            dayfirst = bool(by_month[telling[0]] == _NO_DAY)
            row = cells.rows[telling[0]]
            reason = f"has day and month in another order than row {row}; use one throughout"
            _refuse_half_converted(cells)
        else:
            doubt = "may start with the day or the month; pass dayfirst=True or dayfirst=False"
            cells.refuse(by_day != by_month, doubt)
    days = by_day if dayfirst else by_month
    cells.refuse(days == _NO_DAY, reason)
    return (days * _DAY + since_midnight).astype("datetime64[us]")


def has_zone(cell: Any) -> bool:
    """Whether a date is given with its time zone."""
    return _moment(cell)[3]


def _refuse_half_converted(cells: Cells) -> None:
    """Catch a spreadsheet that took 03/04 for a date in its own order, and left 13/04 as text."""
    dates = {i: cell for i, cell in enumerate(cells.values) if isinstance(cell, dt.date)}
    if all(date.day <= 12 for date in dates.values()):
        swapped = [i for i, date in dates.items() if date.day != date.month]
        cells.refuse(
            np.isin(np.arange(len(cells.values)), swapped),
            "is a date among dates that are text, so a spreadsheet may have swapped its day and "
            "month; correct it, or if it is right, give the order of the texts with dayfirst=",
        )


def _moment(cell: Any) -> tuple[int, int, int, bool]:
    """Return the day under both orders, the time of day, and whether that had a zone."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]")
    text = str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
    text = " ".join(text.lower().split())
    if compact := _COMPACT.match(text):
        year, month, day, hour, minute, second = compact.groups()
        time = f" {hour}:{minute}:{second or '00'}" if hour else ""
        text = f"{year}-{month}-{day}{time}{text[compact.end() :]}"
    date, *clock = _CLOCK_START.split(text, maxsplit=1)
    return *_days(date), *_since_midnight(clock[0] if clock else "0:00")


@functools.lru_cache(maxsize=2**15)
def _days(text: str) -> tuple[int, int]:
    """Return the days since 1970 if the day comes first, and if the month does."""
    fields = _fields(_WEEKDAY.sub("", text))
    by_day, by_month = _day_number(*fields[True]), _day_number(*fields[False])
    if by_day == by_month == _NO_DAY:
        raise CellError("is not a day of the calendar")
    return by_day, by_month


def _day_number(year: int, month: int, day: int) -> int:
    # The calendar repeats after 400 years, which reaches past Python's years 1 to 9999.
    cycles, year = divmod(year - 2000, 400)
    try:
        return (dt.date(2000 + year, month, day) - dt.date(1970, 1, 1)).days + 146_097 * cycles
    except ValueError:
        return _NO_DAY


@functools.lru_cache(maxsize=2**12)
def _since_midnight(text: str) -> tuple[int, bool]:
    """Return the microseconds since midnight in UTC, and whether a zone was given."""
    if not (clock := _CLOCK.fullmatch(text)):
        raise CellError("has a time of day that cannot be read; write 14:30, or 14:30+01:00")
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if (hour, minute, second) > (24, 0, 0) or max(minute, second) >= 60 or (clock[4] and hour > 12):
        raise CellError("has a time of day that does not exist")
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "p")
    if clock[6]:
        minute -= int(f"{clock[6]}1") * (60 * int(clock[7]) + int(clock[8] or 0))
    return round((3600 * hour + 60 * minute + second) * 1e6), bool(clock[5] or clock[6])


def _fields(text: str) -> dict[bool, tuple[int, int, int]]:
    """Return year, month and day, under each value of dayfirst."""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b(?: of)?", "", text)
    parts = re.findall(r"\d+|[^\d\s,./年月日-]+", text)
    months = [_MONTH[part] for part in parts if part in _MONTH]
    digits = [part for part in parts if re.fullmatch(r"\d{1,5}", part)]
    years = [part for part in digits if len(part) == 4]
    if len(parts) == 2 and len(years) == 1:  # a month, which counts from its first day
        parts.remove(years[0])
        return _fields(f"{years[0]} {parts[0]} 1")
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
