"""The adjoint's weights as derivatives to the variables of a Dataset."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from gwxr.calibration.trials import Trial
from gwxr.flow.adjoint import Adjoint, Gain, Inflows
from gwxr.flow.boundaries import tapered
from gwxr.flow.gradients import Gradients
from gwxr.flow.simulation import Outcome
from gwxr.model.fields import Field
from gwxr.model.findings import Findings
from gwxr.model.model import Model
from gwxr.model.placement import Entries
from gwxr.model.properties import Properties
from gwxr.model.sizes import Sizes, cell_sizes, row_sizes
from gwxr.model.stresses import Stresses
from gwxr.model.variables import INPUTS

LEAKY = ("river", "drain", "ghb")


def plan_derivatives(model: Model, by_time: bool) -> dict[str, Sizes]:
    """Return the sizes, for one member, of the derivative to each variable."""
    layout, fields = model.layout, model.fields
    cells = cell_sizes(model)
    columns = {dim: cells[dim] for dim in "yx"}
    timed = layout.timeline is not None
    time = {"time": layout.label_count} if by_time and timed else {}
    names = ["k", "kz", *(name for name in ("ky", "Ss", "Sy") if name in fields)]
    names += [name for axis in "xyz" if (name := f"resistance_{axis}") in fields]
    plan = {name: cells for name in names if timed or name not in ("Ss", "Sy")}
    layered = "recharge" in fields and "layer" in fields["recharge"].dims
    plan |= {"recharge": time | (cells if layered else columns), "well_rate": time | cells}
    for boundary in LEAKY:
        own = {boundary: model.systems[boundary].size} if boundary in model.systems else {}
        for name in fields.keys() & {f"{boundary}_conductance", f"{boundary}_resistance"}:
            plan[name] = time | own | (row_sizes(model) if model.has_points(boundary) else cells)
    return plan


def converted_field(model: Model, name: str) -> Field | None:
    """Return a variable, or the `k` that it follows, if that is not in the model's units."""
    field = model.fields.get(name, model.fields.get(str(INPUTS[name].default)))
    return None if field is None or field.factor == 1 else field


