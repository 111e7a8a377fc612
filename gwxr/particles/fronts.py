"""Lines of starts around a well, from which particles go backward to sweep its capture zone.

A start is a turn around a cell, a level, and a time of release. Rings vary the turn. Lines that
vary the level or the release fill the fans between rings, where the direction of flow changes
with depth or in time.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gwxr.errors import warn
from gwxr.flow.aquifer import Plan
from gwxr.particles.clock import Step
from gwxr.particles.intakes import Core, core_of_well, entrances
from gwxr.particles.medium import Medium, sinks
from gwxr.particles.starts import INSET, Starts
from gwxr.particles.wells import Wells, outline, well_places
from gwxr.results.flow_field import HIGH, LOW, FlowField

MOST_RELEASES = 8  # of rings: at the ends of spells of pumping, and as many spread over them
TURNS = (np.arange(8) + 0.5) / 8
# Levels from 0 to 1 go up a cell's sides. Those beyond go inward over its bottom and its top.
SIDES, INWARD = np.linspace(0, 1, 5), np.array([0.25, 0.6, 0.95])
MOST_SHARED = 0.25  # what other sinks may take from the well's cells, over what the well takes


class Draw(NamedTuple):
    """How a well draws on a cell in one step: the cell's flows on (axis, side), and its core."""

    faces: np.ndarray
    core: Core
    levels: np.ndarray


@dataclass(frozen=True, eq=False)
class Fronts:
    """The lines in one column of cells.

    Attributes
    ----------
    draws
        By the cell and the number of the step.
    cell, first, last
        Of each line: its cell, and the turn, level and release at its two ends.
    """

    plan: Plan
    steps: list[Step]
    draws: dict[tuple[int, int], Draw]
    cell: np.ndarray
    first: np.ndarray
    last: np.ndarray

    def starts(self, line: np.ndarray, share: np.ndarray) -> tuple[Starts, np.ndarray]:
        """Return the places and the releases at these shares of the way along these lines.

        They lie where the water entered the cell, since the grid cannot tell the time from there
        to the well. Only lines through time stay on the core: the flow may turn on that last leg.
        """
        cell, first, last = self.cell[line], self.first[line], self.last[line]
        turn, level, release = (first + share[:, None] * (last - first)).T
        number = np.searchsorted([step.start for step in self.steps], release, "right") - 1
        draws = [self.draws[key] for key in zip(cell.tolist(), number.tolist(), strict=True)]
        south, west, size = np.array([draw.core for draw in draws]).T
        height = np.clip(level, 0, 1)
        north, east = (0.5 + (1 - np.abs(level - height)) * part for part in outline(turn))
        local = _inset(np.column_stack([height, south + size * north, west + size * east]))
        entered = _inset(entrances(-np.array([draw.faces for draw in draws]), local))
        z, y, x = np.where(first[:, 2:] == last[:, 2:], entered, local).T
        layer, row, column = np.unravel_index(cell, (cell.max() + 1, *self.plan.shape))
        x = self.plan.x_edges[column] + x * np.diff(self.plan.x_edges)[column]
        y = self.plan.y_edges[row] + y * np.diff(self.plan.y_edges)[row]
        return Starts(x, y, z, layer), release


def fronts(medium: Medium, wells: Wells, steps: list[Step]) -> Iterator[Fronts]:
    """Yield the lines of each column that the wells draw on. `medium` flows forward."""
    plan, draws = medium.aquifer.plan, _draws(medium, wells, steps)
    pumping = defaultdict(list)
    for cell, number in draws:
        pumping[cell].append(number)
    columns: dict[int, list[tuple[Any, ...]]] = defaultdict(list)
    for cell, numbers in pumping.items():
        lines = _lines({number: draws[cell, number] for number in numbers}, steps)
        columns[cell % plan.area.size] += [(cell, *line) for line in lines]
    for column in columns.values():
        yield Fronts(plan, steps, draws, *map(np.array, zip(*column, strict=True)))


def _draws(medium: Medium, wells: Wells, steps: list[Step]) -> dict[tuple[int, int], Draw]:
    draws, own, shared = {}, 0.0, 0.0
    for number, step in enumerate(steps):
        if (flow := medium.field(step.label)) is None:
            continue
        taking, all_sinks = wells.extracting(flow), sinks(flow.within)
        places = well_places(medium.member, step.label, taking)
        for cell in np.unique(taking.cells).tolist():
            faces, here = flow.faces.reshape(-1, 3, 2)[cell].copy(), taking.cells == cell
            rate, core = taking.flows[here].sum(), Core()
            if len(np.unique(places[here], axis=0)) == 1:
                core = core_of_well(faces, rate, *places[here][0])
            draws[cell, number] = Draw(faces, core, _levels(flow, taking.cells, cell))
            own += rate * (step.end - step.start)
        in_cells = np.isin(all_sinks.cells, taking.cells)
        shared += all_sinks.flows[in_cells].sum() * (step.end - step.start)
    if shared > (1 + MOST_SHARED) * own:
        warn(
            f"{medium.member.prefix}{wells} shares its cells with other sinks, so its capture zone "
            f"holds their water too: in all, {shared / own:.2g} times its own. Refine the grid, "
            "or ask for one zone for the wells that share a cell."
        )
    return draws


def _levels(flow: FlowField, cells: np.ndarray, cell: int) -> np.ndarray:
    """The levels of rings on the sides of a cell, and on an end that draws water."""
    if len(flow.faces) == 1 and not flow.at_top.cells.size:
        return np.array([0.5])
    vertical, stride = flow.faces.reshape(-1, 3, 2)[cell, 0], flow.thickness[0].size
    from_below = vertical[LOW] > 0 and cell + stride not in cells
    from_above = vertical[HIGH] < 0 and cell >= stride and cell - stride not in cells
    return np.concatenate([-INWARD if from_below else [], SIDES, 1 + INWARD if from_above else []])


def _lines(draws: dict[int, Draw], steps: list[Step]) -> list[tuple[tuple[float, ...], ...]]:
    """The two ends of each line on one cell, given its draws by the number of the step."""
    numbers = np.array(list(draws))
    spells = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    lines: list[tuple[tuple[float, ...], ...]] = []
    for number in {*_spread(numbers), *_spread(np.array([spell[0] for spell in spells]))}:
        levels, time = draws[number].levels, steps[number].start
        lines += [((0, level, time), (1, level, time)) for level in levels]
        if levels.size > 1 and number == numbers[0]:  # whose paths are the longest
            lines += [((turn, levels.min(), time), (turn, levels.max(), time)) for turn in TURNS]
    for spell in spells if len(steps) > 1 else []:
        start, end = steps[spell[0]].start, steps[spell[-1]].end
        end -= INSET * (end - start)  # the end itself belongs to the next step
        lines += [((turn, 0.5, start), (turn, 0.5, end)) for turn in TURNS]
    return lines


def _spread(numbers: np.ndarray) -> list[int]:
    picks = np.linspace(0, numbers.size - 1, min(numbers.size, MOST_RELEASES))
    return numbers[picks.round().astype(int)].tolist()


def _inset(local: np.ndarray) -> np.ndarray:
    return np.clip(local, INSET, 1 - INSET)
