import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr
from compliance_checker.runner import CheckSuite

import gwxr

DATES = pd.to_datetime(["2020-01-01 06:00", "2020-01-02 00:00", "2020-03-01 00:00"])


def result(crs="EPSG:32631", time=DATES):
    x, y = 500_000.25 + 1.5 * np.arange(8), 5_400_000.25 + 1.5 * np.arange(6)
    ds = gwxr.grid(x, y, top=0, bottom=[-5, -9], crs=crs, time=time)
    ibound = xr.where(ds.x < x[1], -1, 1).where((ds.x < x[-2]) | (ds.y < y[-2]), 0)
    ds = ds.assign(k=1.0, Ss=1e-4, initial_head=0.0, IBOUND=ibound, unconfined=False)
    return ds.assign(
        recharge=1e-3 * (ds.y - y[0]), top=ds.top.assign_attrs(units="mNAP")
    ).gw.solve()


def remarks(path):
    """Return the messages of the CF checker by their priority, of which 3 is the highest."""
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as file:
        groups, errors = suite.run_all(file, ["cf:1.11"], skip_checks=[])["cf:1.11"]
    assert not errors
    assert len(groups) > 10
    return {
        (one.weight, text) for one in groups if one.value[0] < one.value[1] for text in one.msgs
    }


def with_wells(ds):
    well = {"name": "A", "x": 500_005, "y": 5_400_003, "rate": -1, "layer": 1}
    ds = ds.assign(k=("case", [1.0, 2])).assign_coords(case=["dry", "wet"]).gw.add_wells(well)
    return ds.gw.solve(on_failure="mask")


@pytest.mark.parametrize(
    "make",
    [
        result,
        lambda: result(None),
        lambda: result("EPSG:28992", xr.date_range("2000", periods=2, calendar="noleap")),
        lambda: with_wells(result(time=None)),
    ],
    ids=["dates", "no CRS", "Dutch grid", "wells and members"],
)
def test_the_cf_checker_has_no_remarks(make, tmp_path):
    make().gw.to_netcdf(tmp_path / "a.nc")
    assert remarks(tmp_path / "a.nc") == set()


def test_elapsed_time_is_not_passed_off_as_dates(tmp_path):
    result(time=[0, 1.5]).gw.to_netcdf(tmp_path / "a.nc")
    text = "Coordinate variable 'time' should have standard_name='time', found: 'None'"
    assert remarks(tmp_path / "a.nc") == {(3, text)}


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds,
        lambda ds: ds.sortby("y").transpose(),
        lambda ds: ds.rio.write_transform().isel(x=slice(2, 7), y=slice(0, 3)),
        lambda ds: ds.isel(y=[0]),
        lambda ds: ds.isel(x=[6]),
        lambda ds: ds.isel(x=[6]).sortby("y"),
        lambda ds: ds.sortby("x", ascending=False),
    ],
    ids=["whole", "turned", "sliced", "row", "column", "column up", "west"],
)
def test_gdal_finds_every_cell_its_crs_and_its_date(change, tmp_path):
    ds = change(result())
    ds.gw.to_netcdf(tmp_path / "a.nc")
    with rasterio.open(f"netcdf:{tmp_path / 'a.nc'}:heads") as file:
        assert file.crs.to_epsg() == 32631
        assert sorted(file.bounds[::2]) == [ds.x_bounds.min(), ds.x_bounds.max()]
        assert sorted(file.bounds[1::2]) == [ds.y_bounds.min(), ds.y_bounds.max()]
        assert np.isnan(file.nodata)
        found = [list(file.sample([(x, y) for x in ds.x.values])) for y in ds.y.values]
        expected = ds.heads.transpose("y", "x", "time", "layer")
        np.testing.assert_array_equal(np.reshape(found, expected.shape), expected)
        assert file.tags()["time#units"] == "hours since 2020-01-01"
        assert [file.tags(band)["NETCDF_DIM_time"] for band in (1, 3, 6)] == ["6", "24", "1440"]


def test_the_crs_survives_plain_xarray(tmp_path):
    result("EPSG:28992").isel(x=slice(1, 4)).gw.to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as ds:
        assert "spatial_ref" in ds.coords
        assert ds.heads.rio.crs.to_epsg() == 28992
        cf = {key: value for key, value in ds.spatial_ref.attrs.items() if key != "crs_wkt"}
    del cf["spatial_ref"]
    exact = pyproj.Proj(28992)(6.5, 53.2)
    assert pyproj.Proj(pyproj.CRS.from_cf(cf))(6.5, 53.2) == pytest.approx(exact, abs=5)