class Derivatives:
    """Sums the derivatives of one quantity, for a member whose trial has been run."""

    def __init__(self, member: Model, trial: Trial, plan: dict[str, Sizes]) -> None:
        self._member, self._trial, self._plan = member, trial, plan
        self._aquifer = trial.problem.network.aquifer
        self._gradients = Gradients(trial.problem.network)
        self._sums = {
            name: np.zeros(tuple(sizes.values()))
            for name, sizes in plan.items()
            if "time" in INPUTS[name].dims
        }
        self._taper = float(Properties(member, Findings()).scalar("well_taper"))

    def of(
        self, adjoint: Adjoint, outcomes: Sequence[Outcome], factors: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Return the derivatives of the sum of `factors` times the simulated values."""
        gradients, gauge = self._gradients, self._trial.gauge
        for part in adjoint.weights(partial(gauge.seed, factors)):
            if isinstance(part, Gain):
                gradients.add_gain(part)
                continue
            gradients.add_inflows(part)
            computed = self._trial.problem.network.unknown(part.forcing.fixed_cells)
            self._add_recharge(part, computed)
            self._add_wells(part, computed)
            for boundary in part.forcing.stresses.keys() & LEAKY:
                self._add_leakage(part, boundary)
        gradients.finish()
        if np.isfinite(gauge.observations["z"]).any():
            for outcome in outcomes:
                heads = outcome.state.heads
                self._add_interpolation(heads, *gauge.head_part(factors, outcome.label))
            if gauge.reference is not None:
                rows = np.flatnonzero(gauge.observations["quantity"] == "drawdown")
                self._add_interpolation(gauge.reference, rows, factors[rows])
        made = self._sums | self._properties()
        return {name: self._finished(name, made[name]) for name in self._plan}

    def _properties(self) -> dict[str, np.ndarray]:
        gradients, fields = self._gradients, self._member.fields
        made = dict(zip(("kz", "ky", "k"), gradients.conductivity, strict=True))
        made |= {f"resistance_{a}": one for a, one in zip("zyx", gradients.resistance, strict=True)}
        for name in {"ky", "kz"} - fields.keys():  # which then follow k
            made["k"] += made[name]
        for name, k in zip(("kz", "ky", "k"), self._aquifer.conductivity, strict=True):
            if name in self._plan:
                np.copyto(made[name], np.nan, where=k == 0)
        return made | {"Ss": gradients.specific_storage, "Sy": gradients.specific_yield}

    def _finished(self, name: str, values: np.ndarray) -> np.ndarray:
        """Per unit of the variable as it was given, and NaN where there is no active cell."""
        sizes, active = self._plan[name], self._aquifer.active
        if (field := converted_field(self._member, name)) is not None:
            values *= field.factor
        if name == "resistance_z":  # which also counts on a pinched cell
            active = self._trial.problem.network.nodes
        if "x" in sizes:
            np.copyto(values, np.nan, where=~(active if "layer" in sizes else active.any(axis=0)))
        return values

    def _at(self, name: str, label: int) -> np.ndarray:
        return self._sums[name][label if "time" in self._plan[name] else ...]

    @cached_property
    def _stresses(self) -> Stresses:
        return Stresses(self._member, self._aquifer, Findings())

    def _entries(self, part: Inflows, boundary: str) -> Entries:
        return self._stresses.readers[boundary].at(part.label, part.forcing.fixed_cells).entries

    def _add_recharge(self, part: Inflows, computed: np.ndarray) -> None:
        aquifer, total = self._aquifer, self._at("recharge", part.label)
        weight, area = part.weight("recharge"), aquifer.plan.area
        if total.ndim == 3:
            total += weight * computed * area
        elif "recharge" in part.forcing.stresses:
            cells = part.forcing.stresses["recharge"].cells
            sums = np.bincount(cells % area.size, weight.ravel()[cells], area.size)
            total += sums.reshape(area.shape) * area
        else:
            total += np.take_along_axis(weight, aquifer.uppermost[None], 0)[0] * area

    def _add_wells(self, part: Inflows, computed: np.ndarray) -> None:
        """Any cell may get a well. It is taken to extract, unless one injects there already."""
        aquifer, wells = self._aquifer, part.forcing.stresses.get("well")
        weight = part.weight("well") * computed
        if wells is not None and "well_top" in self._member.fields:
            self._add_screens(part, weight.ravel()[wells.cells] * wells.response(part.heads)[0])
        if (table := aquifer.table) is not None and self._taper:
            depth = self._taper * table.thickness
            delivered = np.ones(aquifer.shape)
            delivered[table.layers] = tapered(
                part.heads[table.layers], np.ones(1), table.bottom, depth
            )[0]
            if wells is not None:
                delivered.ravel()[wells.cells[wells.values[0] > 0]] = 1.0
            weight *= delivered
        self._at("well_rate", part.label)[...] += weight

    def _add_screens(self, part: Inflows, counted: np.ndarray) -> None:
        """A screen shares out its rate by k, so more k in one cell takes from the others."""
        entries = self._entries(part, "well")
        if entries.shares is None or not entries.cells.size:
            return
        well = np.unique(np.stack(entries.index), axis=1, return_inverse=True)[1].ravel()
        to_log = counted - entries.shares * np.bincount(well, counted)[well]
        k = self._aquifer.conductivity[2][np.unravel_index(entries.cells, self._aquifer.shape)]
        np.add.at(
            self._gradients.conductivity[2].ravel(), entries.cells, to_log / np.where(k, k, 1)
        )

    def _add_leakage(self, part: Inflows, boundary: str) -> None:
        stress, member = part.forcing.stresses[boundary], self._member
        name = f"{boundary}_conductance"
        *levels, conductance = stress.values
        slopes = stress._replace(values=(*levels, np.ones(1))).response(part.heads)[0]
        slopes *= part.weight(boundary).ravel()[stress.cells]
        if name not in self._plan:
            name = f"{boundary}_resistance"
            area = self._aquifer.plan.area.ravel().take(stress.cells, mode="wrap")
            slopes *= -(conductance**2) / area
        places = stress.owners
        if boundary in member.systems and not member.has_points(boundary):
            places = places + self._entries(part, boundary).index[0] * part.heads.size
        np.add.at(self._at(name, part.label).reshape(-1), places, slopes)

    def _add_interpolation(self, heads: np.ndarray, rows: np.ndarray, amounts: np.ndarray) -> None:
        """A head at an elevation lies between two layers by the resistance, so by kz itself."""
        aquifer, gradients, gauge = self._aquifer, self._gradients, self._trial.gauge
        between = gauge.stencils.weights[rows, 4:].any(axis=1)
        cells, weights = (part[rows[between]] for part in gauge.stencils)
        parts, share = weights * heads.flat[cells], weights[:, 4:].sum(axis=1)
        to_log = parts[:, 4:].sum(axis=1) - share / (1 - share) * parts[:, :4].sum(axis=1)
        to_log *= amounts[between]
        own, other, lower = (
            np.unravel_index(at, aquifer.shape)
            for at in (cells[:, 0], cells[:, 4], cells[:, [0, 4]].max(axis=1))
        )
        kz, extra = aquifer.conductivity[0], aquifer.resistance[0]
        halves = [aquifer.thickness[at] / (2 * kz[at]) for at in (own, other)]
        total = halves[0] + halves[1] + (0.0 if extra is None else extra[lower])
        np.add.at(gradients.conductivity[0], own, to_log * (halves[0] / total - 1) / kz[own])
        np.add.at(gradients.conductivity[0], other, to_log * halves[1] / total / kz[other])
        np.add.at(gradients.resistance[0], lower, -to_log / total)
