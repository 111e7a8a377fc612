"""The random walk of one member, on plain arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gwxr.errors import warn
from gwxr.model.findings import Findings, show
from gwxr.model.model import Model
from gwxr.model.properties import Properties
from gwxr.particles.clock import Step
from gwxr.particles.dispersion import Dispersivity, Spreading, spreading
from gwxr.particles.medium import Medium, sinks, well_labels, without_counterflow
from gwxr.particles.pollock import Cells, positions
from gwxr.particles.sources import Points, Sources
from gwxr.particles.starts import let_fall
from gwxr.particles.stepping import Walkers, walk
from gwxr.particles.threads import in_blocks
from gwxr.particles.tracing import IN_SINK, MOVING, THROUGH_AXIS, THROUGH_TOP, WAITING
from gwxr.results.flow_field import FIRST_WELL, FlowField, Inflows

FEWEST_STEPS, MOST_STEPS = 100, 1000  # in a whole walk, unless the user gives the step
MOST_HINDERED = 0.05  # the share of the mass that may lie where the step is too long


@dataclass(frozen=True, eq=False)
class Walk:
    """What to simulate, with all times on the `Clock` and ascending.

    Attributes
    ----------
    inflows
        For each boundary that brings solute, the field with its concentration.
    """

    points: Points
    inflows: dict[str, str]
    steps: list[Step]
    times: np.ndarray
    count: int
    step: float | None
    seed: int
    keeps_positions: bool
    threads: int


class Ledger:
    """Where the mass has gone so far."""

    def __init__(self, owners: int) -> None:
        self.released = self.decayed = 0.0
        self.captured = np.zeros(owners)


def simulate(plan: Walk, member: Model) -> dict[str, np.ndarray]:
    """Return the concentration, the masses and the walkers at each time; NaN if not solved."""
    medium, generator = Medium(member), np.random.default_rng(plan.seed)
    zero, ledger = np.zeros(member.layout.shape), Ledger(FIRST_WELL + well_labels(member).size)
    made, recorded = _blank(plan, zero.shape, ledger), 0
    if medium.field(plan.steps[0].label) is None:
        return made
    given = _read(medium, plan)
    dispersivity = _dispersivity(given, zero)
    decay = given.get("decay", zero).ravel()
    inflow = {term: given[name] for term, name in plan.inflows.items()}
    initial = given.get("initial_concentration")
    sources = Sources(medium, plan.points, initial, inflow, plan.steps, plan.count, generator)
    walkers, reached, advised = sources.walkers, 0.0, np.inf

    for number, step in enumerate(plan.steps):
        if (flow := medium.field(step.label)) is None:
            break
        flow = without_counterflow(flow)
        cells, spread = medium.cells(flow), spreading(medium, flow, dispersivity)
        longest = plan.step or _natural_step(cells, spread, plan.times[-1])
        arguments = cells, spread.over(longest), sinks(flow.inside).total(zero.size), decay, walkers
        allowed = spread.longest_steps()
        sources.place(number, flow)
        wanted = plan.times[recorded:]
        for end in np.union1d(wanted[wanted <= step.end], step.end):
            due = (walkers.state == WAITING) & (walkers.now <= end)
            walkers.state[due] = MOVING
            ledger.released += walkers.mass[due].sum()
            moving = np.flatnonzero(walkers.state == MOVING)
            if end > step.start:
                let_fall(medium.aquifer, flow.thickness, walkers.state, walkers.cell, walkers.local)
            before, length = walkers.mass[moving], min(longest, end - reached)
            in_blocks(walk, plan.count, plan.threads, *arguments, float(end), float(longest))
            ledger.decayed += (before - walkers.mass[moving]).sum()
            _capture(flow, walkers, moving, ledger, generator)
            if (fitting := _fitting_step(allowed, walkers)) < length:
                advised = min(advised, fitting)
            reached = end
            if end in wanted:
                now = {name: values[recorded : recorded + 1] for name, values in made.items()}
                capacity = medium.capacity(medium.thickness_at(step, end))
                _record(cells, capacity, walkers, ledger, now)
                recorded += 1
    if advised < np.inf:
        _warn_of_step(member, advised)
    return made


def _read(medium: Medium, plan: Walk) -> dict[str, np.ndarray]:
    """The fields that were given as arguments, with 0 in the cells that are not active."""
    member, active, findings = medium.member, medium.aquifer.active, Findings()
    names = [f"{name}_dispersivity" for name in ("longitudinal", "transverse", "vertical")]
    names += ["diffusion", "decay", "initial_concentration", *plan.inflows.values()]
    read = {name: Properties(member, findings).checked(name, active) for name in names}
    findings.raise_faults(member.prefix)
    return {name: np.where(active, one, 0.0) for name, one in read.items() if one is not None}


def _dispersivity(given: dict[str, np.ndarray], zero: np.ndarray) -> Dispersivity:
    along, across = (
        given.get(f"{name}_dispersivity", zero) for name in ("longitudinal", "transverse")
    )
    vertical, diffusion = given.get("vertical_dispersivity", across), given.get("diffusion", zero)
    return Dispersivity(along, across, vertical, diffusion)


def _natural_step(cells: Cells, spread: Spreading, duration: float) -> float:
    """In three cells out of four, a step goes at most half a cell and spreads a quarter."""
    wet = cells.capacity > 0
    passing = np.abs(cells.faces[wet]).max(axis=(1, 2)) / cells.capacity[wet]
    rates = np.maximum(2 * passing, 16 * spread.fastest()[wet])
    wanted = duration * np.quantile(rates, 0.75) if rates.size else 0
    return duration / np.clip(wanted, FEWEST_STEPS, MOST_STEPS)


def _fitting_step(allowed: np.ndarray, walkers: Walkers) -> float:
    """The longest step that the cells allow in which nearly all of the mass lies."""
    # What has been captured counts as lying in one more cell, which allows any step.
    cell = np.where(walkers.state == MOVING, walkers.cell, allowed.size)
    mass = np.bincount(cell, walkers.mass * (walkers.state != WAITING), allowed.size + 1)
    if not (holds := mass > 0).any():
        return np.inf
    steps = np.append(allowed, np.inf)[holds]
    return float(np.quantile(steps, MOST_HINDERED, weights=mass[holds], method="inverted_cdf"))


def _warn_of_step(member: Model, advised: float) -> None:
    warn(
        f"{member.prefix}A step spreads the solute over more than a cell where dispersion, "
        "porosity or thickness jumps, so too little of it crosses there. Give a 'step' below "
        f"{show(float(f'{advised:.2g}'))}."
    )


def _capture(
    flow: FlowField,
    walkers: Walkers,
    moved: np.ndarray,
    ledger: Ledger,
    generator: np.random.Generator,
) -> None:
    routes = (IN_SINK, flow.inside), (THROUGH_TOP, flow.at_top), (THROUGH_AXIS, flow.at_axis)
    for state, inflows in routes:
        if (gone := moved[walkers.state[moved] == state]).size:
            owners = _drawn_owners(sinks(inflows), walkers.cell[gone], generator)
            ledger.captured += np.bincount(owners, walkers.mass[gone], ledger.captured.size)


def _drawn_owners(taking: Inflows, cells: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """One of the sinks in each cell, by chance in proportion to its flow."""
    taking = taking.where(np.argsort(taking.cells, kind="stable"))
    first, beyond = (np.searchsorted(taking.cells, cells, side) for side in ("left", "right"))
    running = np.append(0.0, taking.flows.cumsum())
    at = np.searchsorted(running, generator.uniform(running[first], running[beyond])) - 1
    return taking.owners[np.clip(at, first, beyond - 1)]


def _blank(plan: Walk, shape: tuple[int, ...], ledger: Ledger) -> dict[str, np.ndarray]:
    shapes = dict.fromkeys(["released", "stored", "decayed"], ()) | {
        "concentration": shape,
        "captured": ledger.captured.shape,
    }
    if plan.keeps_positions:
        shapes["walkers"] = plan.count, 4
    return {name: np.full((plan.times.size, *one), np.nan) for name, one in shapes.items()}


def _record(
    cells: Cells,
    capacity: np.ndarray,
    walkers: Walkers,
    ledger: Ledger,
    into: dict[str, np.ndarray],
) -> None:
    present = np.flatnonzero(walkers.state == MOVING)
    cell, mass = walkers.cell[present], walkers.mass[present]
    in_cells = np.bincount(cell, mass, cells.capacity.size)
    into["concentration"].flat[:] = in_cells / np.where(capacity > 0, capacity, np.nan)
    into["released"][0], into["decayed"][0] = ledger.released, ledger.decayed
    into["stored"][0], into["captured"][0] = in_cells.sum(), ledger.captured
    if "walkers" in into:
        into["walkers"][0, present, :3] = positions(cells, cell, walkers.local[present])
        into["walkers"][0, present, 3] = mass
