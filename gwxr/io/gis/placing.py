"""Whether a grid is a raster as it stands, and where GDAL is to draw it."""

from __future__ import annotations

import numpy as np
import xarray as xr

from gwxr.errors import ModelError, warn
from gwxr.flow.aquifer import Plan
from gwxr.io.gis.frame import Frame, read_frame
from gwxr.model.crs import mapping_name
from gwxr.model.findings import Findings
from gwxr.model.layout import read_layout
from gwxr.model.source import Source

Transform = tuple[float, ...]


def is_even(plan: Plan) -> bool:
    """Tell whether no edge is off by more than a ten-thousandth of a cell from an even grid's."""
    return all(
        np.abs(edges - np.linspace(edges[0], edges[-1], edges.size)).max()
        <= 1e-4 * np.diff(edges).min()
        for edges in (plan.x_edges, plan.y_edges)
    )


def geotransform(frame: Frame, plan: Plan, flip_y: bool = True, flip_x: bool = False) -> Transform:
    """Return GDAL's six numbers for an even grid, whose axes descend where they are flipped."""
    x_edges, y_edges = plan.x_edges[:: -1 if flip_x else 1], plan.y_edges[:: -1 if flip_y else 1]
    dx, dy = ((edges[-1] - edges[0]) / (edges.size - 1) for edges in (x_edges, y_edges))
    x, y = frame.to_map(x_edges[0], y_edges[0])
    east, north = Frame(rotation=frame.rotation).to_map([dx, 0.0], [0.0, dy])
    return tuple(map(float, (x, *east, y, *north)))


def netcdf_transform(ds: xr.Dataset) -> Transform | None:
    """Return the transform for a NetCDF file with a CRS, or warn that GDAL cannot place it."""
    if mapping_name(ds) is None or (layout := read_layout(Source(ds, Findings()))) is None:
        return None
    try:
        frame = read_frame(ds)
    except ModelError:  # a model with faults can be saved too
        return None
    if layout.axial:
        return None
    if is_even(layout.plan) and not frame.is_local:
        return geotransform(
            frame, layout.plan, layout.y.descends or layout.shape[1] == 1, layout.x.descends
        )
    warn(
        f"The grid is {'rotated or shifted' if frame.is_local else 'uneven'}, so GDAL and QGIS "
        "cannot place this NetCDF file, although it is exact. For a map, write a copy with "
        "to_netcdf(path, resolution=...), to_geotiff or to_geopackage."
    )
    return None
