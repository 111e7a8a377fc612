"""NaN in boundaries, where it is more likely an accident of alignment than a choice."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from gwxr.flow.aquifer import Aquifer
from gwxr.model.boundary import BoundaryReader
from gwxr.model.fields import Field
from gwxr.model.findings import Findings, and_others, show_labels
from gwxr.model.model import Model


def presence(model: Model) -> dict[str, Any]:
    """Per boundary, whether it is anywhere in any member; a lazy boolean if it is chunked."""
    found = {}
    for boundary in model.boundaries:
        optional = {*boundary.placing} - {f"{boundary.name}_x", f"{boundary.name}_y"}
        names = [name for name in boundary.names if name in model.fields and name not in optional]
        found[boundary.name] = _anywhere([model.fields[name] for name in names])
    return found


def _anywhere(fields: list[Field]) -> Any:
    if any(field.variable.size == 0 for field in fields):
        return True  # an empty list of points
    fields = [field for field in fields if field.variable.dtype.kind == "f"]
    if not fields:
        return True
    if any(field.is_chunked for field in fields):
        given = (field.variable.notnull() for field in fields)
        return functools.reduce(xr.Variable.__and__, given).any().data
    # One time and one member at a time: the first nearly always settles it.
    sizes = {dim: n for field in fields for dim, n in field.variable.sizes.items()}
    inner = fields[0].own_dims[1:]
    outer = {str(dim): n for dim, n in sizes.items() if dim not in inner}
    for position in np.ndindex(*outer.values()):
        parts = (field.isel(dict(zip(outer, position, strict=True))).read() for field in fields)
        if functools.reduce(np.logical_and, (part == part for part in parts)).any():
            return True
    return False


def check_presence(model: Model, found: dict[str, Any], findings: Findings) -> None:
    """Refuse the boundaries that are nowhere."""
    for boundary in model.boundaries:
        if not found.get(boundary.name, True):
            names = " or ".join(f"'{name}'" for name in boundary.names if name in model.fields)
            findings.fault(
                f"The {boundary.name} boundary is nowhere: {names} is NaN at every place and "
                "time. The usual cause is coordinates that nearly match the model's, which xarray "
                "aligns to NaN: give it the model's own with assign_coords. Otherwise drop it."
            )


def check_effect(member: Model, reader: BoundaryReader, findings: Findings) -> None:
    """Warn of a boundary that has values, but was in no active cell at any solved label."""
    name, points = reader.boundary.name, reader.placer.points
    if reader.placer.has_touched or member.layout.separate_rows or (points and name == "well"):
        return
    labels = range(member.layout.label_count if reader.varies else 1)
    if any((reader.given(at) & (reader.located(at) | (not points))).any() for at in labels):
        findings.warning(
            f"The {name} boundary has no effect: it is in no active cell at any time that is "
            f"solved. Check '{name}_layer' and 'IBOUND', and that it is given after the start."
        )


def check_recharge(
    member: Model,
    reader: BoundaryReader,
    aquifer: Aquifer,
    label: int,
    fixed: np.ndarray,
    findings: Findings,
) -> None:
    """Refuse NaN recharge on a column whose uppermost cell is computed."""
    rate = reader.amounts["recharge"].at(label)
    blank = (np.isnan(rate) | ~reader.located(label)).all(axis=(0, 1))
    if not blank.any():
        return
    columns = np.flatnonzero(blank & aquifer.active.any(axis=0))
    cells = np.setdiff1d(
        columns + aquifer.uppermost.ravel()[columns] * aquifer.plan.area.size, fixed
    )
    if cells.size:
        findings.fault(
            f"'{member.fields['recharge'].given}' is NaN at {member.layout.place(cells[0])}"
            f"{member.layout.when(label) * reader.varies}{and_others(cells.size, 'columns')}, "
            "which is active. Write 0 where there is none, as with fillna(0); if it has values "
            "there, check that its coordinates match the model's.",
            "blank recharge",
        )


def check_wells(
    member: Model, reader: BoundaryReader, solved: Sequence[int], findings: Findings
) -> None:
    """Refuse a well that is NaN at only some solved times; warn of one that pumps at none."""
    series = reader.amounts["well_rate"]
    if not series.varies:
        return
    first_blank: Any = -1
    given: Any = False
    pumps: Any = False
    for label in solved:
        rate, located = series.at(label), reader.located(label)
        blank = np.isnan(rate)
        first_blank = np.where((first_blank < 0) & blank & located, label, first_blank)
        given = given | (~blank & located)
        pumps = pumps | (~blank & (rate != 0))
    if (partly := given & (first_blank >= 0)).any():
        at = int(partly.argmax())
        findings.fault(
            f"'{series.field.given}' is NaN at {_name(member, partly.shape, at)}"
            f"{member.layout.when(first_blank.flat[at])}"
            f"{and_others(np.count_nonzero(partly), 'wells')}, "
            "but not at all times. Assigning a series fills the other times with NaN: write 0 "
            "when a well is off, or hold each rate with ds.gw.resample."
        )
    elif solved[0] > 0 and (idle := (np.nan_to_num(series.at(0)) != 0) & ~pumps).any():
        findings.warning(
            f"'{series.field.given}' at {_name(member, idle.shape, int(idle.argmax()))} is not 0 "
            "only at the first time label, which is the start, so the well never pumps. A rate "
            "belongs to the step that ends at its label: move it one label on."
        )


def _name(member: Model, shape: tuple[int, ...], index: int) -> str:
    labels = member.systems | member.layout.coords
    dims = zip(("well", "layer", "y", "x"), shape, np.unravel_index(index, shape), strict=True)
    named = {
        dim: labels[dim][i] for dim, n, i in dims if n > 1 or (dim == "well" and dim in labels)
    }
    return show_labels(named) or "the well"
