"""The coordinate reference system, kept as a grid-mapping coordinate, as rioxarray keeps it."""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable
from typing import Any

import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.units import Units

NAME = "spatial_ref"
_MARKS = {"crs_wkt", "spatial_ref", "grid_mapping_name"}


def mapping_name(ds: xr.Dataset) -> Hashable | None:
    """Return the name of the grid-mapping variable, if there is one."""
    found = [name for name, one in ds.variables.items() if not _MARKS.isdisjoint(one.attrs)]
    return NAME if NAME in found else next(iter(found), None)


def read_crs(ds: xr.Dataset) -> Any:
    """Return the model's `pyproj.CRS`, or None."""
    if (name := mapping_name(ds)) is None:
        return None
    attrs = ds.variables[name].attrs
    wkt = attrs.get("crs_wkt") or attrs.get("spatial_ref")
    return _from_wkt(wkt) if wkt else parse_crs(dict(attrs), from_cf=True)


def grid_mapping(crs: Any, units: Units) -> xr.Variable:
    """Return the coordinate that stands for a CRS, given as anything that pyproj takes."""
    crs = parse_crs(crs)
    check_crs(crs, units)
    attrs = crs.to_cf()
    return xr.Variable((), 0, attrs | {"spatial_ref": attrs["crs_wkt"]})


def check_crs(crs: Any, units: Units) -> None:
    """Refuse a CRS that is not in the model's unit of length."""
    if crs.is_geographic:
        raise ModelError(
            f"The CRS '{crs.name}' is in degrees, but a model needs lengths. "
            "Use a projected CRS, such as the UTM zone of the site."
        )
    axis = crs.axis_info[0]
    # Survey feet and feet differ by two parts in a million, which no model can tell.
    if not math.isclose(axis.unit_conversion_factor, units.metres, rel_tol=1e-5):
        raise ModelError(
            f"The CRS '{crs.name}' is in {axis.unit_name}, but the model's length_unit is "
            f"'{units.length}'. Set length_unit to match, or use a CRS in the model's unit."
        )


@functools.lru_cache(maxsize=16)
def _from_wkt(wkt: str) -> Any:
    return parse_crs(wkt)


def parse_crs(crs: Any, from_cf: bool = False) -> Any:
    """Return the `pyproj.CRS` of anything that pyproj takes, whatever its unit."""
    import pyproj

    try:
        return pyproj.CRS.from_cf(crs) if from_cf else pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise ModelError(
            f"The CRS is not understood ({error!s:.200}). Give a code such as 'EPSG:28992'."
        ) from None
