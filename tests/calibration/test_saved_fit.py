"""The report of a fit, and its file."""

from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gwxr
from gwxr import open_fit


def filling_tanks():
    """Two tanks that are kept apart, and rise by 0.1 and 0.2 a day if Ss is right."""
    ds = gwxr.grid([0, 10, 20], top=0, bottom=-10, time=pd.date_range("2020-01-01", periods=3))
    ds = ds.assign(k=0.0, Ss=1e-4, initial_head=0.0, recharge=1e-3, side=("x", ["<b>", "één"]))
    table = {"name": ["<script>", "B"], "x": [5, 15], "time": ["2020-01-03"] * 2}
    table |= {"head": [0.2, 0.4], "std": [0.01, 0.01]}
    return ds.gw.calibrate(gwxr.Parameter("Ss", zones="side", bounds=(1e-5, 1e-2)), table)


@pytest.fixture(scope="module")
def fit():
    return filling_tanks()


def test_the_report_has_the_numbers_and_keeps_names_as_text(fit):
    for report in repr(fit), fit._repr_html_():
        for text in "Converged", "0.0005", "95% from", "Correlation", "singular value", "RMS":
            assert text in report
    assert "&lt;script&gt;" in fit._repr_html_()
    assert "<b>" not in fit._repr_html_()


def test_a_fit_comes_back_from_its_file(fit, tmp_path):
    fit.to_netcdf(tmp_path / "fit.nc")
    again = open_fit(tmp_path / "fit.nc")
    assert repr(again) == repr(fit)
    for name in "parameters", "covariance", "residuals", "jacobian", "eigenvectors":
        xr.testing.assert_equal(getattr(again, name), getattr(fit, name))
    np.testing.assert_allclose(again.sample(5, seed=0).Ss, fit.sample(5, seed=0).Ss)
    again.to_netcdf(tmp_path / "fit.nc")
    with gwxr.open_dataset(tmp_path / "fit.nc") as model:
        np.testing.assert_allclose(model.gw.solve().heads[-1].squeeze(), [0.2, 0.4], rtol=1e-4)


def test_a_file_in_format_1_still_opens():
    old = open_fit(Path(__file__).with_name("fit_format_1.nc"))
    np.testing.assert_allclose(old.parameters.estimate, [1e-3, 5e-4], rtol=1e-4)
    np.testing.assert_allclose(old.parameters.std_error, [5e-5, 1.25e-5], rtol=1e-3)
    np.testing.assert_allclose(old.sample(500, seed=0).Ss.mean("sample"), [1e-3, 5e-4], rtol=0.01)
    assert "Converged" in repr(old)


def test_files_that_hold_no_fit_or_a_newer_one(fit, tmp_path):
    fit.model.gw.to_netcdf(tmp_path / "model.nc")
    with pytest.raises(gwxr.ModelError, match="holds no fit"):
        open_fit(tmp_path / "model.nc")
    fit.to_netcdf(tmp_path / "fit.nc")
    with netCDF4.Dataset(tmp_path / "fit.nc", "a") as file:
        file.gwxr_format = 99
    with pytest.raises(gwxr.ModelError, match="format 99"):
        open_fit(tmp_path / "fit.nc")


def test_zones_keep_their_place_in_a_file_whatever_the_order_of_the_axes(tmp_path):
    ds = gwxr.grid([0, 10, 20], [0, 10, 20, 30], top=0, bottom=-10, time=[0, 1], crs=32631)
    ds = ds.sortby("y").sortby("x", ascending=False)
    ds = ds.assign(k=0.0, Ss=1e-4, initial_head=0.0, recharge=1e-3, part=(ds.x > 10) & (ds.y < 10))
    table = {"x": [15, 5], "y": [5, 25], "time": [1, 1], "head": [0.1, 0.5], "std": [1e-4] * 2}
    ds.gw.calibrate(gwxr.Parameter("Ss", zones="part"), table).to_netcdf(tmp_path / "fit.nc")
    drawn = open_fit(tmp_path / "fit.nc").sample(200, seed=0).Ss
    spread = (drawn.std("sample") / drawn.mean("sample")).transpose(*ds.part.dims)
    np.testing.assert_allclose(spread, xr.where(ds.part, 1e-3, 2e-4), rtol=0.15)
    with netCDF4.Dataset(tmp_path / "fit.nc") as file:
        assert "GeoTransform" in file["spatial_ref"].ncattrs()
        assert file.gwxr_format == 1


def test_all_that_a_fit_shows_is_in_the_reference(fit):
    page = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
    assert all(f"`fit.{name}" in page for name in dir(fit) if not name.startswith("_"))
