"""Tracked particles as lines on the map."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from gwxr._optional import require
from gwxr.errors import ModelError
from gwxr.io.gis.frame import read_frame


def path_lines(paths: xr.Dataset) -> Any:
    """Return a GeoDataFrame with a line for each particle of each member."""
    shapely = require("shapely", "gis")
    if not {"status", "start_x", "end_x"} <= {*paths} or not {"path_x", "x"} & {*paths}:
        raise ModelError(
            "Lines need the Dataset that ds.gw.track returns, with paths=True or with 'times'."
        )
    frame = read_frame(paths)
    paths = (paths if "particle" in paths.dims else paths.expand_dims("particle")).compute()
    dims = paths["status"].dims
    ends = paths[[name for name, one in paths.data_vars.items() if one.dims == dims]]
    table = ends.reset_coords(drop=True).to_dataframe(dims).reset_index()
    for end in ("start", "end"):
        table[f"{end}_x"], table[f"{end}_y"] = frame.to_map(table[f"{end}_x"], table[f"{end}_y"])

    points = np.stack([_along(paths, axis).reshape(len(table), -1) for axis in "xyz"], axis=-1)
    known = ~np.isnan(points).any(axis=-1)
    known &= known.sum(axis=1, keepdims=True) > 1
    lines = np.full(len(table), None)
    if known.any():
        shapely.linestrings(points[known], indices=np.nonzero(known)[0], out=lines)
    return frame.geodataframe(table, lines)


def _along(paths: xr.Dataset, axis: str) -> np.ndarray:
    """One coordinate, in the order of tracking along the last dimension, with NaN for none."""
    dims = paths["status"].dims
    start, end = (paths[f"{name}_{axis}"].values[..., None] for name in ("start", "end"))
    if "path_x" in paths:
        middle = paths[f"path_{axis}"].transpose(*dims, ...).values
        # Only a particle that never moved needs its end, to make a line of two points.
        stayed = paths["path_x"].count("vertex").transpose(*dims).values[..., None] == 1
        return np.concatenate([middle, np.where(stayed, end, np.nan)], axis=-1)
    at = paths[axis] if "time" in paths.dims else paths[axis].expand_dims("time")
    falls = bool((paths["end_time"] < paths["start_time"]).any())
    middle = at.sortby("time", ascending=not falls).transpose(*dims, ...).values
    return np.concatenate([start, middle, end], axis=-1)
