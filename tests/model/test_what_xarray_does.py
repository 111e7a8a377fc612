"""Operations that would give a wrong model in silence, were they not handled."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import assert_same_heads, basic, in_time

import gwxr
from gwxr import ModelError, ModelWarning


def test_a_scalar_row_is_a_row():
    ds = basic().isel(well=[0])
    assert_same_heads(ds.sel(y=15).gw.solve(), ds.sel(y=[15]).gw.solve())
    assert_same_heads(ds.sel(y=15).gw.solve().gw.solve(), ds.sel(y=[15]).gw.solve())


def test_a_scalar_layer_is_a_layer():
    assert_same_heads(basic().sel(layer=1).gw.solve(), basic().sel(layer=[1]).gw.solve())


def test_a_scalar_well_is_a_point():
    result = basic().isel(well=1).gw.solve()
    assert_same_heads(result, basic().isel(well=[1]).gw.solve())
    assert result.well_flow.sel(well="b") == -2


@pytest.mark.parametrize("layers", [[3, 4], [1, 3], 2, [2, 1]])
def test_layers_cannot_be_left_out(layers):
    ds = gwxr.grid([0, 1], top=0, bottom=[-1, -2, -3, -4]).assign(
        k=1.0, ghb_head=0.0, ghb_conductance=1.0
    )
    with pytest.raises(ModelError, match="'layer' is .* does not count up by one"):
        ds.sel(layer=layers).gw.solve()


@pytest.mark.parametrize("labels", [[0, 1], ["sand", "gravel"], [1.0, 2.0]])
def test_other_layer_labels(labels):
    expected = basic().assign(well_layer=2).gw.solve()
    result = basic().assign_coords(layer=labels).assign(well_layer=labels[1]).gw.solve()
    np.testing.assert_allclose(result.heads, expected.heads)


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.isel(x=slice(None, None, 2)),
        lambda ds: ds.coarsen(y=2).mean(),
        lambda ds: ds.interp(x=np.arange(5, 46, 5)),
        lambda ds: ds.assign_coords(x=ds.x + 3),
    ],
    ids=["stride", "coarsen", "interp", "assign_coords"],
)
def test_stale_bounds_are_refused(change):
    with pytest.raises(ModelError, match="_bounds' does not give contiguous cells"):
        change(basic().drop_dims("well")).gw.solve()


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.assign_coords(y_bounds=ds.y_bounds[:, ::-1].T),
        lambda ds: ds.drop_vars(["x_bounds", "y_bounds"]),
        lambda ds: ds.drop_vars(["x_bounds", "y_bounds"]).assign_coords(
            dx=10, dy=("y", [-10.0] * 4)
        ),
        lambda ds: ds.reset_coords(["x_bounds", "length_unit"]),
        lambda ds: pickle.loads(pickle.dumps(ds)),
        lambda ds: ds.set_coords("k"),
    ],
    ids=["swapped pair", "even spacing", "dx and dy", "as data", "pickle", "as coordinate"],
)
def test_other_forms_of_the_same_model(change):
    assert_same_heads(change(basic()).gw.solve(), basic().gw.solve())


def test_a_model_from_plain_xarray():
    ds = xr.Dataset(
        {"top": 0, "bottom": -10, "k": 2, "fixed_head": ("x", [1, np.nan, 3])}, {"x": [0, 5, 10]}
    )
    result = ds.gw.solve()
    np.testing.assert_allclose(result.flow_x.squeeze(), [-4, -4, 0])
    assert_same_heads(result.gw.solve(), result)


def test_a_scalar_time_is_a_steady_state_with_a_warning():
    ds = in_time().assign(recharge=lambda ds: ds.time / 10)
    with pytest.warns(ModelWarning, match="'time' is a scalar"):
        result = ds.sel(time=0.01).gw.solve()
    assert_same_heads(result, basic().gw.solve())


def test_the_budget_of_one_time_uses_the_stored_flows():
    result = in_time().gw.solve()
    budget = result.sel(time=0.01).gw.budget()
    assert budget.outflow.sel(term="storage") + budget.inflow.sel(term="storage") > 0.1
    assert budget.inflow.sum() == pytest.approx(budget.outflow.sum())


@pytest.mark.parametrize("chunks", [None, {"time": 1}])
def test_a_result_cut_in_time_warns_of_its_old_start(chunks):
    result = in_time().gw.solve()
    later = result.isel(time=slice(2, None))
    with pytest.warns(ModelWarning, match="stored 'heads' of the first time differ"):
        (later.chunk(chunks) if chunks else later).gw.solve().compute()
    resumed = later.assign(initial_head=later.heads.isel(time=0, drop=True)).gw.solve()
    assert_same_heads(resumed, later)


def test_a_rate_at_a_few_of_the_times_is_refused():
    ds = in_time()
    ds["well_rate"] = xr.DataArray([-1.0, -2.0], {"time": [0.01, 0.05]}) * ds.well_rate
    with pytest.raises(ModelError, match=r"'well_rate' is NaN at well='a', time=0.02.*write 0"):
        ds.gw.solve()
    assert ds.fillna(0).gw.solve().well_flow.sel(time=0.05, well="a") == 10


@pytest.mark.parametrize("later", [0, np.nan])
def test_a_well_that_pumps_only_at_the_start_draws_a_warning(later):
    with pytest.warns(ModelWarning, match="only at the first time label"):
        in_time().assign(well_rate=("time", [-5, later, later, later])).gw.solve()


def test_resampled_labels_belong_to_the_step_before():
    days = pd.date_range("2020-01-02", "2020-03-01")
    rain = xr.DataArray(np.where(days <= "2020-02-01", 1e-3, 3e-3), {"time": days})
    ds = basic().assign_coords(time=pd.date_range("2020-01-01", periods=3, freq="MS"))
    ds["recharge"] = rain.resample(time="MS", label="right", closed="right").mean()
    np.testing.assert_allclose(
        ds.gw.solve().gw.budget().inflow.sel(term="recharge"), [np.nan, 1.6, 4.8]
    )


def test_a_list_without_a_dimension_is_no_ensemble():
    ds = basic().drop_dims("well").assign(well_y=15.0, well_rate=-1.0)
    ds["well_x"] = [10, 30]
    with pytest.raises(ModelError, match=r"dimension named 'well_x'.*ds\['well_x'\] = 'well'"):
        ds.gw.solve()


@pytest.mark.parametrize("dim", ["lat", "lon", "z", "band", "Row", "well"])
def test_dimensions_like_axes_are_no_ensemble(dim):
    with pytest.raises(ModelError, match=f"'k' .*'{dim}'"):
        basic().assign(k=(dim, [1.0, 2.0])).gw.solve()


def test_where_makes_cells_inactive():
    ds = basic().drop_dims("well").assign(unconfined=True, top=3.0)
    keep = (ds.x < 40) | (ds.y > 10)
    assert_same_heads(
        ds.where(keep).gw.solve(), ds.assign(IBOUND=ds.IBOUND.where(keep, 0)).gw.solve()
    )
    with pytest.raises(ModelError, match="'well_x' belongs to a list of points"):
        basic().where(keep).gw.solve()


def test_a_mean_of_flags():
    ds = basic().assign(IBOUND=lambda ds: ds.IBOUND.expand_dims(member=2))
    assert_same_heads(ds.mean("member").gw.solve(), basic().gw.solve())
    ds["IBOUND"] = ds.IBOUND.where((ds.x < 40) | xr.DataArray([True, False], dims="member"), 0)
    with pytest.raises(ModelError, match="'IBOUND' is 0.5 at layer=1, y=5, x=45"):
        ds.mean("member").gw.solve()


def test_concat_of_models_with_other_wells():
    variants = [basic(), basic().sel(well=["b"])]
    result = xr.concat(variants, "case", data_vars="all", coords="all", join="outer").gw.solve()
    for case, ds in enumerate(variants):
        assert_same_heads(result.isel(case=case), ds.gw.solve())


def test_concat_in_time():
    ds = in_time()
    joined = xr.concat([ds.isel(time=[0, 1]), ds.isel(time=[2, 3])], "time", data_vars="all")
    assert "time" in joined.k.dims
    assert_same_heads(joined.gw.solve(), ds.gw.solve())
    with pytest.raises(ModelError, match="'k' changes in time"):
        joined.assign(k=joined.k + joined.time).gw.solve()


def test_what_is_made_from_x_is_in_the_units_of_the_model():
    ds = basic()
    assert_same_heads(ds.assign(k=ds.x * 0 + 2).gw.solve(), ds.assign(k=2).gw.solve())


def test_names_match_in_any_case():
    names = {"k": "K", "IBOUND": "ibound", "Ss": "ss", "layer": "Layer", "x": "X", "well": "WELL"}
    result, expected = in_time().rename(names).gw.solve(), in_time().gw.solve()
    assert result.heads.dims == ("time", "Layer", "y", "X")
    np.testing.assert_allclose(result.heads, expected.heads)
    np.testing.assert_allclose(result.gw.budget().inflow, expected.gw.budget().inflow)
    assert result.gw.saturation().dims == result.heads.dims


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("recharg", "recharge"),
        ("botm", "bottom"),
        ("kv", "kz"),
        ("k33", "kz"),
        ("idomain", "IBOUND"),
        ("wellrate", "well_rate"),
    ],
)
def test_near_misses(given, meant):
    with pytest.warns(ModelWarning, match=f"'{given}'.*Did you mean '{meant}'"):
        basic().assign({given: 1.0}).gw.solve()


def test_other_variables_ride_along():
    ds = basic().assign(
        well_name=("well", ["p", "q"]), zone=lambda ds: ds.x > 20, survey=("sample", [1, 2, 3])
    )
    result = ds.gw.solve()
    xr.testing.assert_identical(result.drop_vars(set(result) - set(ds)), ds)
    assert result.heads.ndim == 3


@pytest.mark.parametrize("width", [{}, {"dy": -10.0}])
def test_a_row_whose_y_was_dropped_keeps_its_width(width):
    ds = basic().isel(well=[0]).drop_vars("well_y")
    dropped = ds.sel(y=15, drop=True).assign_coords(width).drop_vars(["y_bounds"] * bool(width))
    np.testing.assert_allclose(dropped.gw.solve().gw.solve().heads, ds.sel(y=15).gw.solve().heads)


@pytest.mark.parametrize("coordinate", ["x", "time"])
def test_a_unit_that_arithmetic_dropped_draws_a_warning(coordinate, tmp_path):
    in_time().assign(recharge=xr.DataArray(1.0, attrs={"units": "mm/d"})).gw.to_netcdf(
        tmp_path / "m.nc"
    )
    ds = xr.load_dataset(tmp_path / "m.nc")
    with pytest.warns(ModelWarning, match="'recharge' reaches 1 m d-1.*no 'units'"):
        ds.assign(recharge=ds.recharge * (ds[coordinate] > 0)).gw.solve()
