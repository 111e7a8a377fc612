"""Time as particles count it: from the first label, and rising in the direction of tracking."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwxr.errors import ModelError
from gwxr.model.findings import Findings, show
from gwxr.model.model import Model
from gwxr.model.outputs import describe
from gwxr.model.problem import steady_labels
from gwxr.model.timeline import Timeline
from gwxr.model.units import TIME


class Step(NamedTuple):
    """A span of the clock in which the flow is that of one label."""

    label: int
    start: float
    end: float


@dataclass(frozen=True)
class Clock:
    """Converts the user's times. `sign` is -1 if they fall as the tracking goes on."""

    model: Model
    sign: int = 1

    @property
    def timeline(self) -> Timeline | None:
        """The labels; None if the flow never changes."""
        return self.model.layout.timeline if self.model.layout.label_count > 1 else None

    @property
    def span(self) -> tuple[float, float]:
        """Where tracking begins and ends unless it is told otherwise."""
        if self.timeline is None:
            return 0.0, np.inf
        first, last = sorted(self.sign * self.timeline.elapsed[[0, -1]])
        return float(first), float(last)

    def read(self, times: Any, name: str) -> np.ndarray:
        """Return times of the same kind as the model's labels on this clock."""
        values = np.atleast_1d(np.asarray(times))
        if values.ndim > 1:
            raise ModelError(f"'{name}' has the shape {values.shape}. Give a flat list of times.")
        if values.size == 0:
            return np.zeros(0)
        if self.timeline is None:
            return self.checked(self.durations(times, name), name)
        if getattr(times, "attrs", {}).get("units") and values.dtype.kind in "iuf":
            values = self.durations(times, name) / self.timeline.factor
        try:
            return self.checked(self.timeline.since_start(values), name)
        except (ValueError, TypeError) as error:
            raise ModelError(f"'{name}': {error}") from None

    def read_column(self, table: pd.DataFrame, name: str, default: float) -> np.ndarray:
        """Return a column of times from `read_table` on this clock, with `default` for blanks."""
        times = np.full(len(table), default)
        if name not in table or not (given := table[name].notna().to_numpy()).any():
            return times
        values, timeline = table[name].to_numpy()[given], self.timeline
        has_unit = table.attrs.get("units", {}).get(name)
        if timeline is None or timeline.has_dates:
            times[given] = self.read(values, name)
        elif timeline.labels.dtype.kind == "m":
            times[given] = self.checked(values - self.durations(timeline.labels[:1], name), name)
        else:
            times[given] = self.read(values / timeline.factor if has_unit else values, name)
        return times

    def durations(self, given: Any, name: str) -> np.ndarray:
        """Return numbers or timedeltas in the model's unit of time."""
        values = np.atleast_1d(np.asarray(given))
        if values.dtype.kind in "iuf":
            unit = str(getattr(given, "attrs", {}).get("units", "")).split(" since ")[0]
            return values * self.model.layout.units.factor(unit, TIME)
        try:
            # pandas would take a bare number among text or objects as nanoseconds.
            spans = pd.to_timedelta([_with_a_unit(value) for value in values.ravel()]).to_numpy()
        except (ValueError, TypeError):
            raise ModelError(
                f"'{name}' is {show(values.ravel()[0])}, but must be a length of time. Give a "
                f"number in '{self.model.layout.units.time}', or a timedelta."
            ) from None
        return spans / np.timedelta64(1, "s") / self.model.layout.units.seconds

    def travel_times(self, time: Any) -> np.ndarray:
        """Return lengths of time that the flow is known for, counting back from the run's end."""
        lengths = self.durations(time, "time").ravel()
        if not lengths.size or not ((lengths > 0) & (lengths < np.inf)).all():
            raise ModelError(f"'time' is {show(time)}. Give a finite travel time above 0.")
        if self.timeline is not None:
            self.checked(self.timeline.elapsed[-1] - lengths, "time")
        return lengths

    def checked(self, elapsed: np.ndarray, name: str) -> np.ndarray:
        """Return times since the first label on this clock, if the flow is known at them."""
        if not np.isfinite(elapsed).all():
            raise ModelError(f"'{name}' must be finite. Leave it out to track to the end.")
        if (timeline := self.timeline) is None:
            return self.sign * elapsed
        length = timeline.elapsed[-1]
        inside = np.clip(elapsed, 0, length)
        elapsed = np.where(np.abs(elapsed - inside) <= 1e-9 * length, inside, elapsed)
        wrong = elapsed > length
        if (elapsed < 0).any() and not self._starts_steady():
            wrong |= elapsed < 0
        if wrong.any():
            raise ModelError(
                f"'{name}' reaches {show(timeline.at(elapsed[wrong])[0])}, but the flow is known "
                f"only from {show(timeline.labels[0])} to {show(timeline.labels[-1])}. Stay within "
                "those, or solve a longer run. A steady first label also holds before itself."
            )
        return self.sign * elapsed

    def labels(self, times: np.ndarray) -> np.ndarray:
        """Return times on this clock as the user writes them."""
        elapsed = self.sign * times + 0.0
        return elapsed if self.timeline is None else self.timeline.at(elapsed)

    def attrs(self, description: str) -> dict[str, str]:
        """Return the attributes of a variable that holds `labels`."""
        timeline = self.timeline
        plain = timeline is None or (timeline.labels.dtype.kind in "iuf" and timeline.factor == 1)
        return describe(description, TIME if plain else None, self.model.layout.units)

    def steps(self, start: float, end: float) -> list[Step]:
        """Return the steps of the flow between two times; at least one."""
        if self.timeline is None:
            return [Step(0, start, end)]
        edges = np.sort(self.sign * np.append(-np.inf, self.timeline.elapsed))
        labels = np.arange(edges.size - 1)[:: self.sign]
        # What takes no time belongs to the step that it borders inside the run.
        first = (
            np.searchsorted(edges, start, "left" if start == end == self.span[1] else "right") - 1
        )
        last = max(first, np.searchsorted(edges, end, "left") - 1)
        return [
            Step(int(labels[at]), max(start, edges[at]), min(end, edges[at + 1]))
            for at in range(first, last + 1)
        ]

    def _starts_steady(self) -> bool:
        members = self.model.only(["steady"]).each_member()
        return all(steady_labels(member, Findings())[0] for _, member in members)


def _with_a_unit(span: Any) -> Any:
    try:
        float(str(span))
    except ValueError:
        return str(span) if isinstance(span, str) else span
    raise ValueError(f"{span} has no unit")
