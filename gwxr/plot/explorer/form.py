"""The form that starts a rectangular model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import panel as pn
import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.grid import grid
from gwxr.plot.explorer import text

MOST_CELLS = 1_000_000
FIELDS: dict[str, tuple[str, float]] = {
    "width": ("extent along x (m)", 1000.0),
    "height": ("extent along y (m)", 600.0),
    "columns": ("columns", 50),
    "rows": ("rows", 30),
    "thickness": ("thickness (m)", 20.0),
    "porosity": ("porosity", 0.3),
    "k": ("k, along x (m/d)", 10.0),
    "ky": ("ky, along y (m/d)", 10.0),
    "left": ("fixed head on the left (m)", 12.0),
    "right": ("fixed head on the right (m)", 10.0),
    "recharge": ("recharge (m/d)", 0.001),
}
_SIGNED = ("left", "right", "recharge")


def rectangle(given: Mapping[str, Any]) -> xr.Dataset:
    """Return one confined layer, whose first and last columns are held."""
    _check(given)
    x = np.linspace(0, given["width"], given["columns"] + 1)
    y = np.linspace(0, given["height"], given["rows"] + 1)
    ds = grid(x, y, top=0.0, bottom=-given["thickness"])
    heads = np.full((2, given["columns"]), np.nan)
    heads[0, 0], heads[1, -1] = given["left"], given["right"]
    ds = ds.assign({name: float(given[name]) for name in ("k", "ky", "porosity", "recharge")})
    return ds.assign(fixed_head=(("fixed", "x"), heads)).assign_coords(fixed=["left", "right"])


def _check(given: Mapping[str, Any]) -> None:
    faults = []
    for name, (label, _) in FIELDS.items():
        if given[name] is None:
            faults.append(f"'{label}' is empty. Give it a number.")
        elif name == "columns" and given[name] < 3:
            faults.append("'columns' must be at least 3, since the first and the last are held.")
        elif name not in _SIGNED and given[name] <= 0:
            faults.append(f"'{label}' must be above 0.")
        elif name == "porosity" and given[name] > 1:
            faults.append("'porosity' is a share of the volume, so at most 1.")
    if not faults and (count := given["rows"] * given["columns"]) > MOST_CELLS:
        faults.append(f"That is {count:,} cells. Give rows and columns for at most {MOST_CELLS:,}.")
    if faults:
        raise ModelError(faults)


def form(start: Callable[[xr.Dataset], None]) -> pn.Column:
    """Return the form, which hands its model to `start`."""
    boxes = {
        name: (pn.widgets.IntInput if isinstance(value, int) else pn.widgets.FloatInput)(
            label=label, value=value, width=220
        )
        for name, (label, value) in FIELDS.items()
    }
    messages = text.pane("messages", width=460)

    def submit(_: Any) -> None:
        messages.object = ""
        try:
            start(rectangle({name: box.value for name, box in boxes.items()}))
        except ModelError as error:
            messages.object = text.message("error", str(error))

    button = pn.widgets.Button(label="Start", color="primary", on_click=submit)
    about = "One confined layer below level 0, between two fixed heads. The other sides are closed."
    return pn.Column(
        text.heading("A rectangular model"),
        text.pane("about", about, width=460),
        pn.GridBox(*boxes.values(), ncols=2),
        button,
        messages,
    )
