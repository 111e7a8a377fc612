import dask
import numpy as np
import pytest
import xarray as xr
from known_flows import (
    divide,
    must_not_compute,
    rings,
    solved,
    two_periods,
    uniform,
    well_in_a_stream,
    with_wells,
)
from numpy.testing import assert_allclose

import gwxr


def test_discharge_under_recharge_grows_from_the_divide_and_fades_with_depth():
    q = solved(divide()).gw.specific_discharge().isel(x=slice(-1)).squeeze()
    assert_allclose(q.qx, 1e-3 * q.x / 20)
    assert_allclose(q.qz, -1e-3 / 2)
    assert q.qx.units == "m d-1"


@pytest.mark.parametrize("ascending", [True, False])
def test_velocity_is_positive_toward_higher_coordinates(ascending):
    ds = uniform([0, 5, 20, 30, 70], [0, 2, 9], [-1, -5])
    turned = ds.rename(x="y", y="x", x_bounds="y_bounds", y_bounds="x_bounds")
    v = solved(turned.sortby(["x", "y"], ascending=ascending)).gw.velocity()
    assert_allclose(v.vy.sel(y=[12.5, 25]), 1.0)
    assert_allclose(v.vx, 0.0, atol=1e-9)


def test_discharge_around_a_well_falls_with_the_radius():
    q = solved(rings(-2400)).gw.specific_discharge().qx.squeeze()[:-1]
    assert_allclose(q, -2400 / (2 * np.pi * q.x * 2))


def test_discharge_is_over_the_saturated_thickness():
    ds = divide(bottom=[-2, -20]).assign(unconfined=True, k=100.0)
    result = solved(ds.assign(fixed_head=(ds.fixed_head - 10).where(ds.layer == 2)))
    q = result.gw.specific_discharge().qx.squeeze().isel(x=slice(-1))
    assert q.sel(layer=1).isnull().all()
    assert_allclose(q.sel(layer=2), 1e-3 * q.x / (result.heads[1, 0, :-1] + 20), rtol=1e-6)


def test_velocity_of_an_ensemble_in_time_is_lazy():
    result = solved(two_periods().assign(porosity=("case", [0.1, 0.4]))).chunk(time=2)
    with dask.config.set(scheduler=must_not_compute):
        v = result.gw.velocity().vx
    assert v.dims == ("case", "time", "layer", "y", "x")
    assert v.isel(time=0).isnull().all()
    assert_allclose(v[0, 1:], 4 * v[1, 1:])


def test_what_velocity_cannot_use_is_refused():
    result = solved(divide())
    for ds, words in [
        (divide(), "Solve the model first"),
        (result.drop_vars("porosity"), "needs 'porosity'"),
        (result.assign(porosity=0.0), "above 0"),
        (result.assign(porosity=25), "from 0 to 1"),
        (result.isel(x=slice(5, None)), "do not balance"),
        (result.isel(x=slice(5)), "do not balance"),
    ]:
        with pytest.raises(gwxr.ModelError, match=words):
            ds.gw.velocity()


def test_stream_function_of_uniform_flow_rises_from_the_bottom():
    psi = solved(uniform([0, 1, 3, 7], bottom=[-1, -4, -10])).gw.stream_function()
    assert psi.dims == ("layer_edge", "x_edge")
    assert_allclose(psi.z[:, 0], [0, -1, -4, -10])
    assert_allclose(psi[:, 1:-1], 0.3 * (psi.z[:, 1:-1] + 10))


def test_a_section_along_y_has_the_same_stream_function():
    ds = divide(bottom=[-5, -20])
    turned = ds.rename(x="y", y="x", x_bounds="y_bounds", y_bounds="x_bounds")
    psi = solved(turned.sortby("y", ascending=False)).gw.stream_function()
    assert_allclose(psi[0, 1:], 1e-3 * psi.y_edge[1:], atol=1e-9)


def test_a_well_in_a_section_is_a_cut_up_to_the_top():
    ds = with_wells(uniform(np.arange(10), bottom=[-1, -2, -3]), {"W": (4.5, 0, -2)})
    jump = solved(ds.assign(well_layer=2)).gw.stream_function().diff("x_edge")
    assert_allclose(jump[0, 1:-1], [0, 0, 0, -2, 0, 0, 0], atol=1e-9)
    assert_allclose(jump[-1], 0)


def test_each_row_of_an_axial_model_has_its_own_stream_function():
    ds = gwxr.grid([0, 1, 10, 100], [0, 1, 2], top=0, bottom=[-1, -2], axial=True)
    ds = ds.assign(k=1.0, fixed_head=xr.where(ds.x > 10, 0, np.nan), recharge=("y", [1e-3, 2e-3]))
    psi = solved(ds).gw.stream_function()
    assert_allclose(psi.sel(x_edge=10)[:, 0], np.pi * 100 * ds.recharge)
    assert_allclose(psi.y, ds.y)


def test_a_well_in_a_plan_is_a_cut_to_the_north():
    psi = solved(well_in_a_stream()).gw.stream_function()
    assert psi.y_edge[0] == 1000
    assert_allclose(psi.sel(y_edge=-1000), 0)
    assert_allclose(psi.sel(y_edge=1000, x_edge=[-1, 1]).diff("x_edge"), -300)


def test_stream_function_ends_at_the_water_table_and_is_lazy():
    ds = divide(bottom=[-2, -20]).assign(unconfined=True, k=("case", [100.0, 200.0]))
    result = solved(ds.assign(fixed_head=(ds.fixed_head - 10).where(ds.layer == 2)))
    with dask.config.set(scheduler=must_not_compute):
        psi = result.chunk(case=1).gw.stream_function()
    assert_allclose(psi.z[:, 0, 0], result.heads[:, 1, 0, 0])


def test_flow_without_a_stream_function_is_not_given_one():
    with pytest.raises(gwxr.ModelError, match="two dimensions"):
        solved(two_periods()).gw.stream_function()
    with pytest.warns(gwxr.ModelWarning, match="not stream lines"):
        solved(well_in_a_stream().assign(recharge=1e-3)).gw.stream_function()


def test_a_member_that_failed_has_nan_and_does_not_stop_the_others():
    ds = uniform([0, 1, 2, 3], bottom=[-4, -10]).assign(k=("case", [-1.0, 10.0]))
    result = ds.gw.solve(on_failure="mask")
    assert_allclose(result.gw.velocity().vx[:, 0, 0, 1], [np.nan, 1])
    psi = result.gw.stream_function()
    assert_allclose(psi[:, 0, 1], [np.nan, 3])
    assert_allclose(psi.z[:, 0], [0, -4, -10])
    plume = result.gw.random_walk({"x": 1, "z": -1, "mass": 2}, [0.5], particles=1)
    assert_allclose(plume.particle_x.squeeze(), [np.nan, 1.5])
