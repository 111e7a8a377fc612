"""What MODFLOW 6 has no direct input for, run by MODFLOW itself and read back."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gwxr
from gwxr.cli import main

pytest.importorskip("flopy")

CELLS = ("layer", "y", "x")
SCENES = {}


def scene(build):
    SCENES[build.__name__] = build
    return build


def block(bottom=(-10, -15, -30), **options):
    ds = gwxr.grid([0, 10, 30, 45, 75, 85], [0, 40, 60, 70, 75], top=5, bottom=bottom, **options)
    ds["k"] = CELLS, np.random.default_rng(0).uniform(1, 9, (len(bottom), 4, 5))
    ds["fixed_head"] = xr.where((ds.x < 10) & (ds.layer == ds.layer[-1]), 1.0, np.nan)
    ds["recharge"] = 0.01
    return ds


def rings(**options):
    ds = gwxr.grid(np.geomspace(0.1, 3000, 30), [0, 1, 2], top=0, bottom=[-20, -35], **options)
    ds["k"] = ("layer", "y"), [[5.0, 8.0], [20.0, 11.0]]
    ds["kz"] = 0.5
    ds["fixed_head"] = xr.where(ds.x == ds.x[-1], -1.0, np.nan)
    return ds.assign(well_x=0.1, well_rate=-400.0, well_top=-12.0, well_bottom=-30.0)


@scene
def aquitards_and_pinched_cells():
    ds = block([-10, -15, -30, -50])
    ds["bottom"] = ds.bottom.where((ds.layer != 2) | (ds.x < 40), -10)
    ds["resistance_z"] = "layer", [77.0, 300.0, 100.0, 40.0]
    return ds


@scene
def sealed_and_impervious_cells():
    ds = block()
    ds["kz"] = ds.k.where((ds.layer != 2) | (ds.x < 70), 0)
    ds["k"] = ds.k.where((ds.layer != 2) | (ds.x < 30), 0)
    ds["resistance_y"] = xr.where(ds.y == 50, np.inf, 3.0).where(ds.x > 10, 0)
    return ds


@scene
def gaps_in_the_inputs_and_other_orders():
    ds = block(layer=["sand", "clay", "gravel"])
    ds["IBOUND"] = xr.where((ds.x > 70) & (ds.y > 60), 0, 1)
    for name in ("top", "bottom", "k"):
        ds[name] = ds[name].where(ds.IBOUND == 1)
    ds["recharge"] = (ds.x * 0.1).assign_attrs(units="mm/d")
    ds = ds.assign_coords(well=["it's #1\nEND period", "ü"])
    ds = ds.assign(well_x=("well", [20, 50]), well_y=50, well_rate=-9, well_layer="clay")
    return ds.sortby("y").sortby("x", ascending=False).transpose("x", "layer", ...)


@scene
def boundaries_that_come_and_go():
    ds = block(time=pd.date_range("2021-03-01T06:00", periods=7, freq="36h"))
    ds["Ss"], ds["initial_head"] = 1e-3, 2.0
    ds["steady"] = "time", [False, False, False, True, False, False, False]
    ds["ghb_head"] = "time", [np.nan, np.nan, 3, 3, np.nan, np.nan, 2]
    ds["ghb_resistance"] = 500.0
    ds["recharge"] = ("layer", "time"), np.outer([1, 0, 2], [0, 0, 1, 2, 2, 0, 1]) * 1e-3
    ds["et_surface"] = "time", [np.nan, np.nan, 3, 3, np.nan, 2, 2]
    return ds.assign(et_rate=0.004, et_depth=3.0, et_layer=2)


@scene
def uniform_rates_on_cells_that_are_fixed_for_a_while():
    ds = block(time=[0, 1, 2, 3, 4]).assign(Ss=1e-3, initial_head=2.0)
    ds["fixed_head"] = xr.where((ds.x < 10) & ds.time.isin([1, 3]), 1.0, np.nan)
    ds["recharge"] = "time", [0, 0.01, 0.01, 0.02, 0.0]
    ds["et_layer"] = "time", [1, 2, 2, 1, 3]
    return ds.assign(et_surface=3.0, et_rate=0.004, et_depth=3.0)


@scene
def levels_below_their_cells():
    ds = block().assign(unconfined=("layer", [True, False, False]), drain_resistance=900.0)
    ds = ds.assign(drain_elevation=-12.0, et_surface=("et", [2.0, 3.0]), et_rate=0.002, et_depth=4)
    return ds.assign(river_x=50, river_y=50, river_stage=2, river_bottom=-11, river_conductance=9)


@scene
def levels_below_cells_that_are_dry():
    ds = block([0, -15, -30]).assign(unconfined=("layer", [True, True, False]), kz=0.05)
    ds["fixed_head"] = xr.where(ds.x < 10, -3.0, np.nan)
    ds["ghb_head"] = xr.where(ds.x > 70, -9.0, np.nan)
    ds = ds.assign(ghb_resistance=300.0, drain_elevation=-2.5, drain_resistance=90.0)
    return ds.assign(river_x=50, river_y=50, river_stage=-1, river_bottom=-4, river_conductance=9)


@scene
def a_standard_water_table_from_a_poor_guess():
    ds = (
        block([-10])
        .assign(unconfined=True, initial_head=-9.9)
        .assign_coords(formulation="standard")
    )
    return ds.assign(well_x=50.0, well_y=20.0, well_rate=-150.0)


@scene
def a_low_fixed_head_that_is_released():
    ds = block([0, -15, -30], time=[0, 1, 2]).assign(unconfined=("layer", [True, False, False]))
    ds = ds.assign(Ss=1e-3, Sy=0.2, initial_head=1.0)
    pit = (ds.x > 70) & (ds.layer == 1) & (ds.time == 1)
    return ds.assign(fixed_head=ds.fixed_head.where(~pit, -3.0))


@scene
def a_dry_start_before_a_steady_standard_step():
    ds = block(time=[0, 1, 2]).assign(unconfined=("layer", [True, False, False]), Ss=1e-4, Sy=0.2)
    ds = ds.assign(initial_head=-12.0, steady=("time", [False, True, False]))
    return ds.assign_coords(formulation="standard")


@scene
def a_head_below_the_base_of_the_model():
    ds = block([-10]).assign(unconfined=True)
    return ds.assign(ghb_x=80.0, ghb_y=72.0, ghb_head=-14.0, ghb_conductance=1000.0)


@scene
def a_wide_well_taper():
    ds = block().assign(unconfined=("layer", [True, False, False]), kz=0.01, well_taper=0.6)
    return ds.assign(well_x=50.0, well_y=20.0, well_rate=-300.0)


@scene
def rows_of_rings():
    ds = rings(axial=True, time=[0, 0.01, 0.1, 1])
    ds["resistance_x"] = xr.where(ds.x == ds.x[9], 5.0, 0.0)
    ds["resistance_z"] = "layer", [0.0, 200.0]
    ds = ds.assign(Ss=1e-4, Sy=0.3, unconfined=ds.layer == 1, initial_head=-1.0, recharge=1e-3)
    return ds.assign(drain_elevation=-1.0, drain_resistance=100.0)


@scene
def rings_from_the_axis():
    ds = gwxr.grid([0, 1, 3, 10, 50], top=0, bottom=-10, axial=True)
    return ds.assign(k=3.0, recharge=0.01, fixed_head=xr.where(ds.x > 10, 0.0, np.nan))


def solved(ds):
    heads = ds.gw.solve(outputs="heads", progress=False).heads
    heads = heads.sortby("x").sortby("y", ascending=False).transpose(..., *CELLS)
    return heads.values[1:] if "time" in heads.dims else heads.values[None]


@pytest.mark.filterwarnings("ignore:These wells deliver less", "ignore:MODFLOW 6 refuses a")
@pytest.mark.parametrize("name", SCENES)
class TestScenes:
    def test_modflow_finds_the_same_heads(self, name, run_mf6, tmp_path):
        ds = SCENES[name]()
        theirs = run_mf6(ds.gw.to_modflow6(tmp_path))
        np.testing.assert_allclose(solved(ds), theirs, atol=2e-5, rtol=0)

    def test_the_round_trip_keeps_the_heads(self, name, tmp_path):
        ds = SCENES[name]()
        back = gwxr.from_modflow6(ds.gw.to_modflow6(tmp_path))
        np.testing.assert_allclose(solved(back), solved(ds), atol=1e-5, rtol=0)


@pytest.mark.parametrize("resistance", [500.0, np.inf])
def test_an_aquitard_that_no_conductivity_can_hold_becomes_a_layer(resistance, run_mf6, tmp_path):
    ds = block([-10, -15, -30, -50])
    ds["resistance_z"] = xr.where((ds.layer == 3) & (ds.x > 10), resistance, 0.0)
    with pytest.warns(gwxr.ModelWarning, match="MODFLOW's 1, 2, 4, 5"):
        ds.gw.to_modflow6(tmp_path)
    own = [0, 1, 3, 4]
    np.testing.assert_allclose(run_mf6(tmp_path)[:, own], solved(ds), atol=1e-5, rtol=0)
    back = gwxr.from_modflow6(tmp_path)
    np.testing.assert_allclose(solved(back)[:, own], solved(ds), atol=1e-5, rtol=0)


def test_unconfined_rings_in_the_standard_formulation_are_approximate(run_mf6, tmp_path):
    ds = rings(axial=True).assign(unconfined=("layer", [True, False]))
    ds = ds.assign_coords(formulation="standard")
    with pytest.warns(gwxr.ModelWarning, match="approximates"):
        ds.gw.to_modflow6(tmp_path)
    np.testing.assert_allclose(run_mf6(tmp_path), solved(ds), atol=1e-3, rtol=0)


def test_uniform_recharge_stays_one_number(tmp_path):
    ds = uniform_rates_on_cells_that_are_fixed_for_a_while()
    back = gwxr.from_modflow6(ds.gw.to_modflow6(tmp_path))
    assert back.recharge.values[1:].tolist() == [0.01, 0.01, 0.02, 0.0]


def test_raised_levels_are_announced(tmp_path):
    with pytest.warns(gwxr.ModelWarning, match="budget is split otherwise"):
        levels_below_their_cells().gw.to_modflow6(tmp_path)


def test_units_and_dates_are_kept(tmp_path):
    times = pd.to_datetime(["2021-03-01T06:00", "2021-03-01T06:07", "2021-04-01T00:00"])
    ds = block(time=times, length_unit="ft", time_unit="h").assign(Ss=1e-4, initial_head=1.0)
    back = gwxr.from_modflow6(ds.gw.to_modflow6(tmp_path))
    np.testing.assert_array_equal(back.time, times)
    assert (back.length_unit, back.time_unit) == ("ft", "h")


def test_the_crs_is_written_beside_the_grid(run_mf6, flopy, tmp_path):
    block(crs="EPSG:28992").gw.to_modflow6(tmp_path)
    run_mf6(tmp_path)
    grid = flopy.discretization.StructuredGrid(prjfile=tmp_path / "model.dis.prj")
    assert grid.crs.to_epsg() == 28992
    assert "Amersfoort" in gwxr.from_modflow6(tmp_path).spatial_ref.attrs["crs_wkt"]
    block().gw.to_modflow6(tmp_path, overwrite=True)
    assert "spatial_ref" not in gwxr.from_modflow6(tmp_path).coords


def test_a_long_list_keeps_its_digits(tmp_path):
    ds = gwxr.grid(np.arange(41), np.arange(41), top=0, bottom=-10).assign(k=1.0)
    ds["ghb_head"] = ("y", "x"), 1000 + np.random.default_rng(0).random((40, 40))
    back = gwxr.from_modflow6(ds.assign(ghb_conductance=1e-12 / 3).gw.to_modflow6(tmp_path))
    np.testing.assert_allclose(np.sort(back.ghb_head), np.sort(ds.ghb_head, axis=None), rtol=1e-14)
    np.testing.assert_allclose(back.ghb_conductance, 1e-12 / 3, rtol=1e-14)


def test_a_unit_that_modflow_lacks_is_named(tmp_path):
    with pytest.warns(gwxr.ModelWarning, match="'km'"):
        block(length_unit="km").gw.to_modflow6(tmp_path)


def test_a_simulation_is_overwritten_only_on_request(tmp_path):
    ds = block()
    (tmp_path / "model.nc").write_text("the user's own")
    ds.gw.to_modflow6(tmp_path)
    (tmp_path / "model.hds").write_text("old heads")
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(gwxr.ModelError, match="overwrite=True"):
        ds.assign(k=1.0).gw.to_modflow6(tmp_path)
    with pytest.raises(gwxr.ModelError, match="'k'"):
        ds.assign(k=-1.0).gw.to_modflow6(tmp_path, overwrite=True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before
    ds.assign(k=1.0).gw.to_modflow6(tmp_path, overwrite=True)
    assert (gwxr.from_modflow6(tmp_path).k == 1).all()
    assert {path.name for path in tmp_path.iterdir()} == before.keys() - {"model.hds"}


def test_an_ensemble_is_refused(tmp_path):
    ds = block().assign(recharge=("scenario", [0.01, 0.02]))
    with pytest.raises(gwxr.ModelError, match=r"isel\(scenario=0\)"):
        ds.gw.to_modflow6(tmp_path / "new")
    assert not (tmp_path / "new").exists()
    back = gwxr.from_modflow6(ds.isel(scenario=[1]).chunk().gw.to_modflow6(tmp_path / "new"))
    np.testing.assert_allclose(back.recharge, 0.02)


def test_the_command_solves_a_folder(tmp_path):
    ds = gwxr.grid(np.arange(0, 101, 10), top=0, bottom=-10).assign(k=5.0, recharge=0.01)
    ds["fixed_head"] = xr.where(ds.x == 95, 0.0, np.nan)
    folder = ds.gw.to_modflow6(tmp_path / "strip")
    assert main(["solve", str(folder), "-o", str(tmp_path / "result.nc")]) == 0
    with gwxr.open_dataset(tmp_path / "result.nc") as result:
        np.testing.assert_allclose(
            result.heads.squeeze(), 0.01 * (95**2 - ds.x**2) / 100, atol=1e-6
        )
