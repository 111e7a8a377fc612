"""Small models and comparisons that several test files use."""

import numpy as np
import xarray as xr

import gwxr


def basic():
    """Two layers of 4 by 5 cells, fixed on the west side, with recharge and two wells."""
    ds = gwxr.grid(np.arange(0, 60, 10), np.arange(0, 50, 10), top=0, bottom=[-10, -30])
    ds["k"] = "layer", [2.0, 10.0]
    ds["IBOUND"] = xr.where(ds.x < 10, -1, 1)
    ds["initial_head"], ds["Ss"], ds["recharge"] = 1.0, 1e-4, 1e-3
    ds = ds.assign_coords(well=["a", "b"])
    return ds.assign(
        well_x=("well", [25.0, 45.0]),
        well_y=("well", [15.0, 35.0]),
        well_rate=("well", [-5.0, -2.0]),
    )


def in_time(ds=None, times=(0.0, 0.01, 0.02, 0.05)):
    return (basic() if ds is None else ds).assign_coords(time=list(times))


def rings(inner, outer, count, **options):
    """An axial grid whose first cell is the well."""
    return gwxr.grid(np.append(0, np.geomspace(inner, outer, count)), axial=True, **options)


def largest(array):
    return float(abs(array).max())


def assert_same_heads(first, second, atol=1e-9):
    xr.testing.assert_allclose(
        first.heads.reset_coords(drop=True),
        second.heads.reset_coords(drop=True),
        rtol=0,
        atol=atol,
        check_dim_order=False,
    )


def budget_gap(result):
    """The largest imbalance of the budget, as a share of the inflow."""
    budget = result.gw.budget()
    inflow = budget.inflow.sum("term", min_count=1)
    return largest((inflow - budget.outflow.sum("term")) / inflow)
