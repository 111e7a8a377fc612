"""Checks of what a user asks of the methods for particles, before any work is done."""

from __future__ import annotations

from typing import Any

import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.model import Model
from gwxr.model.variables import VARIABLES
from gwxr.particles.medium import PURPOSE
from gwxr.results.arguments import with_arguments
from gwxr.results.flow_field import require_flows
from gwxr.run.memory import available_memory


def prepared(model: Model, ds: xr.Dataset, retardation: Any = None) -> Model:
    """Return a result that has all that particles need, with this retardation if one is given."""
    require_flows(model, PURPOSE)
    model.require("porosity", PURPOSE)
    return with_arguments(model, ds, {VARIABLES["retardation"]: retardation})


def ask_room(numbers: int, model: Model, things: str) -> None:
    """Refuse an answer of so many numbers a member if it cannot fit in memory."""
    needed = 2 * 8 * numbers * (1 if model.is_chunked else model.member_count)
    if needed > (there := available_memory()):
        raise ModelError(
            f"This would take {needed / 1e9:,.1f} GB of memory, and {there / 1e9:,.1f} GB is free. "
            f"Ask for fewer {things}."
        )
