"""Small models whose flow is known exactly."""

import numpy as np
import xarray as xr

import gwxr


def uniform(x, y=None, bottom=-10, discharge=0.3, porosity=0.3, **grid):
    """Flow along x at this specific discharge, between fixed first and last columns."""
    ds = gwxr.grid(x, y, top=0, bottom=bottom, **grid)
    ds["k"], ds["porosity"] = 10.0, porosity
    ds["fixed_head"] = (-discharge / 10 * ds.x).where((ds.x == ds.x[0]) | (ds.x == ds.x[-1]))
    return ds


def divide(bottom=-20):
    """A strip of 1000 m under 1 mm/d, closed at x = 0."""
    ds = gwxr.grid(np.r_[0, 30, 70:1001:31], top=0, bottom=bottom)
    ds["k"], ds["porosity"], ds["recharge"] = 10.0, 0.25, 1e-3
    ds["fixed_head"] = xr.where(ds.x == ds.x[-1], 0.0, np.nan)
    return ds


def rings(rate, inner=0.0):
    """A well in the middle of 2 m of aquifer with a porosity of 0.35."""
    ds = gwxr.grid(np.r_[inner, np.geomspace(50, 5000, 9)], top=0, bottom=-2, axial=True)
    ds["k"], ds["porosity"] = 100.0, 0.35
    ds["fixed_head"] = xr.where(ds.x == ds.x[-1], 0.0, np.nan)
    return with_wells(ds, {"W": (1.0, 0.0, rate)})


def with_wells(ds, wells):
    x, y, rate = np.array(list(wells.values()), float).T
    ds = ds.assign_coords(well=list(wells))
    return ds.assign(well_x=("well", x), well_y=("well", y), well_rate=("well", rate))


def well_in_a_stream(rate=-300.0, **grid):
    """A well at (0, 0) in 10 m of aquifer, which carries 0.1 m/d toward higher x."""
    half = np.r_[1, 3, 6, 10:200:10, 200:1001:50]
    edges = np.r_[-half, half]
    return with_wells(uniform(edges, edges, discharge=0.1, **grid), {"W": (0, 0, rate)})


def two_periods(time=range(0, 401, 100), unconfined=False):
    """Three layers with storage, in which first one well pumps and then another."""
    ds = uniform(np.arange(0, 601, 30), np.arange(0, 421, 30), [-10, -14, -30], 0.03, time=time)
    ds = with_wells(ds, {"north": (315, 315, 0), "south": (375, 105, 0)})
    ds["well_rate"] = ("time", "well"), [[0, 0], [-300, 0], [-300, 0], [0, -400], [0, -400]]
    ds["well_layer"], ds["Ss"], ds["initial_head"] = 3, 1e-3, -0.003 * ds.x
    return ds.assign(unconfined=True, Sy=0.2, recharge=1e-3) if unconfined else ds


def solved(ds):
    return ds.gw.solve(tolerance=1e-10, progress=False)


def must_not_compute(*args, **kwargs):
    raise AssertionError("dask was asked to compute")
