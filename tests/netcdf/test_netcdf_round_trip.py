import datetime as dt
from pathlib import Path

import dask
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gwxr
from gwxr import ModelError

STORED = Path(__file__).with_name("format_1.nc")


def model():
    ds = gwxr.grid([0, 10, 25, 45, 70], [0, 10, 30], top=0, bottom=[-10, -30], time=[0, 1, 3])
    ds = ds.assign(k=("layer", [2.345678, 7.0]), Ss=1e-3, Sy=0.2, initial_head=-1.0, recharge=1e-3)
    ds = ds.assign(IBOUND=xr.where(ds.x < 10, -1, 1), unconfined=ds.layer == 1)
    return ds.gw.add_wells({"name": ["007", "Ærø"], "x": [30, 60], "y": 5, "layer": 2, "rate": -4})


def at(time):
    return lambda ds: ds.assign_coords(time=time)


def packed(ds):
    ds.k.encoding = {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1, "chunksizes": (99,)}
    ds.x.encoding = {"dtype": "int8"}
    ds.time.encoding = {"dtype": "int8", "units": "years"}
    ds.encoding = {"unlimited_dims": {"gone"}}
    ds.Ss.attrs = {"scale_factor": 10.0, "_FillValue": 1e-3, "grid_mapping": "gone", "bounds": "no"}
    return ds.assign(initial_head=ds.initial_head.assign_attrs(add_offset=5, coordinates="a b"))


def odd_attrs(ds):
    attrs = {"none": None, "flag": True, "dict": {"a": 1}, "mixed": [1, "a"], "ragged": [[1], []]}
    attrs |= {"path": Path("a"), "when": dt.date(2020, 1, 1), "empty": [], "a/b": 1, 7: b"\xff"}
    attrs |= {"table": np.eye(2), "texts": ["a", "b"], "huge": 2**80, "_NCProperties": "x", "": ""}
    return ds.assign(k=ds.k.assign_attrs(attrs)).assign_attrs(attrs)


CHANGES = {
    "plain": lambda ds: ds,
    "string layers": lambda ds: ds.assign_coords(layer=["zand", "grès"]).assign(
        well_layer=("well", np.array(["grès", None], object)),
        well_top=("well", [np.nan, -12]),
        well_bottom=("well", [np.nan, -20]),
    ),
    "dates": at(pd.to_datetime(["2020-01-01 06:00", "2020-01-02 07:30", "2020-01-05 00:00"])),
    "subseconds": at(np.datetime64("2020-01-01T12", "ns") + np.array([0, 1, 250_000]) * 10**6),
    "zoned": at(pd.date_range("2020-03-28", periods=3, tz="Europe/Amsterdam")),
    "a thousand years": at(np.array(["2000-01-01", "2500-06-01T12", "3000-01-01"], "M8[s]")),
    "from the year 1000": at(np.array(["1000-01-01", "1500-06-01", "2000-01-01"], "M8[s]")),
    "cftime": at(xr.date_range("0001", periods=3, freq="500YS", calendar="360_day")),
    "timedeltas": at(pd.to_timedelta([0, 1.5, 4000], "h")),
    "hours": at(("time", [0, 5, 90], {"units": "hours"})),
    "years since": at(("time", [0, 5, 9], {"units": "years since 2000-01-01"})),
    "steady flags": lambda ds: ds.assign(steady=("time", [True, False, False])),
    "scalars": lambda ds: ds.isel(y=1, well=0, time=1).assign(steady=True),
    "ensemble": lambda ds: ds.assign(k=ds.k * xr.DataArray([1, 2], {"case": ["dry", "wet"]})),
    "stacked": lambda ds: ds.assign(
        k=xr.DataArray([[1, 2], [3, 4]], {"a": ["p", "q"], "b": [1, 2]}).stack(case=["a", "b"])
    ),
    "objects": lambda ds: ds.assign(
        unconfined=ds.unconfined.astype(object).where(ds.layer == 1),
        k=ds.k.astype(object),
        note=("well", np.array([1, "a"], object)),
        drilled=("well", np.array([dt.date(1990, 1, 1), None])),
        kind=("well", pd.Categorical(["a", None])),
        owner=("well", pd.array(["a", None], "string")),
    ),
    "units": lambda ds: ds.assign(
        top=ds.top.assign_attrs(units="mNAP"),
        well_rate=ds.well_rate.assign_attrs(units="gpm"),
        recharge=xr.DataArray(300, attrs={"units": "mm/y"}),
        Sy=xr.DataArray(20, attrs={"units": "%"}),
        resistance_z=np.timedelta64(36, "h"),
    ),
    "kilometres": lambda ds: ds.assign_coords(
        x=("x", ds.x.values / 1000, {"units": "km"}), x_bounds=ds.x_bounds.variable / 1000
    ),
    "settings": lambda ds: (
        ds.drop_vars(["axial", "time_unit"])
        .assign_attrs(axial=True, time_unit="h")
        .assign_coords(formulation="standard")
    ),
    "spelling": lambda ds: ds.rename(x="X", k="K", time="Time").sortby("y").transpose(),
    "no wells": lambda ds: ds.isel(well=[]),
    "packed": packed,
    "odd attrs": odd_attrs,
}


