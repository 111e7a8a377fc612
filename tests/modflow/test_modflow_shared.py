"""The USGS's simulations and the reference cases, against what MODFLOW 6 computed for them."""

import numpy as np
import pytest
import xarray as xr

import gwxr

pytest.importorskip("flopy")
pytestmark = pytest.mark.filterwarnings("ignore:These wells deliver less")

SIMULATIONS = """
    freyberg test001a_Tharmonic test001e_noUZF_3lay test001f_hfb test001h_evt_array1
    test001h_rch_array2 test001i_multilayer test003_gwfs_reduced test003_gwfs_tr test004_lpfss_nr
    test012_WaterTable test014_NWTP3High test015_KeatingLike test026_WellReduction test034_nwtp2
    test036_twrihfb_nr test038_idomain test057_transientchd
"""
CASES = """
    building_pit buried_valley freyberg layered_steady layered_transient one_well_3d sheet_piles
    through_flow water_table_steady water_table_transient
"""


def by_position(heads):
    ordered = heads.sortby("x").sortby("y", ascending=False)
    return ordered.transpose(..., "layer", "y", "x").values


@pytest.mark.parametrize("name", SIMULATIONS.split())
def test_a_simulation_gives_modflows_heads(shared, name):
    expected = xr.load_dataset(shared / "modflow6" / f"{name}.expected.nc")
    ds = gwxr.from_modflow6(shared / "modflow6" / name)
    heads = ds.gw.solve(outputs="heads", progress=False).heads
    if "time" in ds.dims:
        heads = heads.sel(time=expected.time.values, method="nearest", tolerance=1e-6)
    wanted = expected.heads.values.reshape(heads.shape)
    np.testing.assert_array_equal(np.isnan(heads), np.isnan(wanted))
    dry = ds.get("unconfined", xr.DataArray(False)).values & (wanted <= ds.bottom.values)
    assert np.nanmax(np.abs(heads.values - wanted)[~dry]) < 1e-4


@pytest.mark.filterwarnings("ignore:ANGLE1 is ignored with XT3D")
@pytest.mark.parametrize(
    ("name", "feature"),
    [("test046_periodic_bc", "GWF-GWF"), ("test030_hani_xt3d", "XT3D"), ("test004_lpfss", "REWET")],
)
def test_a_feature_that_is_not_modelled_is_refused_by_name(shared, name, feature):
    with pytest.raises(gwxr.ModelError, match=feature):
        gwxr.from_modflow6(shared / "modflow6" / name)
    assert "k" in gwxr.from_modflow6(shared / "modflow6" / name, ignore=[feature.lower()])


@pytest.mark.parametrize("name", CASES.split())
def test_a_case_survives_the_round_trip(shared, name, tmp_path):
    ds = xr.load_dataset(shared / "cases" / f"{name}.nc")
    back = gwxr.from_modflow6(ds.gw.to_modflow6(tmp_path))
    ours, again = (one.gw.solve(outputs="heads", progress=False).heads for one in (ds, back))
    np.testing.assert_allclose(by_position(again), by_position(ours), atol=1e-5, rtol=0)
    np.testing.assert_allclose(back.x, np.sort(ds.x))
    np.testing.assert_allclose(back.y[::-1], np.sort(ds.y))
    if "time" in ds.dims:
        np.testing.assert_array_equal(back.time, ds.time)


@pytest.mark.parametrize("name", CASES.split())
def test_modflow_runs_a_case_to_the_same_heads(shared, name, run_mf6, tmp_path):
    ds = xr.load_dataset(shared / "cases" / f"{name}.nc")
    theirs = run_mf6(ds.gw.to_modflow6(tmp_path))
    ours = by_position(ds.gw.solve(outputs="heads", progress=False).heads)
    ours = ours.reshape(-1, *theirs.shape[1:])[-len(theirs) :]
    np.testing.assert_allclose(ours, theirs, atol=1e-4 if "unconfined" in ds else 1e-5, rtol=0)
