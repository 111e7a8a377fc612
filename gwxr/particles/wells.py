"""The wells that a user names, their cells, and the places around those."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwxr.errors import ModelError, listing
from gwxr.flow.aquifer import Plan
from gwxr.model.findings import show
from gwxr.model.model import Model
from gwxr.model.variables import TERMS
from gwxr.particles.medium import sinks, well_labels
from gwxr.results.flow_field import FIRST_WELL, FlowField, Inflows

# Starts lie just inside their cell, so that no rounding puts them in the next.
INSET = 1 - 1e-6


class Wells(NamedTuple):
    """One or more wells that count as one, by their labels and as owners of `Inflows`."""

    name: str
    owners: np.ndarray

    def __str__(self) -> str:
        return f"The well '{self.name}'"

    def entries(self, flow: FlowField) -> Inflows:
        """Return their flows into cells."""
        inflows = flow.within
        return inflows.where(np.isin(inflows.owners, self.owners))

    def extracting(self, flow: FlowField) -> Inflows:
        """Return what they take from cells."""
        return sinks(self.entries(flow))


def read_wells(model: Model, well: Any) -> Wells:
    """Find a label or a list of labels; None means all wells."""
    model.require("well_rate", "A well's surroundings")
    labels = well_labels(model)
    if well is None:
        return Wells("all", np.append(FIRST_WELL + np.arange(labels.size), TERMS.index("well")))
    if not model.has_points("well"):
        raise ModelError(
            "The wells of this model are on the grid, so they have no labels. Give None for all "
            "of them together, or make them points with 'well_x' and 'well_y'."
        )
    wanted = np.atleast_1d(np.asarray(well, object)).ravel()
    known = pd.Index(labels.astype(object))
    if unknown := [show(one) for one in wanted if one not in known] or ["[]"] * (not wanted.size):
        raise ModelError(
            f"There is no well {listing(unknown)}. Use one of {listing(map(show, labels), 10)}."
        )
    return Wells(", ".join(map(str, wanted)), FIRST_WELL + np.flatnonzero(known.isin(wanted)))


def around(
    plan: Plan, cell: np.ndarray, turn: np.ndarray, scale: np.ndarray | float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the x and y on a cell's outline, shrunk by `scale`, a share of a turn from the east.

    A cross-section has only a left and a right side, and the innermost ring only an outer one.
    """
    row, column = np.divmod(cell % plan.area.size, plan.shape[1])
    east, north = np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)
    if plan.axial or plan.shape[0] == 1:
        east, north = np.where((east >= 0) | (plan.axial & (column == 0)), 1.0, -1.0), 0 * north
    reach = INSET * scale / np.maximum(np.abs(east), np.abs(north)) / 2
    return (
        plan.x[column] + east * reach * np.diff(plan.x_edges)[column],
        plan.y[row] + north * reach * np.diff(plan.y_edges)[row],
    )
