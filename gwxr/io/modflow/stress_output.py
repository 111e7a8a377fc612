"""The forcing of each stress period, as FloPy's stress packages."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from gwxr._arguments import holds_text
from gwxr.flow.boundaries import Forcing
from gwxr.io.modflow.cells import Cells
from gwxr.io.modflow.names import PACKAGES, Package
from gwxr.model.model import Model
from gwxr.model.variables import BOUNDARIES


class Listed(NamedTuple):
    """One package in one period.

    Attributes
    ----------
    columns, owners
        MODFLOW's values for each entry, and its point.
    fixed
        The fixed cells, if the package may be written as arrays.
    """

    cells: np.ndarray
    columns: dict[str, np.ndarray]
    owners: np.ndarray
    fixed: np.ndarray

    def same_as(self, other: Listed) -> bool:
        ours, theirs = (
            (one.cells, one.owners, one.fixed, *one.columns.values()) for one in (self, other)
        )
        return all(map(np.array_equal, ours, theirs))


Changes = dict[int, Listed]


def changes_by_package(forcings: Iterable[Forcing], cells: Cells) -> dict[str, Changes]:
    """Return, for each package that acts anywhere, the periods in which it changes."""
    changes: dict[str, Changes] = {kind: {} for kind in PACKAGES}
    previous = None
    for period, forcing in enumerate(forcings):
        if previous is not None and forcing.same_as(previous):
            continue
        previous = forcing
        for kind, package in PACKAGES.items():
            if (listed := _listed(forcing, package, cells)) is not None:
                last = next(reversed(changes[kind].values()), None)
                if not listed.same_as(last) if last else listed.cells.size:
                    changes[kind][period] = listed
    return {kind: periods for kind, periods in changes.items() if periods}


def _listed(forcing: Forcing, package: Package, cells: Cells) -> Listed | None:
    boundary = BOUNDARIES[package.boundary]
    given: tuple[np.ndarray, ...]
    if boundary.name == "fixed":
        at, given, owners = forcing.fixed_cells, (forcing.fixed_heads,), forcing.fixed_cells
    elif boundary.name in forcing.stresses:
        _, at, given, owners = forcing.stresses[boundary.name]
    else:
        return None
    values = dict(zip(boundary.values, given, strict=False))
    values |= {name: values[name] / cells.area(at) for name in boundary.per_area}
    keep = cells.take("idomain", at) > 0
    columns = {column: values[name][keep] for column, name in package.columns.items()}
    return Listed(
        at[keep], columns, owners[keep], forcing.fixed_cells if package.is_areal else at[:0]
    )


def has_long_lists(changes: dict[str, Changes]) -> bool:
    """Whether FloPy is quicker with pandas, which costs more for each period and less a line."""
    lists = (periods for kind, periods in changes.items() if not PACKAGES[kind].is_areal)
    sizes = [listed.cells.size for periods in lists for listed in periods.values()]
    return sum(sizes) > 1000 * len(sizes)


def add_package(
    mf6: Any,
    gwf: Any,
    kind: str,
    periods: Changes,
    cells: Cells,
    names: np.ndarray | None,
    **options: Any,
) -> None:
    """Add one stress package to a FloPy model, with the boundname of each owner if any."""
    package = PACKAGES[kind]
    if package.is_areal:
        options["fixed_cell"] = True
        if all(
            np.bincount(one.cells % cells.top.size).max(initial=0) < 2 for one in periods.values()
        ):
            getattr(mf6, f"ModflowGwf{kind}a")(gwf, **_arrays(kind, periods, cells), **options)
            return
    lists = {}
    for period, listed in periods.items():
        named = {} if names is None else {"boundname": names[listed.owners]}
        columns = (values.tolist() for values in (listed.columns | named).values())
        lists[period] = list(zip(cells.cellids(listed.cells), *columns, strict=True))
    if kind == "evt":
        options["nseg"] = 1
    getattr(mf6, f"ModflowGwf{kind}")(
        gwf,
        maxbound=max(listed.cells.size for listed in periods.values()),
        boundnames=names is not None or None,
        stress_period_data=lists,
        **options,
    )


def _arrays(kind: str, periods: Changes, cells: Cells) -> dict[str, dict[int, Any]]:
    """Each array in the periods in which it changes. The layers are left out while all are 1."""
    arrays: dict[str, dict[int, Any]] = {}
    last: dict[str, Any] = {f"i{kind}": 0}
    for period, listed in ({0: _emptied(next(iter(periods.values())))} | periods).items():
        for name, plane in _planes(kind, listed, cells).items():
            if not np.array_equal(plane, last.get(name, np.nan)):
                arrays.setdefault(name, {})[period] = last[name] = plane
    return arrays


def _planes(kind: str, listed: Listed, cells: Cells) -> dict[str, Any]:
    """A column without an entry gets nothing in layer 1, unless that cell takes nothing anyway."""
    layer, row, column = cells.ids(listed.cells)
    needs_zero = cells.arrays["idomain"][0] > 0
    needs_zero.flat[listed.fixed[listed.fixed < needs_zero.size]] = False
    needs_zero.flat[listed.cells % needs_zero.size] = False
    planes: dict[str, Any] = {f"i{kind}": 0}
    if layer.any():
        planes[f"i{kind}"] = np.zeros(needs_zero.shape, int)
        planes[f"i{kind}"][row, column] = layer
    for name, values in listed.columns.items():
        blank = 1.0 if name == "depth" else 0.0
        # A rate that was uniform has been multiplied and divided by the area.
        if not values.size or (not needs_zero.any() and np.allclose(values, values[0], 1e-15, 0)):
            planes[name] = float(f"{values[0]:.15g}") if values.size else blank
        else:
            planes[name] = np.full(needs_zero.shape, blank)
            planes[name][row, column] = values
    return planes


def _emptied(listed: Listed) -> Listed:
    columns = {name: values[:0] for name, values in listed.columns.items()}
    return Listed(listed.cells[:0], columns, listed.owners[:0], listed.fixed)


def point_names(member: Model, kind: str) -> np.ndarray | None:
    """The boundname of each owner, if the points are labelled with text."""
    boundary = PACKAGES[kind].boundary
    if boundary == "fixed" or not member.has_points(boundary):
        return None
    labels = member.systems[boundary]
    if not holds_text(labels):
        return None
    names = [re.sub(r"[^A-Za-z0-9_.+-]", "_", str(label))[:40] or "_" for label in labels]
    return np.repeat(names, member.layout.shape[1] if member.layout.axial else 1)