@pytest.mark.filterwarnings("ignore:Unable to decode time axis")
@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_stored_result_solves_to_the_same(change, tmp_path):
    result = change(model()).gw.solve()
    before = result.copy(deep=True)
    result.gw.to_netcdf(tmp_path / "a.nc")
    assert {n: one.attrs.keys() for n, one in result.variables.items()} == {
        n: one.attrs.keys() for n, one in before.variables.items()
    }
    for opener in gwxr.open_dataset, xr.open_dataset:
        with opener(tmp_path / "a.nc") as stored:
            np.testing.assert_array_equal(stored.heads, result.heads)
            again = stored.gw.solve()
            np.testing.assert_allclose(again.heads, result.heads, rtol=0, atol=1e-10)
            again.load()
    again.gw.to_netcdf(tmp_path / "b.nc")


@pytest.mark.parametrize(
    "name",
    ["dates", "subseconds", "a thousand years", "from the year 1000", "cftime", "timedeltas"],
)
def test_times_and_labels_come_back_exactly(name, tmp_path):
    ds = CHANGES[name](model())
    ds.gw.to_netcdf(tmp_path / "a.nc")
    with gwxr.open_dataset(tmp_path / "a.nc") as stored:
        assert stored.time.dtype.kind == ds.time.dtype.kind
        assert (stored.time.values == ds.time.values).all()
        assert stored.well.values.tolist() == ["007", "Ærø"]
        assert stored.unconfined.dtype == bool
        xr.testing.assert_equal(stored, ds)


def test_a_lazy_result_is_solved_once_and_keeps_its_failures(tmp_path):
    calls = []

    def counted(block):
        calls.append(block.size)
        return block

    k = dask.array.from_array(np.array([1.0, -1]), 1).map_blocks(counted, meta=np.empty(0))
    model().assign(k=("case", k)).gw.solve(on_failure="mask").gw.to_netcdf(tmp_path / "a.nc")
    assert len(calls) == 2
    with xr.open_dataset(tmp_path / "a.nc") as stored:
        assert stored.converged.values.tolist() == [True, False]
        assert stored.failure_reason.values[0] == ""
        assert "'k' is -1" in stored.failure_reason.values[1]
        expected = model().assign(k=1.0).gw.solve().heads
        np.testing.assert_allclose(stored.heads[0], expected, atol=1e-9)


@pytest.mark.parametrize("chunks", [None, {}])
def test_a_file_can_be_replaced_by_its_own_result_and_survives_a_failure(tmp_path, chunks):
    def fail(block):
        raise OSError("the disk is full")

    path = tmp_path / "a.nc"
    model().gw.to_netcdf(path)
    whole = path.read_bytes()
    with gwxr.open_dataset(path, chunks=chunks) as ds:
        broken = ds.assign(note=("n", dask.array.ones(3).map_blocks(fail, meta=np.empty(0))))
        with pytest.raises(OSError, match="disk is full"):
            broken.gw.to_netcdf(path)
        assert path.read_bytes() == whole
        assert list(tmp_path.iterdir()) == [path]
        ds.gw.solve().gw.to_netcdf(path)
    with gwxr.open_dataset(path) as stored:
        np.testing.assert_allclose(stored.heads, model().gw.solve().heads, atol=1e-10)


def test_files_that_cannot_be_read_or_written_are_refused(tmp_path):
    path = tmp_path / "a.nc"
    model().gw.to_netcdf(path)
    with netCDF4.Dataset(path, "a") as file:
        assert file.gwxr_format == 1
        file.gwxr_format = 2
    with pytest.raises(ModelError, match=r"format 2.*Upgrade"):
        gwxr.open_dataset(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(ModelError, match="not a whole NetCDF file"):
        gwxr.open_dataset(path)
    with pytest.raises(ModelError, match="cannot hold the name 'm3/h'"):
        model().assign({"m3/h": 1}).gw.to_netcdf(path)


def test_a_file_is_compressed(tmp_path):
    ds = gwxr.grid(range(301), range(301), top=np.zeros((300, 300)), bottom=-1)
    ds.gw.to_netcdf(tmp_path / "a.nc")
    assert (tmp_path / "a.nc").stat().st_size < ds.top.nbytes / 10


@pytest.mark.parametrize("opener", [gwxr.open_dataset, xr.open_dataset])
def test_the_stored_file_of_format_1_opens_and_solves(opener):
    """Never write this file again. It is a strip, held at its west end, with a well at the east."""
    with opener(STORED) as ds:
        assert ds.gwxr_format == 1
        assert ds.time.values[-1] == np.datetime64("2020-02-01")
        result = ds.gw.solve()
    # 1 m³/h flows through 10 m by 10 m, at a k of 5 or 10 m/d, and all labels are steady.
    expected = 2 - 24 / (100 * xr.DataArray([5, 10], {"case": ["low", "high"]})) * (ds.x - 500_005)
    assert abs(result.heads - expected).max(skipna=False) < 1e-9
    assert result.gw.points().crs.to_epsg() == 32631
