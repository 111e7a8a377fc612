"""Ready models, generated in code. Each is a Dataset in metres and days, for `ds.gw.solve()`."""

from __future__ import annotations

import numpy as np
import xarray as xr

from gwxr.model.grid import grid

__all__ = ["building_pit", "island", "regional"]


def island() -> xr.Dataset:
    """Return a round island with recharge, a water table and two wells, held at sea level.

    Returns
    -------
    xarray.Dataset
        A steady model of one layer and 50 by 50 cells of 40 m.
    """
    edges = np.linspace(-1000, 1000, 51)
    ds = grid(edges, edges, top=5, bottom=-20)
    ds["k"], ds["unconfined"], ds["porosity"] = 10.0, True, 0.3
    ds["recharge"] = 0.8e-3
    ds["fixed_head"] = xr.where(np.hypot(ds.y, ds.x) > 900, 0.0, np.nan)
    ds = ds.assign_coords(well=["village", "farm"])
    return ds.assign(
        well_x=("well", [-220.0, 340.0]),
        well_y=("well", [140.0, -260.0]),
        well_rate=("well", [-500.0, -200.0]),
    )


def building_pit(axial: bool = False) -> xr.Dataset:
    """Return half of a section through a pit that is kept dry inside sheet piles.

    Parameters
    ----------
    axial : bool
        Whether the pit is round. Otherwise it is long, and flows are per metre.

    Returns
    -------
    xarray.Dataset
        A steady model. The pit is 20 m in half width, and its drains are held at -5 m.
    """
    x = np.concatenate([np.arange(0, 30.0), 29 + np.cumsum(1.2 ** np.arange(29))])
    bottom = -np.concatenate([np.arange(1, 30.0), np.arange(30, 51, 2.0)])
    ds = grid(x, top=0, bottom=bottom, axial=axial)
    depth = -ds.bottom
    ds["k"] = xr.where(depth <= 5, 0.02, 20.0)  # clay on sand
    ds["porosity"] = 0.35
    inside = ds.x < 20
    ds["IBOUND"] = xr.where((depth <= 5) & inside, 0, 1)
    ds["resistance_x"] = xr.where((depth <= 15) & (ds.x == 19.5), 1000.0, 0.0)
    ds["fixed_head"] = xr.where((depth == 6) & inside, -5.0, xr.where(depth == 1, 0.0, np.nan))
    return ds


def regional() -> xr.Dataset:
    """Return a river valley between sandy hills, with ditches and a well field.

    A shallow aquifer lies on a clay that wedges out to the east, above a deep aquifer. The site
    is invented; its coordinates are in the Dutch grid so that the result opens on a map.

    Returns
    -------
    xarray.Dataset
        A steady model of three layers and 48 by 64 cells of 125 m.
    """
    west, south = 196_000.0, 452_000.0
    ds = grid(
        west + np.linspace(0, 8000, 65),
        south + np.linspace(0, 6000, 49),
        top=0,
        bottom=[-1, -2, -3],
        crs="EPSG:28992",
    )
    north, east = xr.broadcast(ds.y - south, ds.x - west)

    def course(east: xr.DataArray | np.ndarray) -> xr.DataArray | np.ndarray:
        return 2600 + 550 * np.sin(east / 950) + 0.06 * east

    def stage(east: xr.DataArray | np.ndarray) -> xr.DataArray | np.ndarray:
        return 8.0 + 0.0004 * east

    away = abs(north - course(east))
    hills = (
        16
        * (1 - np.exp(-((away / 2100) ** 2)))
        * (1 + 0.2 * np.sin(east / 700) * np.cos(north / 900))
    )
    ds["top"] = stage(east) + 1.2 + hills
    clay_top = -8 + 2 * np.sin(north / 1500) + 0.0003 * east
    clay = (7 - east / 950 + np.cos(north / 800)).clip(min=0)
    ds["bottom"] = xr.concat([clay_top, clay_top - clay, -70 + 0.002 * east], ds.layer)
    patches = np.exp(0.4 * np.sin(east / 520 + np.cos(north / 610)) * np.cos(north / 470))
    ds["k"] = xr.DataArray([12.0, 0.01, 28.0], [ds.layer]) * patches
    ds["kz"] = ds.k / xr.DataArray([4.0, 1.0, 4.0], [ds.layer])
    ds["unconfined"] = ds.layer == 1
    ds["Ss"], ds["Sy"], ds["porosity"] = 2e-5, 0.2, 0.3
    ds["IBOUND"] = xr.where(((east - 4000) / 4500) ** 4 + ((north - 3000) / 3300) ** 4 < 1, 1, 0)
    ds["recharge"] = xr.where(away > 900, 0.9e-3, 0.6e-3)

    in_river = away < 80
    ds["river_stage"] = xr.where(in_river, stage(east), np.nan)
    ds["river_bottom"] = ds.river_stage - 2
    ds["river_resistance"] = 8.0
    ds["drain_elevation"] = (ds.top - 0.9).where(~in_river & (away < 1100))
    ds["drain_resistance"] = 120.0

    ds = ds.assign_coords(well=["W1", "W2", "W3", "W4"])
    ds["well_x"] = "well", west + np.array([2310.0, 2560, 2810, 3060])
    ds["well_y"] = "well", south + np.array([1190.0, 1310, 1190, 1310])
    ds["well_rate"] = "well", [-1800.0, -1500, -1800, -1200]
    ds["well_top"], ds["well_bottom"] = -30.0, -55.0
    return ds.assign_attrs(title="An invented river valley with a well field")
