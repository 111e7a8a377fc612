import numpy as np
import pytest
import xarray as xr

import gwxr


@pytest.fixture
def site():
    """Two layers of 8 by 10 cells of 100 m in UTM, held in the westernmost column."""
    x, y = 500_000 + 100.0 * np.arange(11), 5_400_000 + 100.0 * np.arange(9)
    ds = gwxr.grid(x, y, top=0, bottom=[-10, -40], crs="EPSG:32631")
    return ds.assign(k=10.0, Ss=1e-4, initial_head=0.0, IBOUND=xr.where(ds.x < 500_100, -1, 1))


@pytest.fixture
def plot():
    """Three layers on 4 by 5 cells of 10 m, without a CRS."""
    ds = gwxr.grid(np.arange(0, 51, 10), np.arange(0, 41, 10), top=0, bottom=[-10, -20, -40])
    return ds.assign(k=10.0, Ss=1e-4, initial_head=0.0, IBOUND=xr.where(ds.x < 10, -1, 1))
