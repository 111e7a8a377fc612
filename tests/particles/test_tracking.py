import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from known_flows import (
    divide,
    must_not_compute,
    rings,
    solved,
    two_periods,
    uniform,
    with_wells,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator

import gwxr

STARTS = {"x": [100, 200, 250, 420], "y": [300, 100, 215, 200], "z": [-4, -12, -25, -20]}


def ends_of(paths):
    return {name: paths[f"end_{name}"].values for name in ("x", "y", "z", "time")}


def test_paths_match_the_reference_of_prt(shared):
    result = xr.load_dataset(shared / "cases/through_flow.nc").gw.solve()
    events = dict(list(pd.read_csv(shared / "cases/through_flow.particles.csv").groupby("event")))
    paths = result.gw.track(events["start"], [500, 2000, 5000])
    at = events["at"].set_index(["particle", "time"]).to_xarray().reindex(particle=range(200))
    for axis in "xyz":
        assert_allclose(paths[axis], at[axis], rtol=0, atol=0.01)
        assert_allclose(paths[f"end_{axis}"], events["end"][axis], rtol=0, atol=0.01)
    assert_allclose(paths.travel_time, events["end"].time, rtol=1e-4)


def test_paths_match_prt_under_a_moving_water_table(mf6, tmp_path):
    from prt import run_prt

    ds = two_periods(unconfined=True).drop_vars("recharge")
    times = [50.0, 150.0, 250.0, 390.0]
    starts = pd.DataFrame(STARTS)
    events, _ = run_prt(ds, starts, tmp_path, times)
    at = events[~events.ended].set_index(["particle", "t"]).to_xarray()
    paths = solved(ds).gw.track(starts, times)
    for axis in "xy":
        assert_allclose(paths[axis], at[axis], rtol=0, atol=0.01)
    # The first is in the cell of the water table, and moves up and down with that; in PRT not.
    assert_allclose(paths.z[1:], at.z[1:], rtol=0, atol=0.01)


def test_distance_from_a_divide_grows_exponentially():
    x0, times = np.array([[1.0], [30.0], [55.0]]), np.array([0, 1e3, 1e4])
    paths = solved(divide()).gw.track({"x": x0.ravel(), "z": 0}, times)
    growth = np.exp(1e-3 * times / (0.25 * 20))
    assert_allclose(paths.x, x0 * growth, rtol=1e-8)
    assert_allclose(paths.z + 20, np.broadcast_to(20 / growth, (3, 3)), rtol=1e-8)


def test_water_is_traced_back_to_where_it_fell_as_recharge():
    paths = solved(divide()).gw.track({"x": 800, "z": -15}, backward=True).squeeze()
    assert (paths.status, paths.boundary) == ("boundary", "recharge")
    assert_allclose([paths.end_x, paths.end_z], [200, 0], atol=1e-6)
    assert_allclose(paths.end_time, 5000 * np.log(4))


def test_evapotranspiration_takes_particles_through_the_top():
    ds = divide().drop_vars("recharge").assign(et_surface=-100.0, et_rate=1e-3, et_depth=1.0)
    paths = solved(ds).gw.track({"x": 800, "z": -15}).squeeze()
    assert paths.boundary == "et"
    assert_allclose([paths.end_x, paths.end_z], [200, 0], atol=1e-6)


@pytest.mark.parametrize("inner", [0.0, 0.2])
@pytest.mark.parametrize("backward", [False, True])
def test_the_radius_around_a_well_is_exact_on_coarse_rings(inner, backward):
    result = solved(rings(-2400 if backward else 2400, inner))
    paths = result.gw.track({"x": inner}, [0.1, 3650], backward=backward)
    assert_allclose(paths.x[0], np.sqrt(inner**2 + 2400 * paths.time / (np.pi * 0.35 * 2)))
    assert round(paths.x[0, 1].item()) == 1996


def test_a_well_on_the_axis_takes_particles_as_they_enter_its_ring():
    paths = solved(rings(-2400)).gw.track({"x": 1000}).squeeze()
    assert (paths.boundary, paths.well) == ("well", "W")
    assert_allclose(paths.travel_time, np.pi * 0.7 * (1000**2 - 50**2) / 2400)


@pytest.mark.parametrize("axial", [False, True])
def test_particles_keep_their_stream_function_in_the_building_pit(shared, axial):
    ds = xr.load_dataset(shared / "cases/building_pit.nc").assign_coords(axial=axial)
    result = solved(ds.assign(porosity=0.35))
    psi = result.gw.stream_function()
    starts = {"x": np.linspace(60, 900, 15), "z": -2}
    paths = result.gw.track(starts, paths=True)
    levels, distinct = np.unique(psi.z[:, 0], return_index=True)
    power = 2 if axial else 1
    at = RegularGridInterpolator(
        (levels, psi.x_edge.values**power), psi.values[distinct], bounds_error=False
    )
    along = at((paths.path_z, paths.path_x**power))
    assert paths.path_x.count("vertex").min() > 20
    assert np.nanmax(np.abs(along - along[:, :1])) < 1e-7 * np.abs(psi).max()
    assert (paths.boundary == "fixed").all()


@pytest.mark.parametrize("unconfined", [False, True])
@pytest.mark.parametrize(
    "time",
    [
        np.arange(1000, 1401, 100),
        pd.date_range("2030-01-01", periods=5, freq="100D"),
        pd.to_timedelta(np.arange(7, 408, 100), "D"),
        xr.date_range("2030-01-01", periods=5, freq="100D", calendar="noleap", use_cftime=True),
    ],
    ids=["numbers", "dates", "timedeltas", "cftime"],
)
def test_forward_then_backward_returns_to_the_start(time, unconfined):
    result = solved(two_periods(time, unconfined))
    # Off the faces: z jumps there with the water table, and rounding would choose the side.
    starts = STARTS | {axis: np.add(STARTS[axis], 3) for axis in "xy"}
    there = result.gw.track(starts, result.time)
    assert (there.status == "time_limit").all()
    assert (there.end_time == result.time[-1]).all()
    assert (np.hypot(there.end_x - there.start_x, there.end_y - there.start_y) > 10).all()
    assert_allclose(there.travel_time, 400)
    back = result.gw.track(ends_of(there), result.time, backward=True)
    for axis in "xyz":
        assert_allclose(back[f"end_{axis}"], starts[axis], atol=1e-7)
    assert_allclose(back.x, there.x, atol=1e-7)


def test_each_step_has_the_flow_of_the_label_that_ends_it():
    ds = uniform(np.arange(0, 501, 50), time=[0, 10, 30]).assign(Ss=0.0, initial_head=0.0)
    ds["fixed_head"] = ds.fixed_head * xr.DataArray([9, 1, -2], dims="time")
    starts = {"x": 250, "time": [0, 5, 10, 30], "name": list("abcd")}
    paths = solved(ds).gw.track(starts, [20, 4, 30])
    nan = np.nan
    assert_allclose(paths.x, [[240, 254, 220], [235, nan, 215], [230, nan, 210], [nan, nan, 250]])
    assert list(paths.particle.values) == list("abcd")


def test_a_steady_start_holds_before_itself_and_no_other_does():
    ds = uniform(np.arange(0, 501, 50), time=[0, 10]).assign(Ss=0.0, initial_head=0.0)
    result = solved(ds.assign(steady=ds.time == 0))
    assert_allclose(result.gw.track({"x": 250}, backward=True).end_x, 240)
    assert_allclose(result.gw.track({"x": 250}, backward=True, until=-90).end_x, 150)
    with pytest.raises(gwxr.ModelError, match="known only from 0 to 10"):
        solved(ds).gw.track({"x": 250}, backward=True, until=-90)


def test_times_in_other_units_than_the_models():
    ds = uniform(np.arange(0, 501, 50), time=[24, 264]).assign(Ss=0.0, initial_head=0.0)
    ds.time.attrs["units"] = "h"
    result = solved(ds)
    for starts in ({"x": 250, "time": 48}, {"x": 250, "time [d]": 2}):
        paths = result.gw.track(starts, [96])
        assert_allclose(
            paths[["x", "end_time", "travel_time"]].to_array().values.ravel(), [252, 264, 9]
        )
    steady = solved(uniform(np.arange(0, 501, 50)))
    hours = xr.DataArray([48], dims="time", attrs={"units": "h"})
    assert_allclose(steady.gw.track({"x [km]": 0.25}, hours).x, 252)


def test_retardation_from_the_model_or_from_an_argument():
    result = solved(uniform(np.arange(0, 501, 50)).assign(retardation=2.0))
    assert_allclose(result.gw.track({"x": 100}).travel_time, 700)
    field = xr.where(result.x > 200, 3.0, 1.0).sortby("x", ascending=False)
    assert_allclose(result.gw.track({"x": 100}, retardation=field).travel_time, 100 + 750)
    cases = xr.DataArray([1, 4], {"solute": ["Cl", "PFOS"]})
    paths = result.gw.track({"x": 100}, retardation=cases)
    assert_allclose(paths.travel_time.sel(solute="PFOS"), 1400)


def test_particles_pass_a_layer_that_is_pinched_out_in_no_time():
    ds = gwxr.grid([0, 10], top=0, bottom=[-4, -4, -4, -10, -11])
    ds = ds.assign(
        k=1.0, porosity=0.2, recharge=0.01, fixed_head=xr.where(ds.layer == 5, 0, np.nan)
    )
    result = solved(ds)
    assert_allclose(result.gw.track({"x": 5, "z": 0}, [100]).z, -5)
    assert_allclose(result.gw.track({"x": 5, "z": -9}, backward=True).travel_time, 180)


def test_recharge_falls_through_dry_cells_onto_the_water_table():
    ds = divide(bottom=[-1, -2, -20]).assign(unconfined=True, k=100.0)
    result = solved(ds.assign(fixed_head=(ds.fixed_head - 10).where(ds.layer == 3)))
    table = result.gw.water_table().squeeze()
    down = result.gw.track({"x": 50, "z": 0}, until=2000)
    assert_allclose(down.start_z, table.sel(x=50))
    up = result.gw.track(ends_of(down), backward=True).squeeze()
    assert up.boundary == "recharge"
    assert_allclose([up.end_x, up.end_z, up.end_time], [50, table.sel(x=50), 0], atol=1e-5)


@pytest.mark.parametrize(
    "case", ["layered_transient", "water_table_steady", "water_table_transient"]
)
@pytest.mark.parametrize("backward", [False, True])
def test_every_particle_ends_for_a_reason_in_the_hard_cases(shared, case, backward):
    ds = xr.load_dataset(shared / f"cases/{case}.nc").assign(porosity=0.3)
    with pytest.warns(match="delivers|less") if "table" in case else dask.config.set():
        result = ds.gw.solve(progress=False)
    x, y, layer = np.meshgrid(np.unique(ds.x_bounds), np.unique(ds.y_bounds), ds.layer)
    corners = {"x": x.ravel(), "y": y.ravel(), "layer": layer.ravel()}
    paths = result.gw.track(corners, backward=backward)
    along_rim = np.isin(x, [x.min(), x.max()]) | np.isin(y, [y.min(), y.max()])
    reasons = {"boundary", "time_limit", "inactive", "dry"}
    assert set(paths.status.values[~along_rim.ravel()]) <= reasons
    assert set(paths.status.values) <= reasons | {"stagnant"}
    assert np.isfinite(paths.travel_time).all()
    assert_array_equal(paths.boundary != "", paths.status == "boundary")


def test_a_weak_sink_is_passed_unless_it_takes_more_than_a_share():
    ds = with_wells(uniform(np.arange(0, 101, 10)), {"weak": (55, 0, -1)})
    result = solved(ds)
    share = 1 / result.flow_x.sel(x=45).item()
    passed, stopped = (
        result.gw.track({"x": 20}, sink_share=share * factor).squeeze() for factor in (1.01, 0.99)
    )
    assert (passed.status, passed.boundary, passed.well) == ("boundary", "fixed", "")
    assert (stopped.status, stopped.well, stopped.end_x) == ("weak_sink", "weak", 50)


def test_water_that_goes_into_storage_is_not_lost_to_a_small_sink():
    ds = uniform([0, 10, 20], time=[0, 10]).assign(Ss=0.01, initial_head=0.0)
    ds = ds.assign(fixed_head=xr.where(ds.x < 10, 1.0, np.nan))
    result = solved(with_wells(ds, {"tap": (15, 0, -1e-4)}))
    assert result.gw.track({"x": 15}).status == "time_limit"


def test_a_result_that_has_lost_times_is_warned_of():
    result = solved(two_periods(unconfined=True))
    result.isel(time=slice(1, 4)).astype("float32").gw.track(STARTS)
    with pytest.warns(gwxr.ModelWarning, match="times were dropped"):
        result.sel(time=[0, 200, 400]).gw.track(STARTS)


def test_particles_that_cannot_move_say_why():
    ds = uniform(np.arange(0, 51, 10), [0, 1, 2, 3]).assign(unconfined=True)
    ds["k"] = xr.where(ds.y == 1.5, xr.where(ds.x == 25, 1e-30, 10.0), 10.0)
    ds["IBOUND"] = xr.where((ds.y == 2.5) & (ds.x == 25), 0, 1)
    ds["bottom"] = xr.where((ds.y == 1.5) & (ds.x == 25), -0.01, ds.bottom)
    paths = solved(ds).gw.track({"x": 25, "y": [2.5, 1.5], "z": -0.005}, [1])
    assert list(paths.status.values) == ["inactive", "dry"]
    assert paths.x.isnull().all()
    on_divide = solved(divide()).gw.track({"x": 0, "z": 0}, [5000]).squeeze()
    assert on_divide.status == "stagnant"
    assert_allclose(on_divide.z, 20 / np.e - 20)


def test_flow_in_a_circle_cannot_hold_a_particle_for_ever():
    result = solved(uniform([0, 1, 2, 3], [0, 1, 2], discharge=0)).sortby("y")
    result["flow_x"] = result.flow_x.copy(data=[[[0, 1.0, 0], [0, -1.0, 0]]])
    result["flow_y"] = result.flow_y.copy(data=[[[0, -1.0, 1.0], [0, 0, 0]]])
    assert result.gw.track({"x": 1.5, "y": 0.5}).status == "circling"


def test_the_order_and_the_labels_of_the_axes_do_not_matter():
    ds = two_periods().assign_coords(layer=["sand", "clay", "gravel"]).assign(well_layer="gravel")
    other = solved(ds.sortby("y").sortby("x", ascending=False)).transpose("x", "time", ...)
    ours, theirs = (one.gw.track(STARTS, paths=True) for one in (solved(two_periods()), other))
    xr.testing.assert_allclose(ours, theirs)
    assert other.gw.track({"x": 100, "y": 100, "layer": "clay"}).start_z == -12


def test_members_are_tracked_lazily_and_a_failed_one_says_so():
    ds = uniform(np.arange(0, 501, 50)).assign(k=("case", [10.0, -1.0, 20.0]))
    result = ds.gw.solve(on_failure="mask").assign_coords(case=list("abc"))
    with dask.config.set(scheduler=must_not_compute):
        paths = result.drop_vars("failure_reason").chunk(case=1).gw.track({"x": 100}, [10])
    assert_allclose(paths.x.squeeze(), [110, np.nan, 120])
    assert paths.status.sel(case="b") == "unsolved"
    whole = result.gw.track({"x": 100}, paths=True)
    assert_allclose(whole.path_x.sel(case="c").squeeze(), np.arange(100, 451, 50))


def test_paths_can_be_saved(tmp_path):
    result = solved(two_periods(pd.date_range("2030-01-01", periods=5, freq="100D")))
    paths = result.gw.track(STARTS, ["2030-03-01"], paths=True)
    paths.to_netcdf(tmp_path / "paths.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "paths.nc"), paths)


@pytest.mark.parametrize(
    ("starts", "options", "words"),
    [
        ({"x": [50, 700]}, {}, "row 2: the point at x=700.* outside the grid"),
        ({"z": 1}, {}, "z=1 is above the model's 'top'"),
        ({"z": -31}, {}, "below its last 'bottom'"),
        ({"z": np.nan}, {}, "has no 'z'"),
        ({"time": 500}, {}, "known only from 0 to 400"),
        ({"time": 300}, {"until": 200}, "when tracking has ended"),
        ({"time": 300}, {"times": [200]}, "first release at 300"),
        ({}, {"times": ["2030-01-01"]}, "times are numbers"),
        ({}, {"times": [np.nan]}, "finite"),
        ({}, {"sink_share": 50}, "from 0 to 1"),
        ({}, {"retardation": 0}, "above 0"),
        ({}, {"retardation": "R"}, "has no 'R'"),
        ({}, {"retardation": xr.DataArray([1, 2], {"x": [1, 2]})}, "does not match"),
    ],
)
def test_bad_input_is_refused(starts, options, words):
    with pytest.raises(gwxr.ModelError, match=words):
        solved(two_periods()).gw.track({"x": 50, "y": 50, "z": -5} | starts, **options)
