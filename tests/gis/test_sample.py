import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gwxr
from gwxr import ModelError, ModelWarning


def plane(x, y, z):
    return 3 + 0.1 * x - 0.2 * y + 0.05 * z


@pytest.fixture
def result(plot):
    """Heads that are linear in space, which interpolation must reproduce."""
    z = xr.DataArray([-5.0, -15, -30], [plot.layer])
    return plot.assign(heads=plane(plot.x, plot.y, z))


POINTS = {"name": ["007", "NA"], "x": np.array([12.0, 41]), "y": np.array([33.0, 8])}


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds,
        lambda ds: ds.sortby("y").sortby("x", ascending=False),
        lambda ds: ds.transpose("y", "layer", "x", ...),
        lambda ds: ds.rename(heads="Heads", x="X", layer="Layer"),
        lambda ds: ds.chunk(),
    ],
)
def test_a_plane_is_reproduced(result, change):
    z = np.array([-7.0, -26])
    sampled = change(result).gw.sample(POINTS | {"z": z})
    assert sampled.point.values.tolist() == POINTS["name"]
    np.testing.assert_allclose(sampled, plane(POINTS["x"], POINTS["y"], z))


def test_a_layer_is_given_selected_or_kept(result):
    expected = plane(POINTS["x"], POINTS["y"], -15)
    np.testing.assert_allclose(result.gw.sample(POINTS | {"layer": 2}), expected)
    np.testing.assert_allclose(result.sel(layer=2).gw.sample(POINTS), expected)
    np.testing.assert_allclose(result.gw.sample(POINTS).sel(layer=2), expected)
    np.testing.assert_allclose(result.gw.sample(POINTS, result.heads.sel(layer=2)), expected)
    with pytest.raises(ModelError, match="not one of the model's layers"):
        result.gw.sample(POINTS | {"layer": 1}, result.heads.sel(layer=2))
    named = result.assign_coords(layer=["sand", "clay", "gravel"])
    np.testing.assert_allclose(named.gw.sample(POINTS | {"layer": "Clay"}), expected)


def test_inactive_cells_are_not_mixed_in(result):
    ds = result.assign(IBOUND=xr.where(result.x > 40, 0, 1), k=xr.where(result.x > 40, 1e9, 10))
    ds["heads"] = ds.heads.where(ds.x < 40)
    at = {"x": 39, "y": 15, "layer": 1}
    assert ds.gw.sample(at).item() == pytest.approx(plane(35, 15, -5))
    assert ds.gw.sample(at, "k").item() == 10
    with pytest.warns(ModelWarning, match=r"1 point \(NA\) in inactive cells"):
        assert ds.gw.sample(POINTS | {"layer": 1}).isnull().values.tolist() == [False, True]
    with pytest.warns(ModelWarning, match=r"1 point \(row 1\) outside the grid"):
        assert np.isnan(ds.gw.sample(at | {"x": -1}).item())


def test_a_property_is_that_of_the_layer_at_z(result):
    ds = result.assign(k=("layer", [1.0, 2, 3], {"units": "m/s"}))
    sampled = ds.gw.sample(POINTS | {"z": [-9, -21]}, "K")
    assert sampled.values.tolist() == pytest.approx([1, 3])
    assert sampled.units == "m/s"


def test_heads_are_linear_in_time_and_flows_belong_to_their_step(result):
    growth = xr.DataArray([0.0, 10, 40], {"time": pd.to_datetime(["2020", "2021", "2024"])})
    ds = result.assign(heads=result.heads + growth, storage_flow=(growth + 0 * result.heads))
    times = ["2020-07-02", "2021-01-01", "2024-01-01", "2020-01-01"]
    table = {"x": 25, "y": 15, "layer": 1, "time": times}
    np.testing.assert_allclose(ds.gw.sample(table) - plane(25, 15, -5), [5, 10, 40, 0], atol=1e-12)
    np.testing.assert_allclose(ds.gw.sample(table, "storage_flow"), [10, 10, 40, 0])
    assert ds.gw.sample(POINTS | {"layer": 1}).dims == ("time", "point")
    with pytest.warns(ModelWarning, match="outside the run"):
        assert np.isnan(ds.gw.sample(table | {"time": "2024-01-02"}).item())


def test_a_lazy_ensemble_stays_lazy(plot):
    ds = plot.assign(recharge=("case", [1e-3, 3e-3])).assign_coords(case=["a", "b"], time=[0, 50])
    table = POINTS | {"layer": 1, "time": [50, 25]}

    def refuse(*_, **__):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        lazy = ds.chunk(case=1).gw.solve().gw.sample(table)
    assert lazy.dims == ("case", "point")
    np.testing.assert_allclose(lazy.sel(case="b"), 3 * lazy.sel(case="a"))
    np.testing.assert_allclose(lazy, ds.gw.solve().gw.sample(table))


def test_an_axial_model_gives_thiem_between_its_rings():
    ds = gwxr.grid(np.geomspace(0.1, 1000, 12), top=0, bottom=-10, axial=True)
    ds = ds.assign(k=5.0, well_x=0.1, well_rate=-100.0, initial_head=0.0)
    result = ds.assign(IBOUND=xr.where(ds.x == ds.x[-1], -1, 1)).gw.solve()
    r = np.array([1.0, 30])
    expected = 100 / (2 * np.pi * 50) * np.log(ds.x.values[-1] / r)
    np.testing.assert_allclose(result.gw.sample({"r": r}, result.gw.drawdown()), expected)


def test_a_rotated_grid_takes_map_coordinates(result):
    ds = result.assign_coords(x_origin=1000.0, y_origin=2000.0, rotation=90.0)
    sampled = ds.gw.sample({"x": 1000 - 33, "y": 2012, "layer": 1})
    assert sampled.item() == pytest.approx(plane(12, 33, -5))
    assert sampled.x.item() == pytest.approx(967)


def test_what_cannot_be_sampled_is_refused(plot, result):
    with pytest.raises(ModelError, match="Solve the model first"):
        plot.gw.sample(POINTS)
    with pytest.raises(ModelError, match="rows 1, 2: give either a layer or a z"):
        result.gw.sample(POINTS | {"layer": 1, "z": -3})
    with pytest.raises(ModelError, match="no 'time' dimension"):
        result.gw.sample(POINTS | {"time": 3})


def test_a_property_a_flow_or_a_class_is_that_of_the_cell(plot):
    ds = plot.assign(
        k=xr.where(plot.x < 20, 0.01, 50),
        zone_number=xr.where(plot.x < 20, 1, 3),
        well_rate=xr.where((plot.x == 15) & (plot.y == 15), -0.5, np.nan),
    ).gw.solve()
    for variable, expected in ("k", 0.01), ("zone_number", 1), ("well_flow", -0.5):
        assert ds.gw.sample({"x": 19, "y": 12, "layer": 1}, variable).item() == expected


def test_inactive_cells_stay_out_of_any_array_in_a_selected_layer(plot):
    ds = plot.assign(IBOUND=xr.where(plot.x < 20, 0, 1), level=xr.where(plot.x < 20, 0.0, 4.0))
    assert ds.sel(layer=2).gw.sample({"x": 21, "y": 15}, "level").item() == 4
