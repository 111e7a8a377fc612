"""The report of wells, features and points that miss the model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from gwxr.errors import ModelError, listing, warn
from gwxr.io.gis.frame import read_frame
from gwxr.model.findings import show
from gwxr.model.layout import Layout

_MOST_NAMED = 20


def extent(ds: xr.Dataset, layout: Layout) -> str:
    """Word where the grid lies on the map, for a message about something that is not on it."""
    frame, plan = read_frame(ds), layout.plan
    x, y = frame.to_map(*np.meshgrid(plan.x_edges[[0, -1]], plan.y_edges[[0, -1]]))
    where = "" if frame.crs is None else f" in '{frame.crs.name}'"
    return (
        f"x from {show(x.min())} to {show(x.max())}, "
        f"y from {show(y.min())} to {show(y.max())}{where}"
    )


def named(names: Iterable[Any], thing: str) -> str:
    """Count and name things, as in ``2 wells (A, B)``."""
    names = list(dict.fromkeys(names))
    return f"{len(names)} {thing}{'s' * (len(names) != 1)} ({listing(names, _MOST_NAMED)})"


def report_left_out(
    source: str, thing: str, reasons: Mapping[str, Iterable[Any]], nothing_left: bool = False
) -> None:
    """Warn of all that is left out, by reason; or refuse, if that is everything."""
    lists = {reason: list(names) for reason, names in reasons.items()}
    parts = [f"{named(names, thing)} {reason}" for reason, names in lists.items() if names]
    if nothing_left:
        raise ModelError(
            f"{source} has no {thing} in the model: {'; '.join(parts)}. "
            "Check the coordinates, and their CRS."
        )
    if parts:
        warn(f"{source}: left out {'; '.join(parts)}.")
