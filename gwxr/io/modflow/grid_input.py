"""DIS, as a grid in its place on the map."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gwxr.errors import ModelError, warn
from gwxr.io.modflow.arrays import grid_data
from gwxr.io.modflow.names import CRS_SUFFIX, LENGTH_UNITS
from gwxr.model.crs import NAME, grid_mapping
from gwxr.model.grid import grid
from gwxr.model.units import Units


def read_grid(dis: Any, top: np.ndarray, bottom: np.ndarray, time_unit: str) -> xr.Dataset:
    """Return the grid in map coordinates or, if it is rotated, in its own."""
    delc, delr = grid_data(dis, "delc", top.shape[:1]), grid_data(dis, "delr", top.shape[1:])
    if not (delr > 0).all() or not (delc > 0).all():
        raise ModelError(f"DELR and DELC in {dis.filename} must be above 0. Correct them.")
    x_edges, y_edges = (np.append(0.0, np.cumsum(widths)) for widths in (delr, delc[::-1]))
    x, y, angle = (float(one.get_data() or 0) for one in (dis.xorigin, dis.yorigin, dis.angrot))
    units = Units(LENGTH_UNITS.get(str(dis.length_units.get_data()).lower(), "m"), time_unit)
    rotated = angle % 360 != 0
    ds = grid(
        x_edges + (0 if rotated else x),
        y_edges + (0 if rotated else y),
        top=top,
        bottom=bottom,
        length_unit=units.length,
        time_unit=units.time,
    )
    if rotated:
        ds = ds.assign_coords(x_origin=x, y_origin=y, rotation=angle)
    if (crs := _crs(dis)) is not None:
        try:
            ds.coords[NAME] = grid_mapping(crs, units)
        except ModelError as error:
            warn(f"The CRS of {dis.filename} is left out. {error}")
    return ds


def _crs(dis: Any) -> Any:
    """The CRS option, else the file beside DIS, else what a model in memory was given."""
    if hasattr(dis, "crs") and (given := dis.crs.get_data()) is not None:
        # FloPy holds the option as text, or as the words of its line.
        words = [given] if isinstance(given, str) else [str(word) for word in given[0]]
        return " ".join(word for word in words if word.upper() != "CRS").strip("'\"")
    if (beside := Path(f"{dis.get_file_path()}{CRS_SUFFIX}")).is_file():
        return beside.read_text(encoding="utf-8", errors="replace")
    return dis.parent.modelgrid.crs
