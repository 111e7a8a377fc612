"""Stress periods and time steps, as time labels."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gwxr.errors import ModelError, warn
from gwxr.model.units import Units

MOST_STEPS = 1_000_000


@dataclass(frozen=True, eq=False)
class Clock:
    """The labels of a simulation: its start, and the end of every step.

    Attributes
    ----------
    begins, ends, steady
        The step whose stresses each label has. The start borrows the first step.
    first_labels
        The first label of each period, followed by the number of labels.
    """

    elapsed: np.ndarray
    begins: np.ndarray
    ends: np.ndarray
    steady: np.ndarray
    first_labels: np.ndarray

    def spans(self, package: Any) -> dict[int, slice]:
        """Return the labels that each PERIOD block of a package holds for, by its period."""
        periods = block_periods(package, self.first_labels.size - 1)
        edges = self.first_labels[[*periods, -1]].tolist()
        return dict(zip(periods, map(slice, edges, edges[1:]), strict=True))


def block_periods(package: Any, count: int) -> list[int]:
    """Return the periods for which a package has a block, be it empty; counted from 0."""
    block = package.blocks["period"]
    found = {header.get_transient_key() for header in block.block_headers if header.data_items}
    for data in block.datasets.values():
        found |= {key for key, _ in data.get_active_key_list()}
        found |= {key for key, empty in getattr(data, "empty_keys", {}).items() if empty}
    return sorted(
        int(key) for key in found if isinstance(key, int | np.integer) and 0 <= key < count
    )


def read_clock(tdis: Any, sto: Any) -> Clock:
    """Return the labels, of which there is one if the simulation is a single steady step."""
    count = tdis.nper.get_data()
    periods = tdis.perioddata.get_data()[:count].tolist()
    steady = _steady_periods(sto, count)
    if len(periods) != count:
        raise ModelError(f"TDIS has NPER {count}, but {len(periods)} periods. Make them agree.")
    if (total := sum(steps for _, steps, _ in periods)) > MOST_STEPS:
        raise ModelError(f"TDIS has {total:,} time steps. gwxr reads up to {MOST_STEPS:,}.")
    times = [np.zeros(1)]
    for number, (length, steps, multiplier) in enumerate(periods):
        if number == 0 and length == 0 and steady[0]:
            times.append(np.zeros(0))  # a steady state that takes no time is the start itself
            continue
        start = times[-1][-1] if times[-1].size else 0.0
        ends = start + length * _step_ends(steps, multiplier)
        if not (ends.size and (np.diff(ends, prepend=start) > 0).all()):
            raise ModelError(
                f"Stress period {number + 1} (PERLEN {length:g}, NSTP {steps}, TSMULT "
                f"{multiplier:g}) has a step that takes no time. Each needs a length above 0."
            )
        times.append(ends)
    elapsed, sizes = np.concatenate(times), np.array([one.size for one in times[1:]])
    begins, ends = np.append(0.0, elapsed[:-1]), elapsed.copy()
    if sizes[0]:
        ends[0] = ends[1]
    sizes[0] += 1
    if count == 1 and steady[0] and sizes[0] == 2:
        elapsed, begins, ends, sizes = elapsed[:1], begins[:1], ends[:1], sizes - 1
    return Clock(elapsed, begins, ends, np.repeat(steady, sizes), np.append(0, np.cumsum(sizes)))


def _step_ends(steps: int, multiplier: float) -> np.ndarray:
    """The end of each step, as a share of its period."""
    with np.errstate(all="ignore"):
        ends = np.cumsum(float(multiplier) ** np.arange(steps))
        return ends / ends[-1:]


def _steady_periods(sto: Any, count: int) -> np.ndarray:
    steady = np.full(count, sto is None)
    for period in [] if sto is None else block_periods(sto, count):
        if sto.transient.get_data(period):
            steady[period:] = False
        elif sto.steady_state.get_data(period):
            steady[period:] = True
    return steady


def time_labels(clock: Clock, start: str | None, unit: str | None) -> np.ndarray:
    """Return dates if the simulation has a start date, and else the elapsed times."""
    if start is None:
        return clock.elapsed
    if (date := _date(str(start).strip("'\"").upper())) is None:
        reason = "it is not a date of the form 2000-12-31T00:00:00"
    elif unit is None:
        reason = "TIME_UNITS is not given"
    elif (dates := _dates(date, clock.elapsed * Units(time=unit).seconds)) is None:
        reason = "dates cannot hold these time steps"
    else:
        return dates
    warn(f"'time' holds elapsed time, not dates from START_DATE_TIME {start}, since {reason}.")
    return clock.elapsed


def _date(text: str) -> pd.Timestamp | None:
    """The date in UTC. Outside ISO 8601, only if day and month cannot be mistaken."""
    readings = set()
    for form in ("ISO8601", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"):
        with contextlib.suppress(ValueError):
            readings.add(pd.to_datetime(text, format=form, utc=True).tz_localize(None))
    return readings.pop() if len(readings) == 1 else None


def _dates(start: pd.Timestamp, seconds: np.ndarray) -> np.ndarray | None:
    """The coarsest dates that keep the length of every step, so that round times stay round."""
    first, steps = start.to_datetime64(), np.diff(seconds)
    reach = abs(first.astype("datetime64[s]").astype(float)) + seconds[-1]
    finest = "ns" if reach < 9e9 else "us"
    for unit, per_second in (("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        ticks = np.round(seconds * per_second)
        kept = np.allclose(
            np.diff(ticks) / per_second, steps, rtol=1e-9 if unit != finest else 1e-6, atol=0
        )
        if kept and reach * max(per_second, 1e6) < 9e18:
            return first.astype(f"datetime64[{finest}]") + ticks.astype(f"timedelta64[{unit}]")
    return None
