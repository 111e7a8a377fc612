"""Boundaries, faces and steps on models small enough to work out by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import assert_same_heads, basic, budget_gap, in_time, largest, rings

import gwxr


def cell(**variables):
    """One cell of 100 m², so that its head follows from its boundaries alone."""
    return gwxr.grid([0, 10], [0, 10], top=10, bottom=0).assign(k=1.0, **variables)


RIVER = {"river_stage": 5.0, "river_bottom": 4.0, "river_conductance": 2.0}
ET = {"et_surface": 10.0, "et_rate": 0.04, "et_depth": 4.0}
GHB = {"ghb_head": 1.0, "ghb_conductance": 1.0}


@pytest.mark.parametrize(
    ("variables", "head"),
    [
        ({"recharge": 0.01, "ghb_head": 3.0, "ghb_conductance": 4.0}, 3.25),
        ({"recharge": 0.01, "ghb_head": 3.0, "ghb_resistance": 25.0}, 3.25),
        ({"recharge": 0.01, "drain_elevation": 6.0, "drain_conductance": 0.5}, 8.0),
        ({"drain_elevation": 6.0, "drain_conductance": 0.5, **GHB}, 1.0),
        ({"well_rate": -1.0, **RIVER}, 4.5),
        ({**RIVER, **GHB}, 3.0),
        ({"recharge": 0.01, **ET}, 7.0),
        ({"recharge": 0.2, **ET, **GHB}, 17.0),
        ({**ET, **GHB}, 1.0),
    ],
)
@pytest.mark.parametrize("guess", [-1000.0, 5.0, 1000.0])
def test_the_head_of_one_cell(variables, head, guess):
    assert cell(**variables, initial_head=guess).gw.solve().heads.item() == pytest.approx(
        head, abs=1e-9
    )


@pytest.mark.parametrize(
    "values",
    [
        {"fixed_head": 0.3},
        {"well_rate": -2.0},
        {"ghb_head": 3.0, "ghb_conductance": 1.0},
        {"drain_elevation": 0.0, "drain_resistance": 5.0},
        RIVER,
        {"et_surface": 2.0, "et_rate": 0.01, "et_depth": 3.0},
    ],
    ids=lambda values: next(iter(values)),
)
def test_points_and_grids_are_the_same_boundary(values):
    ds, name = basic().drop_dims("well"), next(iter(values)).split("_")[0]
    here = (ds.x == 35) & (ds.y == 15)
    gridded = ds.assign({key: xr.where(here, value, np.nan) for key, value in values.items()})
    points = ds.assign(values | {f"{name}_x": (name, [31.0]), f"{name}_y": (name, [19.0])})
    first, second = (one.assign({f"{name}_layer": 2}).gw.solve() for one in (gridded, points))
    assert_same_heads(first, second)
    assert largest(first.heads - ds.gw.solve().heads) > 1e-3
    assert first[f"{name}_flow"].sum() == pytest.approx(second[f"{name}_flow"].sum())


def test_points_and_stacked_systems_add_up():
    stacked = cell(recharge=0.03, drain_elevation=("drain", [2.0, 3.0, 9.0]), drain_conductance=1.0)
    points = stacked.assign(drain_x=5.0, drain_y=5.0).gw.solve()
    assert stacked.gw.solve().heads.item() == pytest.approx(4)
    np.testing.assert_allclose(points.drain_flow, [-2, -1, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("x", "y", "centre"), [(20, 10, (25, 15)), (50, 40, (45, 35)), (10, 0, (15, 5))]
)
def test_a_point_on_an_edge_is_in_the_higher_cell(x, y, centre):
    ds = basic().isel(well=0)
    assert_same_heads(
        ds.assign(well_x=x, well_y=y).gw.solve(),
        ds.assign(well_x=centre[0], well_y=centre[1]).gw.solve(),
    )


def test_a_screen_shares_by_conductivity_and_length():
    ds = basic().isel(well=[0])
    screened = ds.assign(well_top=-4.0, well_bottom=-13.0, well_rate=-42.0).gw.solve()
    assert_same_heads(screened, ds.assign(well_rate=("layer", [-12.0, -30.0])).gw.solve())


def test_a_boundary_lies_in_the_uppermost_active_cell():
    ds = basic()
    ds["IBOUND"] = ds.IBOUND.where((ds.layer == 2) | (ds.x != 35), 0)
    flow = ds.gw.solve().recharge_flow
    np.testing.assert_allclose(flow.sel(layer=2, y=5), [0, 0, 0, 0.1, 0])
    np.testing.assert_allclose(flow.sel(layer=1, y=5), [0, 0.1, 0.1, np.nan, 0.1])


def test_fixed_head_wins_and_flow_between_fixed_cells_is_reported():
    ds = gwxr.grid([0, 10, 20, 30], top=0, bottom=-5).assign(k=2.0, initial_head=1.0, recharge=0.1)
    ds = ds.assign(IBOUND=("x", [-1, -1, 1]), fixed_head=("x", [4.0, np.nan, np.nan]))
    result = ds.gw.solve().squeeze()
    np.testing.assert_allclose(result.heads, [4, 1, 2])
    np.testing.assert_allclose(result.flow_x, [3, -1, 0])
    np.testing.assert_allclose(result.fixed_flow, [3, -4, 0])


@pytest.mark.parametrize("screen", [{}, {"well_top": -1.0, "well_bottom": -20.0}])
def test_a_well_in_a_fixed_cell_is_named(screen):
    ds = basic().assign(well_x=("well", [25.0, 5.0]), **screen)
    with pytest.warns(gwxr.ModelWarning, match="fixed head holds the cell of well='b'"):
        result = ds.gw.solve()
    np.testing.assert_allclose(result.well_flow, [-5, 0])


@pytest.mark.parametrize("included", [1, 0])
def test_pinched_cells_pass_vertical_flow_through_their_resistances(included):
    ds = gwxr.grid([0, 10], [0, 10], top=0, bottom=[-2, -2, -2, -8])
    ds = ds.assign(k=("layer", [1, np.nan, np.nan, 0.5]), resistance_z=("layer", [99.0, 1, 2, 10]))
    ds = ds.assign(
        IBOUND=("layer", [1, 1, included, 1]),
        ghb_head=("layer", [0, 0, 0, 22.0]),
        ghb_conductance=100.0,
    )
    result = ds.gw.solve().squeeze()
    np.testing.assert_allclose(result.flow_z, [0, np.nan, np.nan, 100 * included], atol=1e-9)
    assert result.heads.isnull().values.tolist() == [False, True, True, False]


@pytest.mark.parametrize("axis", ["x", "y"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_resistance_lies_on_the_face_toward_the_higher_coordinate(axis, order):
    edges = {"x": [0, 2], "y": [0, 2], axis: [0, 10, 20, 30]}
    ds = gwxr.grid(**edges, top=0, bottom=-5).assign(k=1.0).isel({axis: slice(None, None, order)})
    ds["fixed_head"] = xr.where(ds[axis] == 15, np.nan, ds[axis] * 1.0)
    ds[f"resistance_{axis}"] = xr.where(ds[axis] == 5, 30.0, 0.0)
    result = ds.gw.solve().squeeze().sortby(axis)
    np.testing.assert_allclose(result[f"flow_{axis}"], [-4, -4, 0])
    assert result.heads[1] == pytest.approx(21)


def test_cells_without_conductivity_block_flow_and_have_no_head():
    ds = gwxr.grid(np.arange(6), top=0, bottom=-1).assign(k=("x", [1, 1, 0, 1, 1]))
    result = ds.assign(fixed_head=("x", [1, np.nan, np.nan, np.nan, 7])).gw.solve().squeeze()
    np.testing.assert_allclose(result.heads, [1, 1, np.nan, 7, 7])
    np.testing.assert_allclose(result.flow_x, 0, atol=1e-12)


def test_a_label_belongs_to_the_step_that_ends_at_it():
    ds = cell(Ss=0.01, initial_head=2.0, well_rate=("time", [99.0, 10.0, 0.0, -5.0]))
    result = ds.assign_coords(
        time=pd.to_datetime(["2020-01-01", "2020-01-03", "2020-01-04", "2020-01-08"])
    ).gw.solve()
    np.testing.assert_allclose(result.heads.squeeze(), [2, 4, 4, 2])
    np.testing.assert_allclose(result.storage_flow.squeeze(), [np.nan, -10, 0, 5])


@pytest.mark.parametrize(
    "labels",
    [
        pd.to_timedelta([0, 6, 24], "h"),
        np.array(["2400-01-01T00", "2400-01-01T06", "2400-01-02T00"], "datetime64[s]"),
        xr.date_range("0001-02-30", periods=5, freq="6h", calendar="360_day", use_cftime=True)[
            [0, 1, 4]
        ],
        pd.date_range("2024-03-31", periods=5, freq="6h", tz="Europe/Amsterdam")[[0, 1, 4]],
        ("time", [0, 6, 24], {"units": "hours"}),
    ],
    ids=["timedelta", "datetime", "cftime", "zone", "hours"],
)
def test_kinds_of_time(labels):
    ds = cell(Ss=0.01, initial_head=0.0, well_rate=10.0).assign_coords(time=labels)
    np.testing.assert_allclose(ds.gw.solve().heads.squeeze(), [0, 0.25, 1])


def test_steady_labels():
    ds = (
        in_time()
        .drop_vars("initial_head")
        .assign(IBOUND=1, fixed_head=lambda ds: xr.where(ds.x < 10, 1.0, np.nan))
    )
    ds["steady"] = "time", [True, False, True, False]
    ds["recharge"] = "time", [1e-3, 1e-3, 5e-3, 5e-3]
    result = ds.gw.solve()
    for label in range(4):
        assert_same_heads(
            result.isel(time=label), ds.isel(time=label).assign(steady=True).gw.solve()
        )


@pytest.mark.parametrize(
    "options", [{"theta": 0.5, "substeps": 3}, {"theta": 0.7}, {"substeps": "auto"}]
)
def test_every_cell_balances_with_its_mean_flows(options):
    ds = in_time().assign(
        drain_elevation=0.98, drain_resistance=3.0, unconfined=True, Sy=1e-3, top=2.0
    )
    result = ds.assign(fixed_head=xr.where(ds.x < 10, 1 + ds.time, np.nan)).gw.solve(**options)
    budget = result.gw.budget(zones=result.layer * 1e4 + result.y * 100 + result.x)
    assert largest((budget.inflow - budget.outflow).sum("term")) < 1e-8 * largest(budget.inflow)
    assert budget_gap(result) < 1e-8


def test_cells_without_storage_do_not_swing_under_the_trapezoid_rule():
    ds = in_time().assign(Ss=0.0)
    steady = basic().gw.solve()
    assert largest(ds.gw.solve(theta=0.5).heads[1:] - steady.heads) < 1e-9


@pytest.mark.parametrize("options", [{}, {"substeps": "auto"}])
@pytest.mark.parametrize("unconfined", [False, True])
def test_axial_rows_equal_separate_runs(options, unconfined):
    ds = rings(0.1, 500, 20, y=[0, 1, 2, 3], top=0, bottom=[-5, -20], time=[0, 0.1, 1])
    ds = ds.assign(
        k=("y", [1.0, 5.0, 25.0]), Ss=1e-4, Sy=0.1, initial_head=0.0, unconfined=unconfined
    )
    ds = ds.assign(well_x=0.0, well_rate=("y", [-3.0, -20, -50]), well_layer=2)
    result = ds.gw.solve(**options)
    for row in range(3):
        assert_same_heads(result.isel(y=[row]), ds.isel(y=[row]).gw.solve(**options), 1e-7)
    np.testing.assert_allclose(result.gw.budget().outflow.sel(term="well", time=1), [3, 20, 50])
    assert largest(result.flow_y) == 0


def test_an_axial_point_with_a_y_is_in_that_row_alone():
    ds = rings(0.1, 500, 20, y=[0, 1, 2], top=0, bottom=-5).assign(
        k=1.0, ghb_head=0.0, ghb_resistance=9.0
    )
    result = ds.assign(well_x=0.0, well_y=1.5, well_rate=-1.0).gw.solve()
    np.testing.assert_allclose(
        result.ghb_flow.sum(["layer", "x"]).sel(y=[0.5, 1.5]), [0, 1], atol=1e-9
    )


def test_outputs_and_solving_again():
    ds = basic()
    before = ds.copy(deep=True)
    result = ds.gw.solve()
    xr.testing.assert_identical(ds, before)
    assert result.flow_x.attrs["units"] == "m3 d-1"
    assert result.heads.dims == ("layer", "y", "x")
    assert set(result.gw.solve(outputs="heads")) - set(ds) == {"heads"}
    assert "well_flow" not in result.drop_vars(["well_x", "well_y", "well_rate"]).gw.solve()
    with pytest.raises(gwxr.ModelError, match="'head', but this model gives heads"):
        ds.gw.solve(outputs=["head"])
