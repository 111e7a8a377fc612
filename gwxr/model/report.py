"""`check()`: what is wrong with a model, and what could be better, without solving it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from gwxr.flow.simulation import Problem, solved_labels
from gwxr.model.findings import Findings, and_others, show
from gwxr.model.layout import Layout
from gwxr.model.model import Model
from gwxr.model.problem import build_problem
from gwxr.model.variables import BOUNDARIES

STEEPEST_GROWTH = 1.5


@dataclass(frozen=True, repr=False)
class Report:
    """The outcome of `ds.gw.check()`. It prints as a readable report.

    Attributes
    ----------
    faults : list of str
        Why the model would be refused.
    warnings : list of str
        What may not be as it was meant.
    advice : list of str
        What would make the result more accurate.
    conversions : list of str
        Every variable that is converted to the model's units.
    cells : dict
        The number of cells that each boundary touches at any time, in the member with the most.
    """

    faults: list[str]
    warnings: list[str]
    advice: list[str] = field(default_factory=list)
    conversions: list[str] = field(default_factory=list)
    cells: dict[str, int] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether the model has no faults."""
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        sections = {
            "Faults": self.faults,
            "Warnings": self.warnings,
            "Cells per boundary": [f"{name}: {count:,}" for name, count in self.cells.items()],
            "Converted units": self.conversions,
            "Advice": self.advice,
        }
        lines = ["The model can be solved." if self.ok else "The model cannot be solved."]
        for title, items in sections.items():
            lines += ["", title, *(f"- {item}" for item in items)] * bool(items)
        return "\n".join(lines)


def make_report(model: Model | None, findings: Findings) -> Report:
    """Check the values of every member, and add the `findings` so far."""
    if model is None:
        return Report(list(findings.faults.values()), list(findings.warnings.values()))
    cells: dict[str, int] = {}
    advice = {name: text for name in "xy" if (text := _growth(model.layout, name))}
    for _, member in model.each_member():
        own = Findings()
        problem = build_problem(member, own)
        findings.absorb(own, member.prefix)
        if problem is not None and not model.refused:
            for name, count in _survey(member, problem, advice).items():
                cells[name] = max(count, cells.get(name, 0))
    units = model.layout.units
    conversions = [
        f"'{one.given}' from {one.variable.attrs.get('units', 'a timedelta')} to "
        f"{units.label(one.declared.unit)}, times {one.factor:.6g}"
        for one in model.fields.values()
        if one.factor != 1 and one.declared.unit is not None
    ]
    faults, warnings = list(findings.faults.values()), list(findings.warnings.values())
    return Report(faults, warnings, list(advice.values()), conversions, cells)


def _growth(layout: Layout, name: str) -> str | None:
    if layout.axial and name == "y":
        return None
    axis = layout.x if name == "x" else layout.y
    widths = np.diff(axis.edges)
    growth = np.maximum(widths[1:] / widths[:-1], widths[:-1] / widths[1:])
    if layout.axial and axis.edges[0] == 0:
        growth[:1] = 1  # the first cell is the well itself
    if not (count := np.count_nonzero(growth > STEEPEST_GROWTH * (1 + 1e-9))):
        return None
    at = int(growth.argmax())
    return (
        f"Cells grow {growth[at]:.3g} times from one to the next at {name}"
        f"={show(axis.edges[at + 1])}"
        f"{and_others(count, 'places')}. Heads are more accurate if that stays within "
        f"{STEEPEST_GROWTH}."
    )


def _survey(member: Model, problem: Problem, advice: dict[str, str]) -> dict[str, int]:
    """Count the cells of each boundary, and note those that lie below their cell."""
    aquifer = problem.network.aquifer
    touched: dict[str, np.ndarray] = {}
    for label in solved_labels(problem.steady):
        forcing = problem.forcing(label)
        fixed = np.setdiff1d(forcing.fixed_cells, problem.idle)
        lists = {"fixed": fixed} if fixed.size else {}
        lists |= {name: one.cells for name, one in forcing.stresses.items()}
        for name, cells in lists.items():
            touched.setdefault(name, np.zeros(aquifer.active.size, bool))[cells] = True
        for name, position in (("river", 1), ("drain", 0)):
            if (stress := forcing.stresses.get(name)) is None or name in advice:
                continue
            level = stress.values[position]
            bottom = aquifer.bottom[np.unravel_index(stress.cells, aquifer.shape)]
            if count := np.count_nonzero(below := level < bottom):
                at = int(below.argmax())
                advice[name] = (
                    f"{member.prefix}'{BOUNDARIES[name].values[position]}' is {show(level[at])} at "
                    f"{member.layout.place(stress.cells[at])}{and_others(count)}, below the bottom "
                    f"of its cell at {show(bottom[at])}. Put the {name} in a deeper layer with "
                    f"'{name}_layer'."
                )
    return {name: int(np.count_nonzero(cells)) for name, cells in touched.items()}
