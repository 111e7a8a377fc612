"""Sources of solute, and the walkers that carry their mass."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwxr.errors import ModelError
from gwxr.model.findings import show
from gwxr.model.variables import TERMS
from gwxr.particles.clock import Clock, Step
from gwxr.particles.medium import Medium, without_counterflow
from gwxr.particles.starts import Starts, locate, refuse_outside, refuse_rows, table_starts
from gwxr.particles.stepping import Walkers
from gwxr.particles.tracing import MOVING, WAITING
from gwxr.results.flow_field import FlowField, Inflows


class Points(NamedTuple):
    """Sources at points, each of which gives its mass evenly between two times."""

    starts: Starts
    mass: np.ndarray
    start: np.ndarray
    end: np.ndarray


class Loads(NamedTuple):
    """Masses that enter cells, at a local z, y and x that is NaN where it may be any."""

    cells: np.ndarray
    mass: np.ndarray
    local: np.ndarray


def point_sources(clock: Clock, table: pd.DataFrame | None, last: float) -> Points:
    """Return the mass that the rows of a table give up to the last time."""
    if table is None:
        table = pd.DataFrame({"x": [], "y": []})
    mass, rate = table.reindex(columns=["mass", "rate"]).to_numpy(float).T
    start, end = clock.read_column(table, "time", 0.0), clock.read_column(table, "end_time", np.inf)
    instant, amount = np.isnan(rate), np.fmax(mass, rate)
    for wrong, fault in [
        (np.isnan(mass) == instant, "needs a 'mass' or a 'rate', and not both."),
        (~np.isfinite(amount) | (amount < 0), "must have a finite amount of at least 0."),
        (instant & (end < np.inf), "has a 'mass' and an 'end_time'. Give a 'rate' for that."),
        (start < 0, f"has a 'time' before the start, at {show(clock.labels(np.zeros(1))[0])}."),
        (end < start, "has an 'end_time' before its 'time'. Swap them."),
    ]:
        refuse_rows(table, wrong, fault)
    end = np.where(instant, start, np.minimum(end, last))
    mass = np.where(start > last, 0.0, np.where(instant, mass, rate * (end - start)))
    return Points(table_starts(clock.model, table), mass, start, end)


class Sources:
    """Shares the walkers among all sources by mass, and lets them in step by step.

    The sources are numbered: the points, the initial concentration, and the inflow of each step.
    Each has at least one walker, and its walkers carry exactly its mass.
    """

    def __init__(
        self,
        medium: Medium,
        points: Points,
        initial: np.ndarray | None,
        inflow: dict[str, np.ndarray],
        steps: list[Step],
        count: int,
        generator: np.random.Generator,
    ) -> None:
        self._medium, self._points, self._steps = medium, points, steps
        self._initial, self._inflow, self._generator = initial, inflow, generator
        masses = [self._loads(number).mass.sum() for number in range(len(steps) + 1)]
        mass = np.append(points.mass, masses)
        start = np.append(points.start, [steps[0].start, *(step.start for step in steps)])
        end = np.append(points.end, [steps[0].start, *(step.end for step in steps)])
        counts = _shared(mass, count)
        self._source = source = np.repeat(np.arange(mass.size), counts)
        rank = np.arange(source.size) - (counts.cumsum() - counts)[source]
        now, masses_each = np.full(count, np.inf), np.zeros(count)
        now[: source.size] = start[source] + (end - start)[source] * (rank + 0.5) / counts[source]
        masses_each[: source.size] = mass[source] / counts[source]
        random = generator.integers(2**64, size=count, dtype=np.uint64)
        state, cell = np.full(count, WAITING), np.zeros(count, int)
        self.walkers = Walkers(state, cell, np.zeros((count, 3)), now, masses_each, random)

    def place(self, number: int, flow: FlowField) -> None:
        """Give their places to the walkers that enter in a step. They stay waiting."""
        walkers, points = self.walkers, self._points.mass.size
        of_points = np.flatnonzero(self._source < points)
        waiting = of_points[walkers.state[of_points] == WAITING]
        if (due := waiting[walkers.now[waiting] <= self._steps[number].end]).size:
            self._at_points(due, flow)
        for field in (0, 1) if number == 0 else (number + 1,):
            if (due := np.flatnonzero(self._source == points + field)).size:
                self._in_cells(due, self._loads(field))

    def _at_points(self, due: np.ndarray, flow: FlowField) -> None:
        member = self._medium.member
        sources, of_walker = np.unique(self._source[due], return_inverse=True)
        starts = self._points.starts.where(sources)
        cell, local, state = locate(self._medium.aquifer, flow.base, flow.thickness, starts)
        refuse_outside(member, starts, state)
        if (wrong := state != MOVING).any():
            at = int(wrong.argmax())
            raise ModelError(
                f"{member.prefix}The source at x={show(starts.x[at])}, y={show(starts.y[at])} is "
                "in an inactive cell, or has no water below it. Move it or drop it."
            )
        self.walkers.cell[due], self.walkers.local[due] = cell[of_walker], local[of_walker]

    def _in_cells(self, due: np.ndarray, loads: Loads) -> None:
        """Systematic sampling, which gives each cell its share to within one walker."""
        marks = (self._generator.permutation(due.size) + self._generator.random()) / due.size
        running = loads.mass.cumsum()
        at = np.searchsorted(running, marks * running[-1], "left")
        anywhere = self._generator.random((due.size, 3))
        self.walkers.cell[due] = loads.cells[at]
        self.walkers.local[due] = np.where(np.isnan(loads.local[at]), anywhere, loads.local[at])

    def _loads(self, field: int) -> Loads:
        """The initial mass for 0, and else what flows in during the step before that number."""
        step = self._steps[max(field - 1, 0)]
        parts = [Loads(np.zeros(0, int), np.zeros(0), np.zeros((0, 3)))]

        def add(cells: np.ndarray, mass: np.ndarray, z: float = np.nan, x: float = np.nan) -> None:
            some = mass > 0
            parts.append(Loads(cells[some], mass[some], np.tile([z, np.nan, x], (some.sum(), 1))))

        if field == 0 and self._initial is not None:
            capacity = self._medium.capacity(self._medium.thickness_at(step, step.start))
            add(np.arange(capacity.size), capacity * self._initial.ravel())
        elif field and self._inflow and (flow := self._medium.field(step.label)) is not None:
            flow = without_counterflow(flow)
            ways: list[tuple[Inflows, dict[str, float]]] = [
                (flow.inside, {}),
                (flow.at_top, {"z": 1.0}),
                (flow.at_axis, {"x": 0.0}),
            ]
            for (inflows, face), (term, concentration) in product(ways, self._inflow.items()):
                cells, flows, _ = inflows.where(inflows.terms == TERMS.index(term))
                add(cells, flows * (step.end - step.start) * concentration.ravel()[cells], **face)
        return Loads(*map(np.concatenate, zip(*parts, strict=True)))


def _shared(mass: np.ndarray, count: int) -> np.ndarray:
    """One walker for each source that has mass, and the rest in proportion."""
    some = mass > 0
    if not some.any():
        return np.zeros(mass.size, int)
    if (rest := count - np.count_nonzero(some)) < 0:
        raise ModelError(
            f"'particles' is {count:,}, but there are {np.count_nonzero(some):,} sources, counting "
            "each step of the flow in which a concentration enters. Give more particles."
        )
    running = mass.cumsum()
    return some + np.diff(np.round(rest * (running / running[-1])), prepend=0).astype(int)
