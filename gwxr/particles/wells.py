"""The wells that a user names, and where they lie."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwxr.errors import ModelError, listing
from gwxr.model.fields import Series
from gwxr.model.findings import show
from gwxr.model.model import Model
from gwxr.model.variables import TERMS
from gwxr.particles.medium import sinks, well_labels
from gwxr.results.flow_field import FIRST_WELL, FlowField, Inflows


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


def well_places(member: Model, label: int, entries: Inflows) -> np.ndarray:
    """Return the local y and x of wells in their cells; the middle for those on the grid."""
    if not member.has_points("well"):
        return np.full((entries.cells.size, 2), 0.5)
    plan, count = member.layout.plan, well_labels(member).size
    _, row, column = np.unravel_index(entries.cells, member.layout.shape)
    shares = []
    for name, edges, index in (("well_y", plan.y_edges, row), ("well_x", plan.x_edges, column)):
        places = np.broadcast_to(Series(member.fields[name]).at(label).ravel(), count)
        shares.append((places[entries.owners - FIRST_WELL] - edges[index]) / np.diff(edges)[index])
    return np.column_stack(shares)


def outline(turn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the y and x on a unit square around 0, a share of a turn from the east."""
    north, east = np.sin(2 * np.pi * turn), np.cos(2 * np.pi * turn)
    reach = 2 * np.maximum(np.abs(north), np.abs(east))
    return north / reach, east / reach
